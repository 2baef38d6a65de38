# All that a text can use. The summary exists only if no claim failed.
FOR_TEXT = {
    "summary": "results/{run}/summary.txt",
    "numbers": "results/{run}/numbers.tex",
    "points": "results/{run}/figures/fig2.csv",
    "figures": FIGURES,
    "evidence": EVIDENCE,
    "fit_plot": study.given("curve.path", "results/{run}/evidence/fit.png"),
    "device_plot": study.given("device", "results/{run}/evidence/device.png"),
    "beyond": study.when(
        ask.text_has_beyond,
        "results/{run}/beyond/summary.txt",
        "results/{run}/beyond/numbers.json",
        *BEYOND_FIGURES,
        *BEYOND_PANELS,
    ),
    "analysis": study.given("analysis", "results/{run}/analysis/contents.json"),
    "scan": study.given(
        "scan", *expand("results/{{run}}/scan.{kind}", kind=["pdf", "png", "csv", "tex"])
    ),
    "entry_numbers": study.entries("results/{run}/numbers.json", "results/{run}/figures/fig2.csv"),
    "entry_figures": study.entries(
        "results/{run}/figures/fig1.pdf", "results/{run}/figures/fig2.pdf"
    ),
}


rule export:
    """Leave the numbers and figures in the author's folder, for their editor and co-authors."""
    input:
        **FOR_TEXT,
    output:
        "results/{run}/.state/exported",
    log:
        "results/{run}/logs/export.log",
    wildcard_constraints:
        run=study.named("export"),
    localrule: True
    params:
        study.settings(
            "stages/export.py",
            "name",
            "seed",
            "export",
            config="about.config",
            entries="scan",
            tags="manuscript.tags",
        ),
    shell:
        STAGE


rule manuscript:
    """The author's text, typeset with this run's numbers and figures, and packed for submission."""
    input:
        **FOR_TEXT,
        # It comes first, or a TeX error would hold it back.
        export=study.given("export", "results/{run}/.state/exported"),
        own_files=ask.own_files,
    output:
        expand("results/{{run}}/{name}", name=ask.typeset()),
        "results/{run}/.state/labels.json",
        "results/{run}/.state/day",
    log:
        "results/{run}/logs/manuscript.log",
    wildcard_constraints:
        run=study.named("manuscript.path"),
    localrule: True
    params:
        study.settings(
            "stages/manuscript.py",
            "name",
            exported_to="manuscript.export",
            paths="manuscript.paths",
            own_rules="manuscript.own_rules",
            entries="scan",
            tags="manuscript.own_tags",
        ),
    shell:
        STAGE


rule letters:
    """Texts that are for the editor and the referees alone."""
    input:
        **FOR_TEXT,
        paper=study.given(
            "manuscript.path",
            *expand("results/{{run}}/{name}", name=[*ask.pdfs(), ".state/labels.json"]),
        ),
        own_files=ask.own_files,
    output:
        expand("results/{{run}}/{name}", name=ask.letters() or ["letter-.pdf"]),
    log:
        "results/{run}/logs/letters.log",
    wildcard_constraints:
        run=study.named("manuscript.letters"),
    localrule: True
    params:
        study.settings(
            "stages/letters.py",
            "name",
            exported_to="manuscript.export",
            paths="manuscript.paths",
            letters="manuscript.letters",
            own_rules="manuscript.own_rules",
            entries="scan",
            tags="manuscript.tags",
        ),
    shell:
        STAGE


rule journal:
    """The submission as a journal's production office wants it."""
    input:
        typeset=expand("results/{{run}}/{name}", name=ask.typeset()),
        day="results/{run}/.state/day",
    output:
        "results/{run}/journal.zip",
    log:
        "results/{run}/logs/journal.log",
    wildcard_constraints:
        run=study.named("manuscript.path"),
    localrule: True
    params:
        study.settings("stages/journal.py", paths="manuscript.paths"),
    shell:
        STAGE
