"""`brightrate fit`: R from a measured decay curve."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator

from brightrate.cli.plots import plot_path, write_or_warn
from brightrate.cli.units import to_one_unit
from brightrate.common.text import say
from brightrate.config.schema import FIT_OPTIONS
from brightrate.lab.decay.fit import CAVEATS, Result, fit_file
from brightrate.lab.decay.read.units import UNKNOWN
from brightrate.lab.decay.settings import Options

# A 95% interval spans four standard errors. From this many on, it needs explaining.
WIDER = 5
# With fewer, Student's t alone widens it by a tenth or more.
FEW_POINTS = 15


def run(arguments: Namespace) -> None:
    plot = plot_path(arguments)
    to_one_unit(arguments, arguments.file)
    fit = fit_file(arguments.file, Options(**{key: getattr(arguments, key) for key in FIT_OPTIONS}))
    drawn = None
    if not arguments.no_plot:
        from brightrate.reporting.figures.fit_plot import draw

        drawn = write_or_warn(lambda: draw(fit._as_dataset()), plot, fit.warnings)
    notes = [CAVEATS[key] for key in ("model", fit.signal) if key in CAVEATS]
    if not arguments.json:
        say(*_lines(fit, notes, drawn))
        return
    keys = ("R", "R_se", "R_low", "R_high", "time_unit", "extrapolated", "background", "statistics")
    result = {key: getattr(fit, key) for key in keys} | {
        "R_high": fit.R_high if math.isfinite(fit.R_high) else None,
        "read": fit.read,
        "m_star": 1 / (2 * fit.R),
        "lifetimes": fit.lifetimes.tolist(),
        "weights": fit.weights.tolist(),
        "window": fit.window,
        "warnings": fit.warnings,
        "notes": notes,
        "plot": drawn,
    }
    print(json.dumps(result, indent=1))


def _lines(fit: Result, notes: list[str], plot: str | None) -> Iterator[str]:
    is_known = fit.time_unit != UNKNOWN
    unit, per = (f" {fit.time_unit}", f" /{fit.time_unit}") if is_known else ("", "")
    high = f"{fit.R_high:.4g}" if math.isfinite(fit.R_high) else "no upper limit"
    yield f"R        {fit.R:.4g}{unit or ' (unknown unit)'}; 95% interval {fit.R_low:.4g} to {high}"
    yield f"         ± {fit.R_se:.2g}{unit} is the standard error of these modes alone"
    if fit.R_high - fit.R_low >= WIDER * fit.R_se:
        causes = ["a mode that the noise could hide"]
        if fit.signal == "emission":
            causes.append("a time zero within its bin")
        if len(fit.t) < FEW_POINTS and fit.statistics != "Poisson":
            causes.append("a noise that is judged from few points")
        if fit.warnings:
            causes.append("the warnings below")
        yield f"         The interval is wider: it allows for {', and for '.join(causes)}"
    yield f"m_star   {1 / (2 * fit.R):.4g}{per}"
    modes = zip(fit.lifetimes, fit.weights, strict=True)
    yield f"Modes    {', '.join(f'{tau:.4g}{unit} (weight {w:.3g})' for tau, w in modes)}"
    how = f"{fit.statistics}, from {fit.window[0]:.5g} to {fit.window[1]:.5g}{unit}"
    yield f"Fit      {how}, background {fit.background:.3g}; modes counted by BIC"
    yield f"Tail     {fit.extrapolated:.1%} of R is extrapolated beyond the last point"
    yield from (f"{'' if i else 'Read':<9}{line}" for i, line in enumerate(fit.read))
    if plot:
        yield f"Plot     {plot}"
    yield from (f"Warning: {warning}." for warning in fit.warnings)
    yield from (f"Note: {note}." for note in notes)
