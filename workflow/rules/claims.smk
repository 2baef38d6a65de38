rule check_dynamics:
    """Relaxation, the instrument and direct monitoring, against full density matrices."""
    input:
        model="results/{run}/model.nc",
        analytic="results/{run}/analytic.nc",
        direct="results/{run}/direct.nc",
    output:
        "results/{run}/parts/check-dynamics.json",
    log:
        "results/{run}/logs/check-dynamics.log",
    priority: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        study.settings("stages/check_dynamics.py"),
    shell:
        STAGE


rule check_bound:
    """The bound on every strategy, against a semidefinite program."""
    input:
        model="results/{run}/model.nc",
        analytic="results/{run}/analytic.nc",
        direct="results/{run}/direct.nc",
    output:
        "results/{run}/parts/check-bound.json",
    log:
        "results/{run}/logs/check-bound.log",
    priority: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        study.settings("stages/check_bound.py"),
    shell:
        STAGE


rule check_kernel:
    """The Monte Carlo kernel, against the sum over every record."""
    input:
        model="results/{run}/model.nc",
        kernel="results/{run}/.state/kernel",
    output:
        "results/{run}/parts/check-kernel.json",
    log:
        "results/{run}/logs/check-kernel.log",
    priority: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        study.settings("stages/check_kernel.py", "seed"),
    shell:
        STAGE


rule check_samples:
    """The stored Monte Carlo, against the plain simulator and a fresh sample."""
    input:
        model="results/{run}/model.nc",
        sweep="results/{run}/sweep.nc",
        scout="results/{run}/scout.nc",
        no_feedback="results/{run}/no_feedback.nc",
        convergence="results/{run}/convergence.nc",
        sweep_parts=SWEEP_PARTS,
        final_parts=FINAL_PARTS,
        convergence_parts=CONVERGENCE_PARTS,
    output:
        "results/{run}/parts/check-samples.json",
    log:
        "results/{run}/logs/check-samples.log",
    priority: 3
    resources:
        mem_mb=1000,
        runtime=ask.minutes,
    params:
        study.settings("stages/check_samples.py", "seed"),
    shell:
        STAGE


rule claims:
    """The verdict on every claim."""
    input:
        datasets=DATASETS,
        dynamics_checks="results/{run}/parts/check-dynamics.json",
        bound_checks="results/{run}/parts/check-bound.json",
        kernel_checks="results/{run}/parts/check-kernel.json",
        samples_checks="results/{run}/parts/check-samples.json",
        fit=study.given("curve.path", "results/{run}/fit.nc"),
    output:
        "results/{run}/claims.json",
        report("results/{run}/claims.md", caption="../report/claims.rst", category="Claims"),
    log:
        "results/{run}/logs/claims.log",
    priority: 2
    params:
        study.settings("stages/claims.py"),
    shell:
        STAGE
