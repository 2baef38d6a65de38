# The other rules inherit this one's command, message, threads and resources.
rule model:
    input:
        study.inputs("model"),
    output:
        study.outputs("model"),
    log:
        study.path("logs/model.log"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        **study.params("model"),
    message:
        WHY
    shell:
        JOB


use rule model as analytic with:
    input:
        study.inputs("analytic"),
    output:
        study.outputs("analytic"),
    log:
        study.path("logs/analytic.log"),
    params:
        **study.params("analytic"),


use rule model as reset with:
    input:
        study.inputs("reset"),
    output:
        study.outputs("reset"),
    log:
        study.path("logs/reset.log"),
    params:
        **study.params("reset"),


use rule model as direct with:
    input:
        study.inputs("direct"),
    output:
        study.outputs("direct"),
    log:
        study.path("logs/direct.log"),
    params:
        **study.params("direct"),


if "fit" in study.jobs:

    use rule model as fit with:
        input:
            study.inputs("fit"),
        output:
            study.outputs("fit"),
        log:
            study.path("logs/fit.log"),
        resources:
            mem_mb=4000,
            runtime=10,
        params:
            **study.params("fit"),
