use rule model as sweep_part with:
    input:
        study.inputs("sweep-{group}-{block}"),
    output:
        study.path("parts/sweep-{group}-{block}.nc"),
    log:
        study.path("logs/sweep-{group}-{block}.log"),
    priority: 1
    resources:
        mem_mb=500,
        runtime=study.minutes("sweep-{group}-{block}"),
    params:
        **study.params("sweep-{group}-{block}"),


use rule model as sweep with:
    input:
        study.inputs("sweep"),
    output:
        study.outputs("sweep"),
    log:
        study.path("logs/sweep.log"),
    priority: 1
    params:
        **study.params("sweep"),


use rule model as final_part with:
    input:
        study.inputs("final-{block}"),
    output:
        study.path("parts/final-{block}.nc"),
    log:
        study.path("logs/final-{block}.log"),
    priority: 1
    resources:
        mem_mb=500,
        runtime=study.minutes("final-{block}"),
    params:
        **study.params("final-{block}"),


use rule model as no_feedback with:
    input:
        study.inputs("no_feedback"),
    output:
        study.outputs("no_feedback"),
    log:
        study.path("logs/no_feedback.log"),
    priority: 1
    params:
        **study.params("no_feedback"),


use rule model as convergence_part with:
    input:
        study.inputs("convergence-{step}-{block}"),
    output:
        study.path("parts/convergence-{step}-{block}.nc"),
    log:
        study.path("logs/convergence-{step}-{block}.log"),
    priority: 1
    resources:
        mem_mb=500,
        runtime=study.minutes("convergence-{step}-{block}"),
    params:
        **study.params("convergence-{step}-{block}"),


use rule model as convergence with:
    input:
        study.inputs("convergence"),
    output:
        study.outputs("convergence"),
    log:
        study.path("logs/convergence.log"),
    priority: 1
    params:
        **study.params("convergence"),
