"""The claims as a table for people."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from brightrate.common.datasets import Verdict
from brightrate.errors import InputError

SKIPPED = ("not checked", "not applicable")
NOTE = "Of many points, the last of those nearest to failing is shown. SM is the supplement."
# The paper's sections, each with its equations and its part of the supplement.
SECTIONS = {
    "The model and its best response": ("(2)", "(3)", "(4)", "(5)", "(6)", "SM I", "Rate-optimal"),
    "The bound on every strategy": ("(7)", "SM II"),
    "Direct monitoring": (
        "(8)",
        "(9)",
        "(10)",
        "(11)",
        "(12)",
        "(13)",
        "SM III",
        "SM IV",
        "Direct",
    ),
    "The numerical illustration": ("Numerical", "Fig. 2", "SM VI", "datasets"),
    "Several sensors": ("(1)", "(14)", "SM V"),
}
BEYOND = "Not in the paper"


def tally(rows: Sequence[Verdict]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    rest = [f", {n} {verdict}" for verdict in SKIPPED if (n := counts[verdict])]
    return f"{counts['pass']} pass, {counts['fail']} fail{''.join(rest)}"


def by_section(rows: Sequence[Verdict]) -> dict[str, list[Verdict]]:
    """A claim goes under the first place that it names, and those that fail come first there."""
    section_of = {place: title for title, places in SECTIONS.items() for place in places}
    any_place = re.compile(f"({'|'.join(map(re.escape, section_of))})(?![IV])")
    groups: dict[str, list[Verdict]] = {title: [] for title in (*SECTIONS, BEYOND)}
    for row in sorted(rows, key=lambda row: row["verdict"] != "fail"):
        place = any_place.search(row["where"])
        groups[section_of[place[0]] if place else BEYOND].append(row)
    return {title: group for title, group in groups.items() if group}


def require_none_failed(rows: Sequence[Verdict], page: Path) -> None:
    if failed := [row["id"] for row in rows if row["verdict"] == "fail"]:
        raise InputError(f"these claims failed: {', '.join(failed)}; see {page}")


def cells(row: Verdict) -> dict[str, str]:
    """A claim's numbers as text."""

    def show(number: float | None, digits: int) -> str:
        return "" if number is None else f"{number:.{digits}g}"

    tolerance = f"{show(row['tolerance'], 2)} ({row['reason']})"
    return {
        "at": row.get("at", ""),
        "computed": show(row["computed"], 7 if row["expected"] else 3),
        "expected": f"{row['relation'] or ''} {show(row['expected'], 7)}".strip(),
        "tolerance": tolerance if row["relation"] else row["reason"],
    }


def markdown(rows: Sequence[Verdict]) -> str:
    table = [["verdict", "claim", "where", "at", "computed", "expected", "tolerance"], ["---"] * 7]
    for row in sorted(rows, key=lambda row: row["verdict"] != "fail"):
        claim = f"`{row['id']}`: {row['statement']}"
        table.append([row["verdict"], claim, row["where"], *cells(row).values()])
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in table]
    return "\n".join(["# Claims", "", f"{tally(rows)}. {NOTE}", "", *lines, ""])
