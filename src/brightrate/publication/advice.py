"""What we tell a lab about its device, in the same words on the screen and in the report."""

from collections.abc import Mapping
from typing import Any

from brightrate.arrays import variable
from brightrate.datasets import Datasets

Advice = Mapping[str, Any]

# Rates that differ by less than this are a tie: no device is known so well.
TIE = 1.005


def from_datasets(data: Datasets) -> Advice:
    """As `rate --json` gives it, with R."""
    device = data["device"]
    rows = {
        name: {
            key: float(variable(device, key)[i])
            for key in device
            if key not in ("attrs", "bound", "case")
        }
        for i, name in enumerate(device["case"].tolist())
    }
    now, tie = rows.pop("as built"), rows.pop("break-even", {})
    best = max(now["monitor"], now["reset"])
    return {
        "R": float(data["analytic"]["R"] / data["model"]["gamma_1"]),
        "bound": float(device["bound"]),
        "monitor": {
            "rate": now["monitor"],
            "m": now["best_m"],
            "gain": now["best_gain"],
            "cycle": now["cycle"],
        },
        "reset": {"rate": now["reset"], "period": now["best_period"]},
        "budget": [
            row
            | {
                "setting": name.removeprefix("no "),
                "factor": max(row["monitor"], row["reset"]) / best,
            }
            for name, row in rows.items()
        ],
        "break_even_efficiency": tie.get("efficiency"),
    }


def limits(advice: Advice) -> list[tuple[str, float, str]]:
    return [
        ("R", advice["R"], "for the ideal sensor, which only decays"),
        (
            "bound",
            advice["bound"],
            "for this one; reaching it may take ancillas and error correction",
        ),
    ]


def achievable(advice: Advice) -> list[tuple[str, float, str]]:
    monitor, reset = advice["monitor"], advice["reset"]
    how = f"at m = {monitor['m']:.4g} and gain {monitor['gain']:.3g}"
    how += f", with a meter every {monitor['cycle']:.4g}" if monitor["cycle"] else ", continuously"
    return [
        ("monitor", monitor["rate"], how if monitor["rate"] else "at any setting"),
        ("reset", reset["rate"], f"with a readout after every {reset['period']:.4g}"),
    ]


def verdict(advice: Advice) -> str:
    loser, winner = sorted(("monitor", "reset"), key=lambda name: advice[name]["rate"])
    best, other = advice[winner]["rate"], advice[loser]["rate"]
    share = f"reaches {best / advice['bound']:.0%} of the bound"
    if best < TIE * other:
        return f"The two tie. Build the reset, which is simpler and {share}."
    factor = f"wins by a factor of {best / other:.3g}" if other else "alone works"
    return f"Build the {winner}: it {factor}, and {share}."


def break_even(advice: Advice) -> str:
    if efficiency := advice["break_even_efficiency"]:
        return f"The monitor breaks even with the reset at an efficiency of {efficiency:.4g}."
    return "No efficiency would let the monitor break even with the reset."
