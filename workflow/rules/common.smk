from brightrate.engine.patches import stop_on_sigterm
from brightrate.engine.study import Study
from brightrate.protocols.compared import PROTOCOLS
from brightrate.stages._companion import PaperCompanion
from brightrate.stages._questions import Questions

study = Study(workflow, config, PaperCompanion)
ask = Questions(study)
# Every rule's shell line. It runs the module of src/brightrate/ that the rule's params name, and
# hands it the config keys that they list.
STAGE = study.command(SOURCE if os.path.isdir(SOURCE) else None)


# The config's own run, or an entry of its scan.
wildcard_constraints:
    run=study.named(),


onstart:
    stop_on_sigterm()


# What Fig. 2 is drawn from, and then all of the paper's datasets.
CURVES = expand(
    "results/{{run}}/{stage}.nc",
    stage=["model", "analytic", *dict.fromkeys(protocol.dataset for protocol in PROTOCOLS)],
)
DATASETS = [
    *CURVES,
    "results/{run}/sweep.nc",
    "results/{run}/scout.nc",
    "results/{run}/convergence.nc",
]

# The Monte Carlo's jobs each sample one block of trajectories.
SWEEP_PARTS = study.each(
    "results/{run}/parts/sweep-{group}-{block}.nc",
    group="no_feedback.monitor_rates",
    block="no_feedback.sweep_trajectories",
)
FINAL_PARTS = study.each(
    "results/{run}/parts/final-{block}.nc", block="no_feedback.final_trajectories"
)
CONVERGENCE_PARTS = study.each(
    "results/{run}/parts/convergence-{step}-{block}.nc",
    step="no_feedback.convergence.dt",
    block="no_feedback.final_trajectories",
)

FIGURES = expand("results/{{run}}/figures/fig{n}.{kind}", n=[1, 2], kind=["pdf", "png"])
EVIDENCE = expand(
    "results/{{run}}/evidence/{plot}.png",
    plot=["sweep", "direct_dt", "no_feedback_dt", "reset_period", "decay"],
)

# None of these is in the paper.
BEYOND = ["optimum", "imperfections", "winners", "estimation", "shares", "collective"]
BEYOND_DATASETS = expand("results/{{run}}/beyond/{part}.nc", part=[*BEYOND, "break_even"])
IMPERFECTIONS = ["dephasing", "thermal", "leak", "detuning", "efficiency", "cycle", "delay"]
IMPERFECTIONS += ["smoothing", "dead_time", "readout_efficiency"]
BEYOND_PANELS = expand(
    "results/{{run}}/beyond/{part}.{kind}",
    part=[
        *expand("imperfections_{name}", name=IMPERFECTIONS),
        "estimation_error",
        "estimation_bias",
    ],
    kind=["pdf", "png"],
)
BEYOND_FIGURES = expand(
    "results/{{run}}/beyond/{part}.{kind}", part=BEYOND, kind=["pdf", "png", "csv"]
)
