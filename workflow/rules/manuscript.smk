rule manuscript:
    """The author's text, typeset with this run's numbers and figures, and packed for submission."""
    input:
        # The summary exists only if no claim failed.
        "results/{run}/summary.txt",
        "results/{run}/numbers.tex",
        "results/{run}/figures/fig2.csv",
        FIGURES,
        EVIDENCE,
        study.given("curve.path", "results/{run}/evidence/fit.png"),
        study.given("device", "results/{run}/evidence/device.png"),
        study.given("manuscript.beyond", "results/{run}/beyond/summary.txt", *BEYOND_FIGURES),
    output:
        "results/{run}/manuscript.pdf",
        "results/{run}/submission.zip",
    wildcard_constraints:
        run=study.named("manuscript.path"),
    localrule: True
    params:
        study.settings("manuscript", "name", path="manuscript.path"),
    shell:
        STAGE
