# Here and in the other files, a job has the higher priority the more work must wait for it, so that
# no core is idle at the end.
rule kernel:
    """Compile the Monte Carlo kernel, while the other cores go on with the theory."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/.state/kernel",
    log:
        "results/{run}/logs/kernel.log",
    priority: 4
    params:
        study.settings("stages/kernel.py"),
    shell:
        STAGE


rule sweep_part:
    """One block of trajectories without feedback, at one group of monitoring rates."""
    input:
        model="results/{run}/model.nc",
        kernel="results/{run}/.state/kernel",
    output:
        "results/{run}/parts/sweep-{group}-{block}.nc",
    log:
        "results/{run}/logs/sweep-{group}-{block}.log",
    priority: 3
    resources:
        runtime=ask.minutes,
    params:
        study.settings(
            "stages/sample.py",
            "seed",
            "times",
            dt="no_feedback.dt",
            monitor_rates="no_feedback.monitor_rates[{group}]",
            trajectories="no_feedback.sweep_trajectories[{block}]",
            estimator="no_feedback.estimator",
        ),
    shell:
        STAGE


rule sweep:
    """Monitoring without feedback, at every rate of the grid."""
    input:
        sweep_parts=SWEEP_PARTS,
    output:
        "results/{run}/sweep.nc",
    log:
        "results/{run}/logs/sweep.log",
    priority: 3
    params:
        study.settings(
            "stages/sweep.py",
            "seed",
            "times",
            dt="no_feedback.dt",
            monitor_rates="no_feedback.monitor_rates",
            trajectories="no_feedback.sweep_trajectories",
            estimator="no_feedback.estimator",
        ),
    shell:
        STAGE


rule scout:
    """A few cheap samples far from the sweep's rates, in case a higher peak lies there."""
    input:
        model="results/{run}/model.nc",
        kernel="results/{run}/.state/kernel",
        sweep="results/{run}/sweep.nc",
    output:
        "results/{run}/scout.nc",
    log:
        "results/{run}/logs/scout.log",
    priority: 3
    params:
        study.settings("stages/scout.py", "seed"),
    shell:
        STAGE


rule final_part:
    """One block of fresh trajectories, at the rates where the sweep peaks."""
    input:
        model="results/{run}/model.nc",
        kernel="results/{run}/.state/kernel",
        sweep="results/{run}/sweep.nc",
    output:
        "results/{run}/parts/final-{block}.nc",
    log:
        "results/{run}/logs/final-{block}.log",
    priority: 3
    resources:
        runtime=ask.minutes,
    params:
        study.settings(
            "stages/sample.py",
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
        sweep="results/{run}/sweep.nc",
        final_parts=FINAL_PARTS,
    output:
        "results/{run}/no_feedback.nc",
    log:
        "results/{run}/logs/no_feedback.log",
    priority: 3
    params:
        study.settings(
            "stages/no_feedback.py",
            "seed",
            "times",
            dt="no_feedback.dt",
            trajectories="no_feedback.final_trajectories",
            estimator="no_feedback.estimator",
        ),
    shell:
        STAGE


rule convergence_part:
    """One block of trajectories at those rates, with another step."""
    input:
        model="results/{run}/model.nc",
        kernel="results/{run}/.state/kernel",
        sweep="results/{run}/sweep.nc",
    output:
        "results/{run}/parts/convergence-{step}-{block}.nc",
    log:
        "results/{run}/logs/convergence-{step}-{block}.log",
    priority: 4
    resources:
        runtime=ask.minutes,
    params:
        study.settings(
            "stages/sample.py",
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
        no_feedback="results/{run}/no_feedback.nc",
        convergence_parts=CONVERGENCE_PARTS,
    output:
        "results/{run}/convergence.nc",
    log:
        "results/{run}/logs/convergence.log",
    priority: 3
    params:
        study.settings(
            "stages/convergence.py",
            "seed",
            times="no_feedback.convergence.times",
            further_dt="no_feedback.convergence.dt",
            trajectories="no_feedback.final_trajectories",
            estimator="no_feedback.estimator",
        ),
    shell:
        STAGE
