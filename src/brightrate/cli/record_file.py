"""Find a record's shots, and their signs, among a file's tables."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from brightrate.common.arrays import Floats
from brightrate.common.text import counted, read_bytes
from brightrate.errors import InputError
from brightrate.lab.devices.experiments import Experiment, Shots, Signs
from brightrate.lab.devices.records import CLASSIFY, SIGNS, as_signs, looks_raw
from brightrate.lab.tables import columns
from brightrate.lab.tables.columns import I_WORDS, Q_WORDS, Column, Outcomes, Table, called
from brightrate.lab.tables.formats import read_tables
from brightrate.lab.tables.limits import MAX_COLUMNS, MAX_MEGABYTES, MIN_ROWS

SIGN = "signs?"
# Empty lines are layout, and no missing shots, if they part the rows into so many equal runs.
EQUAL_RUNS = 3


class Found(NamedTuple):
    values: Floats
    signs: Signs | None
    source: str
    order: str
    """The order of the signs, in words, if there are any."""
    warnings: list[str]


def read(
    path: Path,
    experiment: Experiment,
    wanted: str | None,
    number: int | None,
    alternate: bool,
    signs: str | None = None,
) -> Found:
    """Read the column that is `wanted`, from the table of this `number`, with the column of
    `signs`. Each may be None."""

    def are_repeats(name: str, grid: Floats) -> bool:
        # A few columns are different things, such as I and Q. A number picks one repeat.
        if grid.shape[1] < MIN_ROWS or (wanted and (wanted.strip().isdigit() or "[" in wanted)):
            return False
        is_signs = name == signs or called(Column(0, name, grid), SIGN)
        return is_signs or _holds_only_shots(experiment, grid)

    outcomes = Outcomes({**experiment.words, **SIGNS}, are_repeats)
    tables = read_tables(read_bytes(path, MAX_MEGABYTES), path, outcomes=outcomes)
    try:
        if number is not None and not 1 <= number <= len(tables):
            raise InputError(f"it has no table {number}, but {counted(len(tables), 'table')}")
        return _from_tables(
            [tables[number - 1]] if number else tables, experiment, wanted, alternate, signs
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_tables(
    tables: list[Table],
    experiment: Experiment,
    wanted: str | None,
    alternate: bool,
    of_signs: str | None,
) -> Found:
    every = [column for table in tables for column in table.columns]
    # A monitor's readings are signs themselves.
    named = [c for c in every if called(c, SIGN)] if isinstance(experiment, Shots) else []
    named = [columns.find(every, of_signs)] if of_signs else named
    rest = [column for column in every if not _is_among(column, named)] or every
    shots, *rivals = [columns.find(every, wanted)] if wanted else _choose(rest, experiment)
    warnings = [f"read column {shots}, and not {rival}; --column chooses" for rival in rivals]
    unused = (column for column in every if not _is_among(column, [shots, *named]))
    warnings += [_unused(c, experiment) for c in unused if _two_values(c.values) or _is_signs(c)]
    table = next(table for table in tables if _is_among(shots, table.columns))
    if _is_quadrature(shots, table):
        raise InputError(f"column {shots} is one half of a readout, and {CLASSIFY}")
    source, each = f"column {shots}", len(shots.values) // shots.repeats
    if shots.repeats > 1:
        source = f"{shots.repeats:,} repeats of {each:,} shots, row by row"
    if named := [column for column in named if column is not shots]:
        signs = _signs_of(table, named)
        order = f"from column {signs}"
        if (pair := _two_values(signs.values)) and of_signs and not _is_signs(signs):
            warnings.append(
                f"in column {signs}, {pair[1]:g} was taken for +; if it is -, so is θ's sign"
            )
            signs = replace(signs, values=np.sign(signs.values - np.mean(pair)))
        return Found(shots.values, _checked(signs, shots.values), source, order, warnings)
    if not alternate:
        return Found(shots.values, None, source, "", warnings)
    if shots.repeats > 1 and each % 2:
        raise InputError(
            f"each repeat has {each:,} shots, an odd number, so the next may begin with either "
            "sign; save the signs too, as an array named sign"
        )
    values, of_gaps = _with_gaps(shots.values, table)
    return Found(
        values, as_signs(None, True, len(values)), source, "+, -, +, -", warnings + of_gaps
    )


def _two_values(values: Floats) -> tuple[float, float] | None:
    """The smaller and the larger, if there are just two."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return (low, high) if low < high and not np.any((low < values) & (values < high)) else None


def _is_signs(column: Column) -> bool:
    values = column.values
    return bool(np.all((values == 1) | (values == -1) | np.isnan(values)))


def _unused(column: Column, experiment: Experiment) -> str:
    flag, holds = (
        ("--sign-column", "signs") if isinstance(experiment, Shots) else ("--column", "readings")
    )
    name = shlex.quote(column.name or str(column.number))
    return (
        f"column {column} is unused, and has no more than two values. If those are the {holds}, "
        f"this θ is wrong: give {flag} {name}"
    )


def _is_among(column: Column, others: list[Column]) -> bool:
    return any(column is other for other in others)


def _choose(found: list[Column], experiment: Experiment) -> list[Column]:
    """The only column whose values suit the readout, and then any booleans or letters that do too.

    Beside a column of numbers, those are more likely a mark on each shot.
    """
    if len(found) == 1:
        return found
    suiting = [c for c in found if _suits(experiment, c.values) and not columns.counts_up(c)]
    if len(suiting) == 1 or sum(not column.of_words for column in suiting) == 1:
        return sorted(suiting, key=lambda column: column.of_words)
    is_raw = not suiting and any(looks_raw(c.values) and not columns.counts_up(c) for c in found)
    advice = "choose with --column, or --table"
    if is_raw or (suiting and all(called(c, f"{I_WORDS}|{Q_WORDS}") for c in suiting)):
        advice = CLASSIFY
    raise InputError(
        f"{'several' if suiting else 'none'} of its columns hold {experiment.values}: "
        f"{columns.listed(suiting or found)}; {advice}"
    )


def _suits(experiment: Experiment, values: Floats) -> bool:
    """Nearly all must, so that one bad value is reported as such, and not as a lack of columns."""
    return bool(experiment.suits(values).sum() > 0.9 * np.isfinite(values).sum())


def _holds_only_shots(experiment: Experiment, grid: Floats) -> bool:
    """Photon counts are whole numbers, but so is an index beside them."""
    lines = grid if len(grid) < grid.shape[1] else grid.T
    has_index = any(columns.counts_up(Column(0, "", line)) for line in lines[:MAX_COLUMNS])
    return bool(np.all(experiment.suits(grid) | np.isnan(grid))) and not has_index


def _is_quadrature(column: Column, table: Table) -> bool:
    """A digitiser's I and Q are whole numbers, and could pass for photon counts."""
    has_both = all(any(called(c, half) for c in table.columns) for half in (I_WORDS, Q_WORDS))
    return has_both and called(column, f"{I_WORDS}|{Q_WORDS}") and looks_raw(column.values)


def _signs_of(table: Table, named: list[Column]) -> Column:
    beside = [column for column in named if _is_among(column, table.columns)]
    if len(beside) != 1:
        raise InputError(
            f"the signs must be one column beside the shots, and as long, but are in "
            f"{columns.listed(beside or named)}{'' if beside else ' of another table'}"
        )
    return beside[0]


def _checked(signs: Column, shots: Floats) -> Signs | None:
    """A shot that is missing needs no sign."""
    values = signs.values
    if (is_missing := np.isnan(shots)).any():
        values = np.where(is_missing, 1, values)
    try:
        return as_signs(values, False, len(shots))
    except InputError as error:
        raise InputError(f"column {signs}: {error}") from None


def _with_gaps(values: Floats, table: Table) -> tuple[Floats, list[str]]:
    """A spreadsheet saves a missing shot as an empty line, which must keep its place."""
    runs = np.diff(table.empty_lines, prepend=0, append=len(values))
    if len(runs) == 1 or (len(runs) >= EQUAL_RUNS and not np.ptp(runs)):
        return values, []
    warning = (
        f"each empty line among the shots ({len(runs) - 1:,} in all) was taken for a missing one, "
        "which used up a sign. If no shot is missing there, θ is wrong: delete the line"
    )
    return np.insert(values, table.empty_lines, np.nan), [warning]
