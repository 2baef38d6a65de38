"""The claims as a table for people."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from brightrate.errors import InputError

Row = Mapping[str, Any]

SKIPPED = ("not checked", "not applicable")
NOTE = "Of many points, the one nearest to failing is shown. SM is the supplement."


def tally(rows: Sequence[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    rest = [f", {n} {verdict}" for verdict in SKIPPED if (n := counts[verdict])]
    return f"{counts['pass']} pass, {counts['fail']} fail{''.join(rest)}"


def require_none_failed(rows: Sequence[Row], page: Path) -> None:
    if failed := [row["id"] for row in rows if row["verdict"] == "fail"]:
        raise InputError(f"these claims failed: {', '.join(failed)}; see {page}")


def cells(row: Row) -> dict[str, str]:
    """A claim's numbers as text."""

    def show(key: str, digits: int) -> str:
        return "" if row[key] is None else f"{row[key]:.{digits}g}"

    return {
        "computed": show("computed", 7 if row["expected"] else 3),
        "expected": f"{row['relation'] or ''} {show('expected', 7)}".strip(),
        "tolerance": f"{show('tolerance', 2)} ({row['reason']})"
        if row["relation"]
        else row["reason"],
    }


def markdown(rows: Sequence[Row]) -> str:
    table = [["verdict", "claim", "where", "computed", "expected", "tolerance"], ["---"] * 6]
    for row in sorted(rows, key=lambda row: row["verdict"] != "fail"):
        table.append(
            [
                row["verdict"],
                f"`{row['id']}`: {row['statement']}",
                row["where"],
                *cells(row).values(),
            ]
        )
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in table]
    return "\n".join(["# Claims", "", f"{tally(rows)}. {NOTE}", "", *lines, ""])
