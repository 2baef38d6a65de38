"""Judge a device's dataset that differs from the fresh one. Its rates come from a search."""

from collections.abc import Mapping

import numpy as np

from brightrate.claims import beyond, device_cases
from brightrate.claims.subject import Subject
from brightrate.pipeline.results.netcdf import decode, decode_all
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding

SEARCHED = ("device.nc", "beyond/imperfections.nc", "beyond/winners.nc")
# Where an optimum is flat, another CPU may end the search at other settings.
SETTINGS = {
    "best_m",
    "best_gain",
    "cycle",
    "best_period",
    "best_drive",
    "driven_period",
    "best_turn",
}
# Release 1.0 did not try slower meters or a drive, and so found other rates and another tie.
SUPERSEDED = {*SETTINGS, "monitor", "reset", "efficiency", "case"}
# The claims that recompute each rate from its stored settings.
RECOMPUTED = ("bound_solved", "monitor_rate", "reset_rate", "reset_period", "device_cases")


def excuse(name: str, differing: set[str], stored: Mapping[str, bytes]) -> Finding | None:
    """Other settings are as good if they give the stored rates by the claims' own route."""
    older = "driven" not in decode(stored[name], name)
    if name not in SEARCHED or not differing <= (SUPERSEDED if older else SETTINGS):
        return None
    claims = device_cases if name == "device.nc" else beyond
    wanted = RECOMPUTED if older else (*RECOMPUTED, "driven_rate", "cycles_allowed")
    bench = claims.bench(Subject(decode_all(stored)))
    with np.errstate(all="ignore"):
        rows = [claim.evaluate(bench) for claim in claims.claim if claim.check.__name__ in wanted]
    if failed := [row["id"] for row in rows if row["verdict"] == "fail"]:
        return Finding(WRONG, f"its own settings do not give its rates: {failed[0]} fails")
    if older:
        why = (
            "an earlier search: its rates hold at its settings, but this release finds better ones"
        )
        return Finding(NOT_CHECKED, why)
    if any(row["verdict"] == "not checked" for row in rows):
        return Finding(NOT_CHECKED, "its rates agree, but its settings are others")
    return Finding(CONFIRMED)
