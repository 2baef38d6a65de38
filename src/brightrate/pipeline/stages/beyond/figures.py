"""Each figure beyond the paper, as PDF and PNG, and its points as CSV."""

from pathlib import Path

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication import beyond_figures
from brightrate.publication.canvas import export
from brightrate.publication.tables import as_csv


def run(task: Task) -> list[bytes]:
    data, paths = store.datasets(task), list(map(Path, task.outputs))
    width, dpi = task.settings["figures.width"], task.settings["figures.dpi"]
    drawn = {stem: getattr(beyond_figures, stem)(data, width) for stem in {p.stem for p in paths}}
    return [
        as_csv(drawn[path.stem][1]).encode()
        if path.suffix == ".csv"
        else export(drawn[path.stem][0], path.suffix[1:], dpi)
        for path in paths
    ]
