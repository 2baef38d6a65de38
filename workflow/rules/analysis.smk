rule analysis_script:
    """One script of the author's own."""
    input:
        DATASETS,
        study.given("curve.path", "results/{run}/fit.nc"),
        study.given("device", "results/{run}/device.nc"),
        study.given("scan", "results/{run}/scan.nc"),
        study.when(study.script_names_beyond, *BEYOND_DATASETS),
    output:
        "results/{run}/parts/script-{script}.zip",
    wildcard_constraints:
        run=study.named("analysis"),
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        study.settings(
            "script",
            "user",
            folder="analysis.folder",
            script="analysis.scripts[{script}]",
            dpi="figures.dpi",
            width="figures.width",
        ),
    shell:
        STAGE


rule analysis:
    """The figures, datasets and numbers of all those scripts."""
    input:
        "results/{run}/numbers.json",
        study.scripts("results/{run}/parts/script-{script}.zip"),
    output:
        "results/{run}/analysis/contents.json",
    wildcard_constraints:
        run=study.named("analysis"),
    localrule: True
    params:
        study.settings("analysis", folder="analysis.folder"),
    shell:
        STAGE
