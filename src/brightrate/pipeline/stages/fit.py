"""fit.nc: the decay modes of a measured curve."""

from pathlib import Path
from typing import Any, TypedDict

from brightrate.decay.fit import CAVEATS, fit_file
from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.decay.settings import Options
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.pipeline.results import netcdf
from brightrate.pipeline.results.netcdf import Variable
from brightrate.pipeline.task import Files, Task
from brightrate.text import read_bytes


class Settings(TypedDict):
    model: dict[str, Any]
    sha256: str


def run(task: Task[Settings]) -> Files:
    path, given = Path(str(task.curve)), task.settings["model"]
    options = Options(**{name: value for name, value in given.items() if name != "decay_curve"})
    fit = fit_file(path, options)
    if digest(read_bytes(path, MAX_MEGABYTES)) != task.settings["sha256"]:
        raise InputError(f"{path} changed during the run; run the same command again")
    task.warnings.extend(fit.warnings)
    if options.emission:
        task.warnings.append(CAVEATS["emission"])

    time, signal = fit.time_unit, "as in the file"
    variables = {
        "mode": netcdf.modes(len(fit.weights)),
        "lifetime": Variable("mode", fit.lifetimes, "lifetime", time),
        "weight": Variable("mode", fit.weights, "share of the initial population"),
        "R": Variable("", fit.R, "mean lifetime", time),
        "R_low": Variable("", fit.R_low, "lower end of the 95% interval of R", time),
        "R_high": Variable("", fit.R_high, "upper end of the 95% interval of R", time),
        "extrapolated": Variable("", fit.extrapolated, "share of R after the last point"),
        "background": Variable("", fit.background, "constant background", signal),
        "t": Variable("t", fit.t, "time of the rebinned curve", time),
        "measured": Variable("t", fit.measured, "measured signal", signal),
        "fitted": Variable("t", fit.fitted, "fitted signal", signal),
        "residuals": Variable("t", fit.residuals, "residuals, in standard deviations"),
    }
    if fit.left_out.size:
        variables["left_out"] = Variable(
            "axis point", fit.left_out, "times and values left out", signal
        )
    said = {"time_unit": time, "signal": options.signal, "read": "; ".join(fit.read)}
    return {"fit.nc": netcdf.encode(task, variables, **said)}
