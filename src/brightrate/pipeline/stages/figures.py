"""Fig. 1 and Fig. 2, as PDF and PNG."""

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.canvas import export
from brightrate.publication.fig1 import scheme
from brightrate.publication.fig2 import comparison


def run(task: Task) -> list[bytes]:
    data = store.datasets(task)
    width, dpi = task.settings["figures.width"], task.settings["figures.dpi"]
    figures = scheme(data, width), comparison(data, width)
    return [export(figure, kind, dpi) for figure in figures for kind in ("pdf", "png")]
