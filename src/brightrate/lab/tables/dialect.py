"""How a file spells its cells and its numbers, worked out from a sample of its lines."""

import csv
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.errors import InputError
from brightrate.lab.tables.columns import Column

SEPARATORS = ("\t", ";", "|", ",", " ")
CELL = re.compile(r"[^\s;|,]+")
SPREADSHEET_ERROR = r"#(?:n/a|div/0!|value!|ref!|num!|name\?)"
COMMENT_MARKS = "#%!*/"
COMMENT = re.compile(rf"(?i)\s*(?!{SPREADSHEET_ERROR})([#%!*]|//)")
MISSING = re.compile(rf"-*|n/?a|nan|null|none|{SPREADSHEET_ERROR}")
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?")
# 1,234 and 1.234 alone do not show whether their mark is a decimal one.
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
# Accountants write −2.4 as (2.4).
BRACKETED = re.compile(r"\(\s*(\d[\d.,]*(e[-+]?\d+)?|[.,]\d+)\s*\)")
SPACER = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str = "."
    clocks: bool = False
    """Whether its rows have times as h:mm:ss. One in a header is no number."""
    words: Mapping[str, float] = field(default_factory=dict)
    """The words that stand for numbers in its rows."""

    def cells(self, line: str) -> list[str]:
        if self.separator == " ":
            line = line.strip().replace("\t", " ")
        if '"' in line and len(line) < csv.field_size_limit():
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        if self.separator == " ":
            return [cell for cell in line.split(" ") if cell]
        return line.split(self.separator)

    def number(self, cell: str) -> float | None:
        """The cell's value: NaN if it is marked as missing, and None if it is text."""
        if (text := _bare(cell)) in self.words:
            return self.words[text]
        if MISSING.fullmatch(text):
            return math.nan
        if (thousands := "." if self.decimal == "," else ",") in text:
            grouped = GROUPED.fullmatch(text)
            if grouped and grouped[1] == thousands:
                text = text.replace(thousands, "")
        try:
            value = float(text.replace(",", ".") if self.decimal == "," else text)
        except ValueError:
            return clock_seconds(cell) if self.clocks else None
        return value / 100 if "%" in cell else value

    def is_word(self, cell: str) -> bool:
        return _bare(cell) in self.words

    def numbers(self, line: str, places: Sequence[int] = ()) -> Sequence[float | None]:
        """The values of the cells at these places, or of all cells."""
        cells = self.cells(line)
        if places:
            cells = [cells[place] if place < len(cells) else "" for place in places]
        return list(map(self.number, cells))

    def plain_reader(self, places: Sequence[int]) -> Callable[[str], list[float]]:
        """A quick `numbers` for ordinary lines. It raises ValueError or IndexError on others."""
        separator, comma = None if self.separator == " " else self.separator, self.decimal == ","

        def read(line: str) -> list[float]:
            cells = self.cells(line) if '"' in line else line.split(separator)
            if comma:  # a point is then a thousands separator, which float must not accept
                return [float(cells[i].replace(".", "?").replace(",", ".")) for i in places]
            return [float(cells[i]) for i in places]

        return read

    def plain_rows(self, lines: Sequence[str], places: Sequence[int]) -> Floats | None:
        """What `plain_reader` gives for all of these lines at once, if each is a full row."""
        text = "".join(lines)
        if self.decimal == "," or any(mark in text for mark in f'{COMMENT_MARKS}"'):
            return None
        separator = None if self.separator == " " else self.separator
        try:
            with warnings.catch_warnings(action="error"):  # NumPy only warns of no rows at all
                rows = np.loadtxt(lines, delimiter=separator, usecols=places, ndmin=2)
        except (ValueError, Warning):
            return None
        return rows if len(rows) == len(lines) and np.isfinite(rows).all() else None


def detect(sample: Sequence[str], one_column: bool, words: Mapping[str, float]) -> Dialect:
    """The dialect under which the most lines are rows of numbers.

    `one_column` allows lines like `0,5` to be single numbers, where their first parts repeat.
    """
    lines = [line for line in sample if line.strip() and not COMMENT.match(line)]
    # Unless the rows themselves have such words, a heading "e" is no shot, and a dash is a gap.
    seen = {_bare(cell) for line in lines for cell in CELL.findall(line)} & words.keys()
    if not seen - {"-"}:
        return _of_numbers(lines, one_column)
    words = {word: value for word, value in words.items() if word != "-" or "+" in seen}
    plain = [CELL.sub(lambda cell: "1" if _bare(cell[0]) in words else cell[0], x) for x in lines]
    return replace(_of_numbers(plain, one_column), words=words)


def _of_numbers(lines: Sequence[str], one_column: bool) -> Dialect:
    numeric = {separator: _numeric_cells(lines, separator) for separator in SEPARATORS}

    def score(separator: str) -> int:
        """The rows that agree on a count of two numbers or more. Ties go to the rarer mark."""
        counts = Counter(len(row) for row in numeric[separator] if len(row) > 1)
        return max(counts.values(), default=0)

    scores = {separator: score(separator) for separator in SEPARATORS}
    if not any(scores.values()):  # one column, perhaps beside empty ones
        return Dialect(*_single(lines))
    separator = next(s for s in SEPARATORS if scores[s] >= 0.8 * max(scores.values()))
    # "1, 5" and "1,5 3,2" both split at either mark, but only one way leaves nothing over.
    if separator == "," and scores[" "] >= 0.8 * scores[","] > 0:
        loose = sum(bool(re.search(r",\s|\s,", line)) for line in lines)
        separator = "," if 2 * loose > len(lines) else " "
    if 2 * scores[separator] < sum(map(bool, numeric["\t"])):
        separator = "\t"
    elif separator == "," and one_column:
        firsts = [row[0] for row in numeric[","] if len(row) == 2 and "." not in row[0] + row[1]]
        separator = "\t" if len(set(firsts)) < 0.9 * len(firsts) else ","
    cells = [cell for row in numeric[separator] for cell in row]
    stamps = [clock_seconds(cell) for line in lines for cell in Dialect(separator).cells(line)]
    has_clocks = sum(x is not None for x in stamps) > max(len(lines) // 2, 1)
    return Dialect(separator, _decimal_mark(cells, separator), has_clocks)


def _numeric_cells(lines: Sequence[str], separator: str) -> list[list[str]]:
    """The cells of each line that are numbers. A time as h:mm:ss counts as one."""
    cells = map(Dialect(separator).cells, lines)
    rows = ([_bare(x) if clock_seconds(x) is None else "0" for x in row] for row in cells)
    return [[cell for cell in row if NUMBER.fullmatch(cell)] for row in rows]


def _single(lines: Sequence[str]) -> tuple[str, str]:
    separator = next((s for s in ";," if lines and all(s in line for line in lines)), "\t")
    cells = (_bare(cell) for line in lines for cell in line.split(separator))
    return separator, _decimal_mark([cell for cell in cells if NUMBER.fullmatch(cell)], separator)


def _bare(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-")
    text = text.strip().strip("'=\"%").strip()
    if bracketed := BRACKETED.fullmatch(text):
        text = f"-{bracketed[1]}"
    return re.sub(r"(?<=\d)d(?=[-+]\d+$)", "e", SPACER.sub("", text))


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    votes: Counter[str] = Counter()
    unclear = []
    for cell in cells:
        if EITHER.fullmatch(cell):
            unclear.append(cell)
        elif marks := re.findall("[.,]", cell):
            repeated = marks.count(marks[-1]) > 1
            votes[".,".replace(marks[-1], "") if repeated else marks[-1]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    for cell in unclear:
        if "," in cell or separator == ";":
            raise InputError(
                f"{cell!r} could be {re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}, and "
                "no other number tells which; save the file without thousands separators"
            )
    return "."


# Times that are written as h:mm:ss, with or without a date.

CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[t ])?(-?)(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)z?")
DAY = 86400


def clock_seconds(cell: str) -> float | None:
    if not (match := CLOCK.fullmatch(cell.strip().strip('"').lower())):
        return None
    date, sign, hours, minutes, rest = match.groups()
    value = 3600 * int(hours) + 60 * int(minutes) + float(rest.replace(",", "."))
    if not date:
        return -value if sign else value
    with suppress(ValueError):
        return datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp() + value
    return None


def mark_clock(column: Column, example: str) -> Column:
    """The column as a clock, if this cell of it is such a time."""
    if clock_seconds(example) is None:
        return column
    values, known = column.values.copy(), np.isfinite(column.values)
    # A time of day starts again at midnight, and a date is far from any time zero.
    values[known] += DAY * np.cumsum(np.diff(values[known], prepend=0) < -0.9 * DAY)
    values -= np.nanmin(values) if np.any(values > 365 * DAY) else 0
    return replace(column, values=values, clock=True)
