"""fit.nc: the decay modes of a measured curve."""

from pathlib import Path

from brightrate.decay.fit import CAVEATS, fit_file
from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.pipeline.results import store
from brightrate.pipeline.results.store import Variable
from brightrate.pipeline.task import Task
from brightrate.text import read_bytes


def run(task: Task) -> list[bytes]:
    path, options = Path(str(task.curve)), dict(task.settings["model"])
    del options["decay_curve"]
    fit = fit_file(path, **options)
    if digest(read_bytes(path, MAX_MEGABYTES)) != task.settings["sha256"]:
        raise InputError(f"{path} changed during the run; run the same command again")
    task.warnings += [*fit.warnings, *[CAVEATS["emission"]] * (options["signal"] == "emission")]

    time, signal = fit.time_unit, "as in the file"
    variables = {
        "mode": store.modes(len(fit.weights)),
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
    return [
        store.encode(
            task, variables, time_unit=time, signal=options["signal"], read="; ".join(fit.read)
        )
    ]
