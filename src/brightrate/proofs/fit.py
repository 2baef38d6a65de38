"""What the plot of a measured curve promises."""

import numpy as np

from brightrate.datasets import Fit
from brightrate.proofs.figure import Panel, Promise, Series, Words
from brightrate.proofs.printed import Phrase, Value


def plot(fit: Fit) -> list[Panel]:
    t, unit, emission = fit["t"], fit["attrs"]["time_unit"], fit["attrs"]["signal"] == "emission"
    R = Value(np.sum(fit["weight"] * fit["lifetime"]), 4)
    high = Value(fit["R_high"], 4) if np.isfinite(fit["R_high"]) else r"$\infty$"
    top: list[Promise] = [
        Words(Phrase("$R$ = ", R, " (", Value(fit["R_low"], 4), " to ", high, ")")),
        # An emission is drawn on a logarithmic axis, which ends above the noise.
        Series("Data", t, fit["measured"], cropped=emission),
        Series("Fit", t, fit["fitted"], cropped=emission),
    ]
    if "left_out" in fit:
        top.append(Series("Left out", fit["left_out"][0], fit["left_out"][1], cropped=True))
    bottom = [Series("zero", y=0), Series("residuals", t, fit["residuals"])]
    unit = {"us": "µs", "unknown": "unknown unit"}.get(unit, unit)
    return [
        Panel("", "Emission" if emission else "Signal", top),
        Panel(f"Time ({unit})", r"Residual/$\sigma$", bottom),
    ]
