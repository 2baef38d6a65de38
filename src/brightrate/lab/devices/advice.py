"""What we tell a lab about its device, in the same words on the screen and in the report."""

import json
import math
from dataclasses import asdict, dataclass
from typing import NamedTuple, Self

from brightrate.common import times
from brightrate.common.datasets import Dataset, Datasets
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS
from brightrate.lab.devices.rates import (
    AS_BUILT,
    BREAK_EVEN,
    EQUAL_DETECTORS,
    EQUAL_METER,
    ONLY_G,
    USUAL_READOUT,
    DrivenRate,
    MonitorRate,
    Rates,
    ResetRate,
    to_dial,
    without,
)
from brightrate.lab.devices.settings import SETTINGS

# A name, a rate and a remark.
Line = tuple[str, float, str]


class Gain(NamedTuple):
    """A row of the budget."""

    setting: str
    label: str
    factor: float
    rates: Rates


@dataclass(frozen=True)
class Advice:
    """A device's limits and its protocols' rates, in the model's own units."""

    R: float
    bound: float
    cases: dict[str, Rates]
    tie_efficiency: float | None
    notes: list[str]
    unit: str | None

    @classmethod
    def stored(cls, data: Datasets) -> Self:
        device, model = data["device"], data["model"]
        names = device["case"].tolist()
        efficiencies = dict(zip(names, device["efficiency"].tolist(), strict=True))
        return cls(
            R=float(data["analytic"]["R"] / model["gamma_1"]),
            bound=float(device["bound"]),
            cases={name: _rates(device, i) for i, name in enumerate(names)},
            tie_efficiency=efficiencies.get(BREAK_EVEN),
            notes=json.loads(device.attrs["warnings"]),
            unit=model.attrs.get("time_unit"),
        )

    @property
    def now(self) -> Rates:
        return self.cases[AS_BUILT]

    @property
    def described(self) -> Rates:
        """The rates that the budget starts from: as built, with no better meter than readout."""
        return self.cases.get(EQUAL_METER, self.now)

    @property
    def to_dial(self) -> str:
        return to_dial(self.cases)

    @property
    def judged(self) -> Rates:
        """The rates that the verdict, the recipe and the sensitivity all go by."""
        return self.cases[self.to_dial]

    @property
    def dialled_rate(self) -> float:
        """What the recommended protocol reaches at the settings that we advise."""
        return self.judged.by_name[self.judged.recommended]

    @property
    def rate(self) -> float:
        """The same, but with a perfect readout if the lab described none."""
        rates = self.now if self.to_dial == USUAL_READOUT else self.judged
        return rates.by_name[self.judged.recommended]

    @property
    def proviso(self) -> str:
        """What the verdict assumes that the lab did not say."""
        said = {USUAL_READOUT: "1% readout errors", ONLY_G: "a readout of only g or not"}
        parts = ["equal detectors"] if EQUAL_METER in self.cases else []
        parts += [said[self.to_dial]] if self.to_dial in said else []
        return f", with {' and '.join(parts)}" if parts else ""

    def limits(self) -> list[Line]:
        ideal = "for the ideal sensor, which only decays"
        real = "for this one; reaching it may take ancillas and error correction"
        return [("R", self.R, ideal), ("bound", self.bound, real)]

    def needs_perfect(self) -> dict[str, str]:
        """The part that each protocol's rate takes to be perfect, if the lab described none."""
        perfect = {
            "meter": without("efficiency", equal_meter=False) not in self.cases,
            "readout": USUAL_READOUT in self.cases,
        }
        return {
            name: each.detector for name, each in DEVICE_PROTOCOLS.items() if perfect[each.detector]
        }

    def achievable(self) -> list[Line]:
        dials = self._dials(self.now)
        for name, part in self.needs_perfect().items():
            if name in dials:
                dials[name] += f"; needs a perfect {part}"
        return [
            (name, self.now.by_name[name], dials[name])
            for name in DEVICE_PROTOCOLS
            if name in dials
        ]

    @staticmethod
    def _dials(rates: Rates) -> dict[str, str]:
        monitor, reset, driven = rates.monitor, rates.reset, rates.driven
        # The best cycle often ends just after a correction, and rounding must not put it before.
        pace = f"with a meter every {monitor.cycle:.8g}" if monitor.cycle else "continuously"
        dials = {
            "monitor": f"at m = {monitor.m:.4g} and gain {monitor.gain:.3g}, {pace}",
            "reset": f"with a readout after every {reset.period:.4g}",
        }
        if driven:
            dials["driven"] = (
                f"with a drive of {driven.drive:.4g} for {driven.period:.4g}, then a turn of "
                f"{round(driven.turn, 3) + 0:g} rad"
            )
        return dials if monitor.rate else dials | {"monitor": "at any setting"}

    def verdict(self) -> list[str]:
        winner, rates = self.judged.recommended, self.judged.by_name
        runner_up = max(rates.keys() - {winner}, key=lambda name: (rates[name], name))
        these = f"Of these {'three' if self.now.driven else 'two'} protocols"
        these += f"{self.proviso}," if self.proviso else ""
        if self.judged.ties(winner, runner_up):
            other = DEVICE_PROTOCOLS[runner_up].words
            lead = f"{these} it ties for the best with the {other}, and is simpler"
        elif rates[runner_up]:
            lead = (
                f"{these} it is the best, by a factor of {self.dialled_rate / rates[runner_up]:.3g}"
            )
        else:
            lead = f"{these} it alone works"
        share = 100 * self.dialled_rate / self.bound
        percent = f"{share:.0f}" if share >= 10 else f"{share:.2g}"
        lines = [
            f"Build the {DEVICE_PROTOCOLS[winner].words}, {self._dials(self.judged)[winner]}.",
            f"{lead}. It reaches {percent}% of the bound.",
        ]
        if self.to_dial == USUAL_READOUT:
            lines.append(
                "You described no readout, so the verdict is for one with 1% errors, where the "
                f"rates are: {_listed(self.judged)}."
            )
        if self.to_dial == ONLY_G:
            lines.append(
                "The plain reset's best measurement takes more than reading g or not after a turn, "
                f"where the rates are: {_listed(self.judged)}."
            )
        if self.needs_perfect().get(winner) == "meter" and EQUAL_METER not in self.cases:
            lines.append("That needs a perfect meter.")
        return lines

    def caveats(self) -> list[str]:
        """What other detectors would change."""
        against = {USUAL_READOUT: "a perfect readout", ONLY_G: "the best measurement"}
        rival = f", against {against[self.to_dial]}" if self.to_dial in against else ""
        if tie := self.tie_efficiency:
            lines = [f"The monitor breaks even at an efficiency of {tie:.4g}{rival}."]
        else:
            lines = [f"No efficiency would let the monitor break even{rival}."]
        if equal := self.cases.get(EQUAL_DETECTORS):
            lines.append(f"If the readout is only as good as the meter: {_listed(equal)}.")
        if equal := self.cases.get(EQUAL_METER):
            lines.append(
                "You described no meter, so the verdict and the budget give it one as good as your "
                f"readout: {_listed(equal)}."
            )
        return lines

    def budget(self) -> list[Gain]:
        rows, best = [], self.described.best
        removed = {without(name, EQUAL_METER in self.cases): name for name in SETTINGS}
        for case, rates in self.cases.items():
            if name := removed.get(case):
                rows.append(Gain(name, SETTINGS[name].without, rates.best / best, rates))
        return rows

    def sensitivity(self, sensors: int = 1) -> float | None:
        return hz_per_root_hz(sensors * self.rate, self.unit)

    def quoted_sensitivity(self, sensors: int = 1) -> str:
        """The recipe's in words, if the unit is known."""
        quoted = in_hertz(sensors * self.dialled_rate, self.unit)
        if quoted and self.rate != self.dialled_rate:
            return f"{quoted}, and {self.sensitivity(sensors):.4g} with a perfect readout"
        return quoted

    def as_json(self, sensors: int) -> dict[str, object]:
        now, equal = self.now, self.cases.get(EQUAL_DETECTORS) or self.cases.get(EQUAL_METER)
        return {
            "bound": self.bound,
            "monitor": {key: value for key, value in asdict(now.monitor).items() if key != "note"},
            "reset": asdict(now.reset),
            "driven": asdict(now.driven) if now.driven else None,
            "best": "monitor" if self.described.monitor.rate > now.of_resets else "reset",
            "recommended": self.judged.recommended,
            "hz_per_root_hz": self.sensitivity(sensors),
            "budget": [
                {"setting": row.setting, "factor": row.factor, **row.rates.by_name}
                for row in self.budget()
            ],
            "break_even_efficiency": self.tie_efficiency,
            "equal_detectors": {**equal.by_name, "recommended": equal.recommended}
            if equal
            else None,
            "notes": [*self.notes, *self.caveats()[1:]],
        }


def _listed(rates: Rates) -> str:
    return ", ".join(f"{name} {rates.by_name[name]:.4g}" for name in DEVICE_PROTOCOLS)


def hz_per_root_hz(rate: float, unit: str | None) -> float | None:
    """The error in the Rabi frequency θ/2π after one second, if the unit is known."""
    second = times.seconds(unit)
    return 1 / (2 * math.pi * math.sqrt(rate * second)) if second else None


def in_hertz(rate: float, unit: str | None) -> str:
    quoted = hz_per_root_hz(rate, unit)
    return f"{quoted:.4g} Hz/√Hz of Rabi frequency" if quoted else ""


def _rates(data: Dataset, i: int) -> Rates:
    cycle, driven = float(data["cycle"][i]) or None, None
    monitor = MonitorRate(data["monitor"][i], data["best_m"][i], data["best_gain"][i], cycle)
    if "driven" in data:
        settings = data["best_drive"][i], data["driven_period"][i], data["best_turn"][i]
        driven = DrivenRate(data["driven"][i], *settings)
    return Rates(monitor, ResetRate(data["reset"][i], data["best_period"][i]), driven)
