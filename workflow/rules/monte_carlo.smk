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


rule kernel:
    """Compile the Monte Carlo kernel, while the other cores go on with the theory."""
    input:
        "results/{run}/model.nc",
    output:
        "results/{run}/.state/kernel",
    priority: 2
    params:
        study.settings("kernel"),
    shell:
        STAGE


rule sweep_part:
    """One block of trajectories without feedback, at one group of monitoring rates."""
    input:
        "results/{run}/model.nc",
        "results/{run}/.state/kernel",
    output:
        "results/{run}/parts/sweep-{group}-{block}.nc",
    priority: 1
    resources:
        runtime=study.minutes,
    params:
        study.settings(
            "sample",
            "seed",
            "times",
            dt="no_feedback.dt",
            monitor_rates="no_feedback.monitor_rates[{group}]",
            trajectories="no_feedback.sweep_trajectories[{block}]",
        ),
    shell:
        STAGE


rule sweep:
    """Monitoring without feedback, at every rate of the grid."""
    input:
        SWEEP_PARTS,
    output:
        "results/{run}/sweep.nc",
    priority: 1
    params:
        study.settings(
            "sweep",
            "seed",
            "times",
            dt="no_feedback.dt",
            monitor_rates="no_feedback.monitor_rates",
            trajectories="no_feedback.sweep_trajectories",
        ),
    shell:
        STAGE


rule final_part:
    """One block of fresh trajectories, at the rates where the sweep peaks."""
    input:
        "results/{run}/model.nc",
        "results/{run}/.state/kernel",
        "results/{run}/sweep.nc",
    output:
        "results/{run}/parts/final-{block}.nc",
    priority: 1
    resources:
        runtime=study.minutes,
    params:
        study.settings(
            "sample",
            "seed",
            "times",
            dt="no_feedback.dt",
            trajectories="no_feedback.final_trajectories[{block}]",
        ),
    shell:
        STAGE


rule no_feedback:
    """The no-feedback points of Fig. 2, which picking the best rate has not biased."""
    input:
        "results/{run}/sweep.nc",
        FINAL_PARTS,
    output:
        "results/{run}/no_feedback.nc",
    priority: 1
    params:
        study.settings(
            "no_feedback",
            "seed",
            "times",
            dt="no_feedback.dt",
            trajectories="no_feedback.final_trajectories",
        ),
    shell:
        STAGE


rule convergence_part:
    """One block of trajectories at those rates, with another step."""
    input:
        "results/{run}/model.nc",
        "results/{run}/.state/kernel",
        "results/{run}/sweep.nc",
    output:
        "results/{run}/parts/convergence-{step}-{block}.nc",
    priority: 1
    resources:
        runtime=study.minutes,
    params:
        study.settings(
            "sample",
            "seed",
            times="no_feedback.convergence.times",
            dt="no_feedback.convergence.dt[{step}]",
            trajectories="no_feedback.final_trajectories[{block}]",
        ),
    shell:
        STAGE


rule convergence:
    """How much the no-feedback result changes with the step."""
    input:
        "results/{run}/no_feedback.nc",
        CONVERGENCE_PARTS,
    output:
        "results/{run}/convergence.nc",
    priority: 1
    params:
        study.settings(
            "convergence",
            "seed",
            times="no_feedback.convergence.times",
            further_dt="no_feedback.convergence.dt",
            trajectories="no_feedback.final_trajectories",
        ),
    shell:
        STAGE
