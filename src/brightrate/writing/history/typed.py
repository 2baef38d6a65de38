"""Numbers that an author typed by hand, and that the results have since left behind."""

import math
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from brightrate.common.text import decode_text
from brightrate.reporting.numbers.changes import Change
from brightrate.writing.manuscript.source import without_comments

# With fewer digits, too many numbers would agree by chance. A fraction must agree exactly.
FEWEST_DIGITS = 3
TYPED = re.compile(
    r"(?<![\w.])(?:(?P<top>\d+)\s*/\s*(?P<bottom>\d+)|\\[dt]?frac\s*\{?(?P<over>\d+)\}?\s*\{(?P<under>\d+)\}"
    r"|(?P<digits>\d+\.?\d*)(?:\s*(?:\\times\s*10\^|e)\{?(?P<power>-?\d{1,2})\}?)?(?P<per_cent>\\%)?)(?!\.?\d)"
)


class Typed(NamedTuple):
    file: str
    line: int
    text: str
    name: str
    """Of the number whose old value it is."""


def stale(texts: Mapping[str, bytes], changes: Mapping[str, Change]) -> Iterator[Typed]:
    values = {
        name: (old["value"], new["value"])
        for name, (old, new) in changes.items()
        if old and new and not isinstance(old["value"], list) and not isinstance(new["value"], list)
    }
    for file in (name for name in texts if name.endswith(".tex")):
        for line, text in enumerate((decode_text(texts[file]) or "").split("\n"), start=1):
            for found in TYPED.finditer(without_comments(text)):
                names = (
                    n for n, (old, new) in values.items() if _is(found, old) and not _is(found, new)
                )
                if name := next(names, None):
                    yield Typed(file, line, found[0], name)


def _is(typed: re.Match[str], value: float) -> bool:
    """Whether the value, at the digits that were typed, is this number."""
    if not typed["digits"]:
        top, bottom = int(typed["top"] or typed["over"]), int(typed["bottom"] or typed["under"])
        return math.isclose(top, value * bottom, rel_tol=1e-12) and top != bottom
    number = Decimal(typed["digits"]).scaleb(int(typed["power"] or 0) - 2 * bool(typed["per_cent"]))
    _, digits, place = number.as_tuple()
    return len(digits) >= FEWEST_DIGITS and abs(float(number) - value) <= 0.5 * 10.0 ** int(place)
