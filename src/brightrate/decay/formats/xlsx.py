"""Excel workbooks. Each sheet is laid out as freely as a text file, and is read as one."""

import io
import warnings
from dataclasses import replace

from brightrate.decay.formats import text
from brightrate.decay.limits import check_size
from brightrate.decay.table import Table
from brightrate.errors import InputError


def tables(data: bytes) -> list[Table]:
    from openpyxl import load_workbook

    found, errors, cells = [], [], 0
    with warnings.catch_warnings(action="ignore"):  # they are about styles
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # which some programs state wrongly
            lines: list[str] = []
            for row in sheet.iter_rows(values_only=True):
                check_size(rows=len(lines), size=8 * (cells := cells + len(row)))
                lines.append("\t".join(" ".join(str("" if x is None else x).split()) for x in row))
            try:
                tables = text.tables("\n".join(lines))
            except text.NoTable:
                continue
            except InputError as error:
                errors.append(InputError(f"sheet {sheet.title!r}: {error}"))
                continue
            found += [replace(t, place=f"sheet {sheet.title!r}, {t.place}") for t in tables]
    if errors:  # a sheet that went wrong may be the very one that was meant
        raise errors[0]
    return found
