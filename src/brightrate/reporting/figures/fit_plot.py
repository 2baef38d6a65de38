"""A measured curve, its fit and the residuals."""

import numpy as np
from matplotlib.figure import Figure

from brightrate.common.colours import BLUE, GREY, ORANGE
from brightrate.common.datasets import Dataset
from brightrate.reporting.figures.canvas import Look

# An emission that falls by this factor gets a logarithmic axis, which shows at most that range.
LOGARITHMIC, DYNAMIC_RANGE = 3, 1e7
CROWDED = 60
# A point that was left out is off scale at this many heights of the curve: linear, and logarithmic.
FAR, FAR_ABOVE = 4, 1000


def draw(curve: Dataset, figure: Figure | None = None) -> Figure:
    """Draw into a new figure, or this one. It sets no style, so a user's figure keeps theirs."""
    figure = figure or Figure()
    t, fitted, unit = curve["t"], curve["fitted"], curve.attrs["time_unit"]
    emission = curve.attrs["signal"] == "emission"
    figure.set_size_inches(4.6, 3.4)
    figure.set_layout_engine("constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    size = 2 if len(t) > CROWDED else 3.5
    dots: Look = {"color": GREY, "markersize": size, "markeredgewidth": 0}
    top.plot(t, curve["measured"], "o", label="Data", **dots)
    is_logarithmic = emission and 0 < LOGARITHMIC * fitted.min() < fitted.max()
    when, unfitted = np.reshape(curve.get("left_out", ()), (2, -1))
    height = np.ptp(curve["measured"]) * (FAR_ABOVE if is_logarithmic else FAR)
    is_far = abs(unfitted - fitted[0]) > height
    crosses: Look = {"color": BLUE, "markersize": size, "markeredgewidth": 0.5}
    if not is_far.all():
        top.plot(when[~is_far], unfitted[~is_far], "x", label="Left out", **crosses)
    if is_far.any():
        # At the frame, where they do not squeeze the curve into a line.
        edge, frame = np.where(unfitted > fitted[0], 0.98, 0.02), top.get_xaxis_transform()
        top.plot(when[is_far], edge[is_far], "D", label="Off scale", transform=frame, **crosses)
    top.plot(t, fitted, color=ORANGE, linewidth=1, label="Fit")
    top.set_ylabel("Emission" if emission else "Signal")
    if is_logarithmic:
        floor = min(fitted.min(), np.quantile(np.append(unfitted[unfitted > 0], fitted[-1]), 0.25))
        top.set_yscale("log")
        top.set_ylim(max(floor / 3, fitted.max() / DYNAMIC_RANGE), None)
    high = f"{curve['R_high']:.4g}" if np.isfinite(curve["R_high"]) else r"$\infty$"
    top.legend(loc="best", title=f"$R$ = {curve['R']:.4g} ({curve['R_low']:.4g} to {high})")
    bottom.axhline(0, color=ORANGE, linewidth=0.8, label="_zero")
    bottom.plot(t, curve["residuals"], "o", label="_residuals", **dots)
    bottom.set_ylabel(r"Residual/$\sigma$")
    unit = {"us": "µs", "unknown": "unknown unit"}.get(unit, unit)
    bottom.set_xlabel(f"Time ({unit})", parse_math=False)
    return figure
