"""The figures of a run as matplotlib objects, each with what it must show."""

import json
from pathlib import Path
from unittest.mock import patch

from matplotlib.figure import Figure
from readback import beyond, budget, evidence, fit, paper_figures, scan

from brightrate.engine.netcdf import decode_all
from brightrate.engine.task import RuleSettings, Task, module_of, perform

ENTRIES = ["a", "b"]
SETTINGS = {
    "fitted": False,
    "dpi": 50,
    "width": 3.375,
    "name": "small",
    "entries": ENTRIES,
    "xscale": "linear",
    "fig1": "model",
}
PICTURES = {
    "figures": ["figures/fig1.png", "figures/fig2.png"],
    "evidence": [
        f"evidence/{name}.png"
        for name in ("sweep", "direct_dt", "no_feedback_dt", "reset_period", "decay")
    ],
    "device_plot": ["evidence/device.png"],
    "fit_plot": ["evidence/fit.png"],
    "beyond.figures": [
        f"beyond/{name}.png"
        for name in ("optimum", "imperfections", "winners", "estimation", "shares", "collective")
    ],
    "beyond.panels": [f"beyond/{name}.png" for name in beyond.PANELS],
    "scan_plot": ["scan.png"],
}


def run_stage(stage, files):
    names = getattr(getattr(module_of(stage), "Settings", None), "_fields", ())
    settings = RuleSettings({name: SETTINGS[name] for name in names})
    return perform(stage, Task(None, settings, files, PICTURES.get(stage, [])))


def figures(stage, files):
    """Run the stage, and give the path, the figure and the expected panels of each picture."""
    saved, savefig = [], Figure.savefig

    def record(figure, *arguments, **options):
        savefig(figure, *arguments, **options)
        saved.append(figure)

    with patch.object(Figure, "savefig", record):
        run_stage(stage, files)
    for path, figure in zip(PICTURES[stage], dict.fromkeys(saved), strict=True):
        yield path, figure, expected(stage, Path(path).stem, files)


def expected(stage, name, files):
    if stage == "scan_plot":
        return scan.plot({"small": json.loads(files["numbers.json"])} | scan_entries(files))
    data = decode_all(files)
    if stage == "device_plot":
        return budget.plot(data)
    if stage == "fit_plot":
        return fit.plot(data["fit"])
    if stage == "beyond.panels":
        return beyond.single_panel(name, data)
    if stage == "beyond.figures":
        return getattr(beyond, name)(data)[0]
    return getattr(paper_figures if stage == "figures" else evidence, name)(data)


def scan_entries(files):
    return {name: json.loads(files[f"../small-{name}/numbers.json"]) for name in ENTRIES}
