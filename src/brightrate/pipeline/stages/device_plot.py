"""The real sensor's rates and its budget."""

from brightrate.pipeline.results import netcdf
from brightrate.pipeline.task import Files, NoSettings, Task
from brightrate.proofs import budget
from brightrate.proofs.figure import proofread
from brightrate.publication.advice import Advice
from brightrate.publication.budget_plot import rates_and_budget
from brightrate.publication.canvas import export


def run(task: Task[NoSettings]) -> Files:
    data, (path,) = netcdf.datasets(task), task.outputs
    picture = export(figure := rates_and_budget(Advice.stored(data)), "png")
    proofread(path, figure, budget.plot(data))
    return {path: picture}
