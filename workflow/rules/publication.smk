rule figures:
    """Fig. 1 and Fig. 2."""
    input:
        curves=CURVES,
    output:
        "results/{run}/figures/fig1.pdf",
        report("results/{run}/figures/fig1.png", caption="../report/fig1.rst", category="Figures"),
        "results/{run}/figures/fig2.pdf",
        report("results/{run}/figures/fig2.png", caption="../report/fig2.rst", category="Figures"),
    log:
        "results/{run}/logs/figures.log",
    priority: 2
    resources:
        mem_mb=1000,
    params:
        study.settings(
            "stages/figures.py",
            dpi="figures.dpi",
            width="figures.width",
            xscale="figures.xscale",
            fig1="figures.fig1",
        ),
    shell:
        STAGE


rule fit_plot:
    """The measured curve, with its fit."""
    input:
        fit="results/{run}/fit.nc",
    output:
        report(
            "results/{run}/evidence/fit.png", caption="../report/evidence.rst", category="Evidence"
        ),
    log:
        "results/{run}/logs/fit_plot.log",
    wildcard_constraints:
        run=study.named("curve.path"),
    params:
        study.settings("stages/fit_plot.py"),
    shell:
        STAGE


rule evidence:
    """The plots that the paper has no room for."""
    input:
        datasets=DATASETS,
        fit_plot=study.given("curve.path", "results/{run}/evidence/fit.png"),
    output:
        report(EVIDENCE, caption="../report/evidence.rst", category="Evidence"),
    log:
        "results/{run}/logs/evidence.log",
    priority: 2
    params:
        study.settings("stages/evidence.py"),
    shell:
        STAGE


rule numbers:
    """Every quoted number, for programs and for LaTeX, and the points of Fig. 2."""
    input:
        datasets=DATASETS,
        fit=study.given("curve.path", "results/{run}/fit.nc"),
        device=study.given("device", "results/{run}/device.nc"),
    output:
        report("results/{run}/numbers.json", caption="../report/numbers.rst", category="Numbers"),
        "results/{run}/numbers.tex",
        report(
            "results/{run}/figures/fig2.csv",
            caption="../report/fig2_points.rst",
            category="Numbers",
        ),
    log:
        "results/{run}/logs/numbers.log",
    priority: 1
    params:
        study.settings("stages/numbers.py"),
    shell:
        STAGE


rule report_page:
    """All of it on one page."""
    input:
        fit=study.given("curve.path", "results/{run}/fit.nc", "results/{run}/evidence/fit.png"),
        datasets=DATASETS,
        evidence=EVIDENCE,
        device=study.given(
            "device",
            "results/{run}/device.nc",
            "results/{run}/device_claims.json",
            "results/{run}/evidence/device.png",
        ),
        claims="results/{run}/claims.json",
        numbers="results/{run}/numbers.json",
        fig1="results/{run}/figures/fig1.png",
        fig2="results/{run}/figures/fig2.png",
        scan=study.given("scan", "results/{run}/scan.nc"),
        analysis=study.given("analysis", "results/{run}/analysis/contents.json"),
    output:
        "results/{run}/report.html",
    log:
        "results/{run}/logs/report.log",
    params:
        study.settings(
            "stages/report.py",
            "name",
            config="about.config",
            graph="about.graph",
            versions="about.versions",
            origin="about.origin",
        ),
    shell:
        STAGE


rule summary:
    """The lines that end a run. It fails the run if a claim failed."""
    input:
        fit=study.given("curve.path", "results/{run}/fit.nc"),
        datasets=DATASETS,
        claims="results/{run}/claims.json",
        numbers="results/{run}/numbers.json",
        device=study.given("device", "results/{run}/device.nc", "results/{run}/device_claims.json"),
        scan=study.given("scan", "results/{run}/scan.nc"),
        report="results/{run}/report.html",
    output:
        "results/{run}/summary.txt",
        "results/{run}/warnings.json",
    log:
        "results/{run}/logs/summary.log",
    params:
        study.settings("stages/summary.py", "name"),
    shell:
        STAGE


rule scan_table:
    """The entries of the scan, beside the config's own run."""
    input:
        own=["results/{run}/model.nc", "results/{run}/numbers.json"],
        entries=study.entries(
            "results/{run}/model.nc", "results/{run}/numbers.json", "results/{run}/warnings.json"
        ),
    output:
        "results/{run}/scan.nc",
        "results/{run}/scan.csv",
        "results/{run}/scan.tex",
    log:
        "results/{run}/logs/scan.log",
    wildcard_constraints:
        run=study.named("scan"),
    params:
        study.settings("stages/scan.py", "name", entries="scan", fitted="about.fitted"),
    shell:
        STAGE


rule scan:
    """That table as a figure."""
    input:
        table="results/{run}/scan.nc",
    output:
        "results/{run}/scan.png",
        "results/{run}/scan.pdf",
    log:
        "results/{run}/logs/scan_plot.log",
    wildcard_constraints:
        run=study.named("scan"),
    params:
        study.settings("stages/scan_plot.py", dpi="figures.dpi", width="figures.width"),
    shell:
        STAGE


rule archive:
    """A checkout that holds this run, finished, for a referee."""
    input:
        summary="results/{run}/summary.txt",
        beyond=ask.beyond_to_archive,
        scan=study.given("scan", "results/{run}/scan.nc"),
        others=ask.others_to_archive,
    output:
        "results/{run}/archive.zip",
    log:
        "results/{run}/logs/archive.log",
    wildcard_constraints:
        run=study.main,
    resources:
        mem_mb=4000,
    params:
        study.settings(
            "stages/archive.py",
            "name",
            config="about.config",
            user_config="about.user",
            further_config="about.archived",
            analysis="analysis",
            curves="about.curves",
            origin="about.origin",
            paper="paper",
            export="manuscript.export",
            entries="scan",
        ),
    shell:
        STAGE


rule publish:
    """Refresh results/published/ from the run named paper, or from the replication note."""
    input:
        datasets=DATASETS,
        summary="results/{run}/summary.txt",
        tables=expand(
            "results/{{run}}/{file}",
            file=["claims.json", "claims.md", "numbers.json", "numbers.tex", "figures/fig2.csv"],
        ),
        figures=FIGURES,
        note=["results/{run}/manuscript.pdf"] if study.name == "replication" else [],
    output:
        "results/{run}/.state/published",
    log:
        "results/{run}/logs/publish.log",
    wildcard_constraints:
        run=study.main,
    params:
        study.settings("stages/publish.py", "name"),
    shell:
        STAGE
