use rule model as figures with:
    input:
        study.inputs("figures"),
    output:
        study.path("figures/fig1.pdf"),
        report(study.path("figures/fig1.png"), caption="../report/fig1.rst", category="Figures"),
        study.path("figures/fig2.pdf"),
        report(study.path("figures/fig2.png"), caption="../report/fig2.rst", category="Figures"),
    log:
        study.path("logs/figures.log"),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **study.params("figures"),


use rule model as evidence with:
    input:
        study.inputs("evidence"),
    output:
        report(study.outputs("evidence"), caption="../report/evidence.rst", category="Evidence"),
    log:
        study.path("logs/evidence.log"),
    params:
        **study.params("evidence"),


use rule model as numbers with:
    input:
        study.inputs("numbers"),
    output:
        report(study.path("numbers.json"), caption="../report/numbers.rst", category="Numbers"),
        study.path("numbers.tex"),
        report(
            study.path("figures/fig2.csv"), caption="../report/fig2_points.rst", category="Numbers"
        ),
    log:
        study.path("logs/numbers.log"),
    params:
        **study.params("numbers"),


use rule model as report_page with:
    input:
        study.inputs("report"),
    output:
        study.outputs("report"),
    log:
        study.path("logs/report.log"),
    params:
        **study.params("report"),


use rule model as summary with:
    input:
        study.inputs("summary"),
    output:
        study.outputs("summary"),
    log:
        study.path("logs/summary.log"),
    params:
        **study.params("summary"),


use rule model as archive with:
    input:
        study.inputs("archive"),
    output:
        study.outputs("archive"),
    log:
        study.path("logs/archive.log"),
    resources:
        mem_mb=4000,
        runtime=10,
    params:
        **study.params("archive"),


use rule model as publish with:
    input:
        study.inputs("publish"),
    output:
        temp(touch(study.path(".state/published"))),
    log:
        study.path("logs/publish.log"),
    params:
        **study.params("publish"),
