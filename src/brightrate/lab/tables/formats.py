"""Tell a file's format, and read it into tables. The readers know nothing of decays."""

import io
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

from brightrate.common.text import decode_text
from brightrate.errors import InputError
from brightrate.lab.tables import arrays, hdf5, text
from brightrate.lab.tables.columns import Outcomes, Table
from brightrate.lab.tables.limits import MIN_ROWS, check_size

# The endings of formats that we know, and cannot read.
VENDORS = {
    "PicoQuant": ".ptu .phu .phd .pt3 .ht3 .thd",
    "Becker & Hickl": ".sdt .spc",
    "Origin": ".opj .opju",
    "Igor": ".ibw .pxp",
    "old MATLAB": ".mat",
    "LabVIEW": ".tdms",
    "Horiba": ".das",
    "old Excel": ".xls",
    "Calc": ".ods",
}


def read_tables(
    data: bytes, path: Path, one_column: bool = False, outcomes: Outcomes | None = None
) -> list[Table]:
    """Read a file's tables. Its format is known by its first bytes, whatever its name."""
    try:
        if (found := _binary(data, outcomes)) is None:
            found = _text_tables(_text(data, path), one_column, outcomes)
        if not found:
            raise InputError(f"holds no columns of {MIN_ROWS} numbers or more")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return found


def _binary(data: bytes, outcomes: Outcomes | None) -> list[Table] | None:
    try:
        if hdf5.is_hdf5(data):
            return hdf5.tables(data, outcomes)
        if arrays.is_matlab(data):
            return arrays.matlab_tables(data, outcomes)
        if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
            return arrays.netcdf_tables(data, outcomes)
        if data.startswith(b"\x93NUMPY"):
            return arrays.numpy_tables({"": data}, outcomes)
        if not data.startswith(b"PK\x03\x04"):
            return None
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(size=sum(entry.file_size for entry in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return _workbook(data, outcomes.words if outcomes else {})
            inside = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
            # Asking for the stated size stops an entry that is larger than it claims.
            members = {e.filename[:-4]: archive.open(e).read(e.file_size + 1) for e in inside}
            return arrays.numpy_tables(members, outcomes) if members else None
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise InputError(f"is damaged, and cannot be read: {error}") from None


def _text_tables(content: str, one_column: bool, outcomes: Outcomes | None) -> list[Table]:
    if outcomes is None:
        return text.tables(content, one_column)
    if (grid := text.grid(content, partial(outcomes.are_repeats, ""))) is not None:
        return arrays.arrange([arrays.Named("", grid)], outcomes)
    return text.tables(content, one_column, outcomes.words)


def _text(data: bytes, path: Path) -> str:
    if (decoded := decode_text(data)) is not None:
        return decoded
    vendor = next((name for name in VENDORS if path.suffix.lower() in VENDORS[name].split()), None)
    kind = f"is in {vendor}'s own format" if vendor else "is not a text file, nor a known format"
    raise InputError(f"{kind}; export the curve as text")


# Excel workbooks. Each sheet is laid out as freely as a text file, and is read as one.

UNCALCULATED = (
    "has formulas with no stored values; open it in a spreadsheet program and save it, "
    "which stores them"
)


def _workbook(data: bytes, words: Mapping[str, float]) -> list[Table]:
    from openpyxl import load_workbook

    found, lacking, cells = list[Table](), "", 0
    with warnings.catch_warnings(action="ignore"):  # they are about styles
        stored = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        typed = load_workbook(io.BytesIO(data), read_only=True)
        for sheet, formulas in zip(stored.worksheets, typed.worksheets, strict=True):
            lines, empty, place = list[str](), 0, f"sheet {sheet.title!r}"
            for each in sheet, formulas:
                each.reset_dimensions()  # which some programs state wrongly
            for row, written in zip(sheet.values, formulas.values, strict=True):
                check_size(rows=len(lines), size=8 * (cells := cells + len(row)))
                lines.append("\t".join(map(_as_text, row, written)))
                empty += row.count(None) - written.count(None)
            # A few, such as a total, leave out no column.
            lacking = f"{place} {UNCALCULATED}" if empty >= MIN_ROWS - 1 else lacking
            try:
                for table in text.tables("\n".join(lines), words=words):
                    found.append(replace(table, place=f"{place}, {table.place}"))
            except text.NoTable:
                continue
            except InputError as error:  # this sheet may be the very one that was meant
                raise InputError(lacking or f"{place}: {error}") from None
    if lacking and not found:
        raise InputError(lacking)
    return [replace(table, lacking=lacking) for table in found]


def _as_text(cell: object, written: object) -> str:
    if cell is None:
        return "" if written is None else "nan"  # a formula with no stored value
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell < timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
