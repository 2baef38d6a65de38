rule fit:
    """The decay modes of a measured curve."""
    input:
        curve=ask.curve,
    output:
        "results/{run}/fit.nc",
    log:
        "results/{run}/logs/fit.log",
    wildcard_constraints:
        run=study.named("curve.path"),
    resources:
        mem_mb=4000,
    params:
        study.settings("stages/fit.py", "model", sha256="curve.sha256"),
    shell:
        STAGE


rule model:
    """The sensor's canonical form: its decay modes, and the bright state's weight in each."""
    input:
        fit=study.given("curve.path", "results/{run}/fit.nc"),
    output:
        "results/{run}/model.nc",
    log:
        "results/{run}/logs/model.log",
    params:
        study.settings("stages/model.py", "model"),
    shell:
        STAGE


rule analytic:
    """R, C, m_star and the free response, in closed form."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/analytic.nc",
    log:
        "results/{run}/logs/analytic.log",
    priority: 1
    params:
        study.settings("stages/analytic.py"),
    shell:
        STAGE


rule reset:
    """Periodic readout and reset, at the best period for each stopping time."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/reset.nc",
    log:
        "results/{run}/logs/reset.log",
    priority: 1
    params:
        study.settings("stages/reset.py", "times"),
    shell:
        STAGE


rule direct:
    """Monitoring with feedback: the continuous limit, and the finite meter at each dt."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/direct.nc",
    log:
        "results/{run}/logs/direct.log",
    priority: 1
    params:
        study.settings("stages/direct.py", "times", "direct.dt"),
    shell:
        STAGE
