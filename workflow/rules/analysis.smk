rule analysis_script:
    """One script of the author's own."""
    input:
        datasets=ask.script_inputs(DATASETS, BEYOND_DATASETS),
    output:
        "results/{run}/parts/script-{script}.zip",
    log:
        "results/{run}/logs/script-{script}.log",
    wildcard_constraints:
        run=study.named("analysis"),
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        study.settings(
            "stages/script.py",
            folder="analysis.folder",
            script="analysis.scripts[{script}]",
        ),
    shell:
        STAGE


rule analysis_reads:
    """Those results of other scripts that one script reads, so that no other can rerun it."""
    input:
        scripts=ask.scripts_needed,
    output:
        "results/{run}/parts/reads-{script}.zip",
    log:
        "results/{run}/logs/reads-{script}.log",
    wildcard_constraints:
        run=study.named("analysis"),
    localrule: True
    params:
        study.settings("stages/reads.py", script="analysis.scripts[{script}]"),
    shell:
        STAGE


rule analysis:
    """The figures, datasets and numbers of all those scripts."""
    input:
        numbers="results/{run}/numbers.json",
        scripts=study.scripts("results/{run}/parts/script-{script}.zip"),
    output:
        "results/{run}/analysis/contents.json",
    log:
        "results/{run}/logs/analysis.log",
    wildcard_constraints:
        run=study.named("analysis"),
    localrule: True
    params:
        study.settings("stages/analysis.py", folder="analysis.folder"),
    shell:
        STAGE
