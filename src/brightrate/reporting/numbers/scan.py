"""The table of a scan: a row of headline numbers for each entry."""

import json
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from brightrate.common.datasets import Dataset, Number
from brightrate.common.files import write_atomically
from brightrate.protocols.compared import HEADLINE, PROTOCOLS
from brightrate.reporting.numbers.formatting import as_csv

NUMBERS = ("R", "C", "m_star", "gamma_1", "T_max", *(protocol.name for protocol in PROTOCOLS))
# The column of each standard error, and the number that it belongs to.
ERRORS = {f"{protocol.name}_se": protocol.name for protocol in PROTOCOLS if protocol.sampled}
COLUMNS = ("entry", *NUMBERS, *ERRORS)
STANDING = ("status", "warnings")
# In the model's own units, which alone compare one entry with another.
OWN = ("R_own", "C_own", "m_star_own", "T_max_own")
# What scan.tex and the plot show. scan.nc has these of the config's own run too, after `BASE`.
SHOWN = ("entry", "R_own", "m_star_own", "T_max_own", *(each.name for each in HEADLINE), *ERRORS)
BASE = "base_"


def beside_own_run(scan: Dataset) -> dict[str, list[float | str]]:
    """Those columns, with the config's own run first where the dataset has it."""
    return {
        name: [*np.ravel(scan.get(BASE + name, [])).tolist(), *scan[name].tolist()]
        for name in SHOWN
        if name in scan
    }


def write_unfinished(folder: Path, entries: Sequence[str], failed: Collection[Path]) -> None:
    """Write scan.csv after --keep-going. It gets no receipt, so the next run replaces it."""
    rows: list[dict[str, object]] = []
    for entry in entries:
        own = folder.with_name(f"{folder.name}-{entry}")
        if (own / "summary.txt").exists():
            numbers = row_of(json.loads((own / "numbers.json").read_bytes()))
            warnings = json.loads((own / "warnings.json").read_bytes())
            rows.append({"entry": entry, **numbers, **standing(warnings)})
        else:
            rows.append({"entry": entry, "status": "failed" if own in failed else "not finished"})
    columns = {
        name: [str(row.get(name, "")) for row in rows] for name in (*COLUMNS, *STANDING, *OWN)
    }
    write_atomically(folder / "scan.csv", as_csv(columns).encode())


def standing(warnings: Sequence[str]) -> dict[str, str]:
    """The last cells of a finished entry. They hold no comma, since pgfplots knows no quotes."""
    said = " | ".join(warning.partition("\n")[0] for warning in warnings)
    return {"status": "warned" if warnings else "ok", "warnings": said.replace(",", ";")}


def row_of(numbers: Mapping[str, Number]) -> dict[str, float]:
    errors = {column: numbers[name]["error"] or 0.0 for column, name in ERRORS.items()}
    return {name: numbers[name]["value"] for name in (*NUMBERS, *OWN)} | errors
