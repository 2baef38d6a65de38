use rule model as check with:
    input:
        study.inputs("check-{group}"),
    output:
        study.path("parts/check-{group}.json"),
    log:
        study.path("logs/check-{group}.log"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **study.params("check-{group}"),


use rule model as claims with:
    input:
        study.inputs("claims"),
    output:
        study.path("claims.json"),
        report(study.path("claims.md"), caption="../report/claims.rst", category="Claims"),
    log:
        study.path("logs/claims.log"),
    params:
        **study.params("claims"),
