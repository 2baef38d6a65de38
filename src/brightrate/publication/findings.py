"""What a run found: the material of its summary, its report and its archive's README."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from brightrate.publication import advice
from brightrate.publication.verdicts import Row, tally


@dataclass(frozen=True)
class Findings:
    data: Mapping[str, Mapping[str, Any]]
    claims: list[Row]
    numbers: dict[str, dict[str, Any]]

    @classmethod
    def read(cls, folder: Path, data: Mapping[str, Mapping[str, Any]]) -> Self:
        tables = ["claims.json", *["device_claims.json"] * ("device" in data)]
        claims = [row for name in tables for row in json.loads((folder / name).read_bytes())]
        return cls(data, claims, json.loads((folder / "numbers.json").read_bytes()))

    def warnings(self) -> list[str]:
        lists = (json.loads(self.data[name]["attrs"]["warnings"]) for name in sorted(self.data))
        return [text for texts in lists for text in texts]

    def text(self, name: str) -> str:
        return str(self.numbers[name]["text"])

    def in_user_units(self, name: str, power: int) -> str:
        """A number whose dimension is time to this power, in the units of the model as given."""
        value = self.numbers[name]["value"] / self.numbers["gamma_1"]["value"] ** power
        unit = self.data["model"]["attrs"].get("time_unit", "unknown")
        suffix = {-1: f" /{unit}", 1: f" {unit}", 2: f" {unit}²"}[power]
        return f"{value:.5g}{'' if unit == 'unknown' else suffix}"

    def summary(self, folder: str) -> str:
        n = self.text
        lines = [f"R = {n('R')}, m_star = {n('m_star')}, C = {n('C')}, in units of gamma_1"]
        if n("gamma_1") != "1":
            R, m_star = self.in_user_units("R", 1), self.in_user_units("m_star", -1)
            lines.append(f"R = {R}, m_star = {m_star}, in the model's units")
        lines += [
            f"F/(RT) at T = {n('T_max')}: direct {n('direct')}, reset {n('reset')}, "
            f"no feedback {n('no_feedback')} at m = {n('m_opt')}",
            *(
                [f"Device:  {advice.verdict(advice.from_datasets(self.data))}"]
                if "device" in self.data
                else []
            ),
            f"Claims:  {tally(self.claims)}",
            *(f"Warning: {warning}" for warning in self.warnings()),
            f"Figures: {folder}/figures/",
            f"Report:  {folder}/report.html",
        ]
        return "\n".join(lines) + "\n"
