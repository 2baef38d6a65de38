"""fit.nc: the decay modes of a measured curve."""

from pathlib import Path
from typing import NamedTuple

from brightrate.common.files import digest
from brightrate.common.text import read_bytes
from brightrate.config import Tree
from brightrate.engine import netcdf
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.netcdf import Variable
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.lab.decay.fit import CAVEATS, fit_file
from brightrate.lab.decay.settings import Options
from brightrate.lab.tables.limits import MAX_MEGABYTES

# Another CPU ends the search for the best fit a little elsewhere, and that for its interval too.
FITTED, ROUGH = 1e-4, 0.02

DECLARATION = Stage(roles={"fit.nc": Role.FITTED})


class Settings(NamedTuple):
    model: Tree
    sha256: str
    """Of the measured curve."""


def run(task: Task, settings: Settings) -> Files:
    path, given = Path(str(task.curve)), settings.model
    options = Options(**{name: value for name, value in given.items() if name != "decay_curve"})
    fit = fit_file(path, options)
    if digest(read_bytes(path, MAX_MEGABYTES)) != settings.sha256:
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
        "R_low": Variable("", fit.R_low, "lower end of the 95% interval of R", time, ROUGH),
        "R_high": Variable("", fit.R_high, "upper end of the 95% interval of R", time, ROUGH),
        "extrapolated": Variable(
            "", fit.extrapolated, "share of R after the last point", atol=FITTED
        ),
        "background": Variable("", fit.background, "constant background", signal),
        "t": Variable("t", fit.t, "time of the rebinned curve", time),
        "measured": Variable("t", fit.measured, "measured signal", signal),
        "fitted": Variable("t", fit.fitted, "fitted signal", signal),
        "residuals": Variable(
            "t", fit.residuals, "residuals, in standard deviations", "1", ROUGH, ROUGH
        ),
    }
    if slow := fit._slow_lifetime:
        variables["slow_lifetime"] = Variable(
            "", slow, "of a term that is no part of R", time, ROUGH
        )
    if fit.left_out.size:
        variables["left_out"] = Variable(
            "axis point", fit.left_out, "times and values left out", signal
        )
    variables = {key: v._replace(rtol=max(v.rtol, FITTED)) for key, v in variables.items()}
    said = {"time_unit": time, "signal": options.signal, "read": "; ".join(fit.read)}
    return {"fit.nc": netcdf.encode(task, variables, **said)}
