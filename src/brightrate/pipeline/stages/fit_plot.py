"""The measured curve, with its fit."""

from matplotlib.figure import Figure

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task
from brightrate.proofs import fit
from brightrate.proofs.figure import proofread
from brightrate.publication.canvas import export
from brightrate.publication.fit_plot import draw


def run(task: Task[NoSettings]) -> Files:
    curve, (path,) = netcdf.datasets(task)["fit"], task.outputs
    picture = export(figure := draw(curve, Figure()), "png")
    proofread(path, figure, fit.plot(curve))
    return {path: picture}
