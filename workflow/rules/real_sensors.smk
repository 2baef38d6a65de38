rule device:
    """The real sensor's bound, both protocols' rates on its hardware, and the budget."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/device.nc",
    log:
        "results/{run}/logs/device.log",
    wildcard_constraints:
        run=study.named("device"),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        study.settings("stages/device_rates.py", "device"),
    shell:
        STAGE


rule check_device:
    """Those rates, against a general solver, explicit Kraus operators and sampled records."""
    input:
        model="results/{run}/model.nc",
        analytic="results/{run}/analytic.nc",
        device="results/{run}/device.nc",
    output:
        "results/{run}/device_claims.json",
    log:
        "results/{run}/logs/check-device.log",
    wildcard_constraints:
        run=study.named("device"),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        study.settings("stages/check_device.py", "seed"),
    shell:
        STAGE


rule device_plot:
    """The real sensor's rates and budget, drawn."""
    input:
        model="results/{run}/model.nc",
        analytic="results/{run}/analytic.nc",
        device="results/{run}/device.nc",
    output:
        report(
            "results/{run}/evidence/device.png",
            caption="../report/evidence.rst",
            category="Evidence",
        ),
    log:
        "results/{run}/logs/device_plot.log",
    wildcard_constraints:
        run=study.named("device"),
    params:
        study.settings("stages/device_plot.py"),
    shell:
        STAGE


rule beyond_optimum:
    """The exact optimum at finite T."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/optimum.nc",
    log:
        "results/{run}/logs/beyond_optimum.log",
    params:
        study.settings("stages/beyond/optimum.py"),
    shell:
        STAGE


rule beyond_imperfections:
    """The bound, the monitor and the reset, against each imperfection in turn."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/imperfections.nc",
    log:
        "results/{run}/logs/beyond_imperfections.log",
    params:
        study.settings("stages/beyond/imperfections.py"),
    shell:
        STAGE


rule beyond_winners:
    """Which protocol wins, over efficiency and delay."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/winners.nc",
    log:
        "results/{run}/logs/beyond_winners.log",
    params:
        study.settings("stages/beyond/winners.py"),
    shell:
        STAGE


rule beyond_break_even:
    """The efficiency, and the delay, at which the monitor stops beating the reset."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/break_even.nc",
    log:
        "results/{run}/logs/beyond_break_even.log",
    params:
        study.settings("stages/beyond/break_even.py"),
    shell:
        STAGE


rule beyond_estimation:
    """Estimates of a finite signal, from simulated records."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/estimation.nc",
    log:
        "results/{run}/logs/beyond_estimation.log",
    params:
        study.settings("stages/beyond/estimation.py", "seed"),
    shell:
        STAGE


rule beyond_shares:
    """The record's and the sensor's share of the information."""
    input:
        model="results/{run}/model.nc",
    output:
        "results/{run}/beyond/shares.nc",
    log:
        "results/{run}/logs/beyond_shares.log",
    params:
        study.settings("stages/beyond/shares.py", "seed"),
    shell:
        STAGE


rule beyond_collective:
    """The bound for qubits that share a part of their decay."""
    output:
        "results/{run}/beyond/collective.nc",
    log:
        "results/{run}/logs/beyond_collective.log",
    params:
        study.settings("stages/beyond/collective.py"),
    shell:
        STAGE


rule beyond_claims:
    """A second route to each of those numbers."""
    input:
        model="results/{run}/model.nc",
        analytic="results/{run}/analytic.nc",
        datasets=BEYOND_DATASETS,
    output:
        "results/{run}/beyond/claims.json",
        "results/{run}/beyond/claims.md",
    log:
        "results/{run}/logs/beyond_claims.log",
    priority: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        study.settings("stages/beyond/claims.py", "seed"),
    shell:
        STAGE


rule beyond_figures:
    """Their figures, each with its points."""
    input:
        analytic="results/{run}/analytic.nc",
        datasets=BEYOND_DATASETS,
    output:
        BEYOND_FIGURES,
    log:
        "results/{run}/logs/beyond_figures.log",
    resources:
        mem_mb=1000,
    params:
        study.settings("stages/beyond/figures.py", dpi="figures.dpi", width="figures.width"),
    shell:
        STAGE


rule beyond_panels:
    """Each panel of those, as a figure of its own."""
    input:
        analytic="results/{run}/analytic.nc",
        datasets=expand("results/{{run}}/beyond/{part}.nc", part=["imperfections", "estimation"]),
    output:
        BEYOND_PANELS,
    log:
        "results/{run}/logs/beyond_panels.log",
    params:
        study.settings("stages/beyond/panels.py", dpi="figures.dpi", width="figures.width"),
    shell:
        STAGE


rule beyond_numbers:
    """Their headline numbers."""
    input:
        datasets=BEYOND_DATASETS,
    output:
        "results/{run}/beyond/numbers.json",
    log:
        "results/{run}/logs/beyond_numbers.log",
    params:
        study.settings("stages/beyond/numbers.py"),
    shell:
        STAGE


rule beyond_page:
    """All of that on one page."""
    input:
        analytic="results/{run}/analytic.nc",
        datasets=BEYOND_DATASETS,
        claims="results/{run}/beyond/claims.json",
        figures=expand("results/{{run}}/beyond/{part}.png", part=BEYOND),
    output:
        "results/{run}/beyond/report.html",
    log:
        "results/{run}/logs/beyond_page.log",
    params:
        study.settings("stages/beyond/page.py", "name"),
    shell:
        STAGE


rule beyond:
    """What the paper leaves open. It fails the run if a claim failed."""
    input:
        claims="results/{run}/beyond/claims.json",
        report="results/{run}/beyond/report.html",
        numbers="results/{run}/beyond/numbers.json",
        panels=BEYOND_PANELS,
    output:
        "results/{run}/beyond/summary.txt",
    log:
        "results/{run}/logs/beyond.log",
    params:
        study.settings("stages/beyond/summary.py", "name"),
    shell:
        STAGE
