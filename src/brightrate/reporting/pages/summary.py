"""What a run found: the material of its summary, its report and its archive's README."""

import json
from collections.abc import Mapping

from brightrate.common.datasets import Datasets, Number, Verdict
from brightrate.lab.devices.advice import Advice
from brightrate.protocols.compared import HEADLINE, Protocol
from brightrate.reporting.numbers import doubts
from brightrate.reporting.pages.verdicts import tally

UNMONITORED = (
    "no feedback is free evolution here. That is exact, but a transient, and not its long-time rate"
)


class Summary:
    def __init__(self, files: Mapping[str, bytes], data: Datasets) -> None:
        self.data = data
        tables = [name for name in ("claims.json", "device_claims.json") if name in files]
        self.claims: list[Verdict] = [row for name in tables for row in json.loads(files[name])]
        self.numbers: dict[str, Number] = json.loads(files["numbers.json"])

    def warnings(self) -> list[str]:
        """Any lines after a warning's first are settings that mend it."""
        lists = (json.loads(self.data[name].attrs["warnings"]) for name in sorted(self.data))
        return [*(text for texts in lists for text in texts), *map(str, doubts.of(self.data))]

    def text(self, name: str) -> str:
        return str(self.numbers[name]["text"])

    def in_user_units(self, name: str, power: int) -> str:
        """A number whose dimension is time to this power, in the units of the model as given."""
        value = self.numbers[name]["value"] if name != "gamma_1" else 1
        value /= self.numbers["gamma_1"]["value"] ** power
        unit = self.data["model"].attrs.get("time_unit", "unknown")
        suffix = {-1: f" /{unit}", 1: f" {unit}", 2: f" {unit}²"}[power]
        return f"{value:.5g}{'' if unit == 'unknown' else suffix}"

    def _headline(self, protocol: Protocol) -> str:
        said = f"{protocol.name.replace('_', ' ')} {self.text(protocol.name)}"
        if protocol.tuned and protocol.tuned.symbol:
            said += f" at {protocol.tuned.symbol} = {self.text(protocol.tuned.number)}"
        return said

    @property
    def is_unmonitored(self) -> bool:
        """Whether the protocol without feedback does best by leaving the sensor alone."""
        return bool(self.numbers["m_opt"]["value"] == 0)

    def summary(self, folder: str) -> str:
        n = self.text
        lines = [f"R = {n('R')}, m_star = {n('m_star')}, C = {n('C')}, where gamma_1 = 1"]
        if n("gamma_1") != "1":
            R, m_star = self.in_user_units("R", 1), self.in_user_units("m_star", -1)
            lines.append(f"R = {R}, m_star = {m_star}, in the model's units")
        if "R_own_low" in self.numbers:
            high = n("R_own_high") if "R_own_high" in self.numbers else "no upper limit"
            lines.append(f"The fit's interval of R is from {n('R_own_low')} to {high}")
        lines.append(f"F/(RT) at T = {n('T_max')}: {', '.join(map(self._headline, HEADLINE))}")
        if self.is_unmonitored:
            lines.append(f"Note:    {UNMONITORED}")
        if "device" in self.data:
            advice = Advice.stored(self.data)
            lines.append("Device:  " + "\n         ".join(advice.verdict() + advice.caveats()[1:]))
        lines += [
            f"Claims:  {tally(self.claims)}",
            *(f"Warning: {warning}" for warning in self.warnings()),
            f"Figures: {folder}/figures/",
            f"Report:  {folder}/report.html",
        ]
        return "\n".join(lines) + "\n"
