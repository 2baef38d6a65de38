"""The files that show a script's table or dataset: CSV, LaTeX and NetCDF."""

import copy
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from brightrate.common.files import Files
from brightrate.engine.netcdf import FORMAT_VERSION
from brightrate.errors import InputError
from brightrate.reporting.numbers.formatting import as_cell
from brightrate.reporting.numbers.tabular import as_latex, cell_of, escaped, tabular, with_maths

# The styles of a web page that pandas can turn into LaTeX, and the parts of such a page.
CONVERTED = ("background-color", "color", "font-style", "font-weight")
WEB_PARTS = ("table", "caption", "thead", "tbody", "tr", "th", "td")
# A text that lacks the packages for a table's colours gets it plain, and this line in its log.
WITHOUT_COLOURS = r"""\begingroup
\ifdefined\cellcolor\ifdefined\definecolorset\let\brColours\relax\fi\fi
\ifdefined\brColours\else\typeout{brightrate: no colours in NAME}%
\providecommand\cellcolor{}\renewcommand\cellcolor[2][]{}%
\providecommand\color{}\renewcommand\color[2][]{}\fi
"""


def table(name: str, result: Any) -> Files:
    """Of a DataFrame, a Series or a Styler."""
    is_styled = not isinstance(result, pd.DataFrame | pd.Series)
    given = pd.DataFrame(result.data if is_styled else result)
    if given.columns.empty:
        raise InputError(f"the table {name} is empty")
    flat = given.set_axis(list(map(_heading, given.columns)), axis="columns")
    # Rows that are only counted, from 0 and with no name, have no labels to show.
    is_counted = given.index.dtype.kind == "i" and given.index.equals(pd.RangeIndex(len(given)))
    labels = given.index.nlevels if any(given.index.names) or not is_counted else 0
    if labels:
        flat = flat.reset_index(allow_duplicates=True)
        flat.columns = list(map(_heading, flat.columns))
    if not flat.columns.is_unique:
        twice = flat.columns[flat.columns.duplicated()][0]
        raise InputError(f"two columns of the table {name} have the name {twice}")
    if is_styled:
        text = _styled(name, result)
    else:
        cells = {key: _cells(flat[key]) for key in flat}
        names = zip(flat.columns[:labels], given.index.names, strict=False)
        headings = {key: " " for key, own in names if own is None}
        if labels and (across := _heading(tuple(filter(None, given.columns.names)))):
            last = flat.columns[labels - 1]  # as in a pivot table, whose corner names both
            headings[last] = escaped(f"{headings.get(last, last)} \\ {across}")
        text = tabular(cells, headings, labels=flat.columns[:labels].tolist())
    return {f"{name}.csv": _csv(flat), f"{name}.tex": text.encode()}


def _heading(label: object) -> str:
    return " ".join(map(str, label if isinstance(label, tuple) else [label])).strip()


def _cells(column: pd.Series) -> list[object]:
    present = column.dropna()
    if column.dtype.kind == "M" and present.equals(present.dt.normalize()):
        column = column.dt.date
    elif (
        column.dtype.kind == "f"
        and column.hasnans
        and present.abs().le(2**53).all()
        and present.mod(1).eq(0).all()
    ):
        column = column.astype("Int64")  # whole numbers, which a missing one made floats
    return [None if cell is pd.NA or cell is pd.NaT else cell for cell in column.tolist()]


def _csv(flat: pd.DataFrame) -> bytes:
    columns = {
        as_cell(str(name)): (
            column if column.dtype.kind in "biufM" else column.astype(object).map(as_cell, "ignore")
        )
        for name, column in flat.items()
    }
    return str(pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")).encode()


def _styled(name: str, styler: Any) -> str:
    """pandas hands each cell to a template, and on their way there we make them safe."""
    template = styler.template_latex

    class SafeTemplate:
        globals = template.globals

        def render(self, **parts: Any) -> str:
            for cell in (cell for row in (*parts["head"], *parts["body"]) for cell in row):
                shown, value = cell.get("display_value", ""), cell.get("value")
                is_data = cell["type"] == "td" and isinstance(value, str) and shown == value
                cell["display_value"] = (with_maths if is_data else as_latex)(str(shown))
                if (
                    isinstance(value, float)
                    and value
                    and shown == f"{value:.6f}"
                    and not float(shown)
                ):
                    cell["display_value"] = cell_of(value)  # pandas' default has no powers of ten
                cell["cellstyle"] = list(_styles(name, cell.get("cellstyle", ())))
            rules = parts["table_styles"] or ()
            parts["table_styles"] = [each for each in rules if _is_for_latex(each["selector"])]
            if isinstance(parts["caption"], str):
                parts["caption"] = as_latex(parts["caption"])
            return str(template.render(**parts))

    # pandas works on a copy, which takes its template from this one or from its class.
    safe = copy.deepcopy(styler)
    safe.template_latex = SafeTemplate()
    safe.__class__ = type("Styler", (type(styler),), {"template_latex": safe.template_latex})
    text: str = safe.to_latex(hrules=True, convert_css=True, multirow_align="naive")
    if re.search(r"\\(?:cell)?color\b", text):
        return f"{WITHOUT_COLOURS.replace('NAME', name)}{text}\\endgroup\n"
    return text


def _is_for_latex(selector: str) -> bool:
    return selector.isidentifier() and selector not in WEB_PARTS


def _styles(name: str, styles: Any) -> Iterator[tuple[str, str]]:
    for key, value in ((key, str(value)) for key, value in styles):
        if key.isalpha() and (not value or value.startswith(("{", "[", "--"))):
            yield key, value if "--latex" in value else f"{value}--latex"
        elif key in CONVERTED:
            yield key, value
        else:
            raise InputError(
                f"LaTeX has no style {key}, which the table {name} asks for; it has "
                f"{', '.join(CONVERTED)}"
            )


def dataset(name: str, given: xr.Dataset) -> Files:
    if not given.data_vars:
        raise InputError(f"the dataset {name} is empty")
    several = [key for key in given.dims if isinstance(given.indexes.get(key), pd.MultiIndex)]
    flat = given.drop_encoding().reset_index(several)
    classic = xr.Dataset(
        attrs=_attributes(given) | {"format_version": FORMAT_VERSION, "config": "{}"}
    )
    for key, variable in flat.variables.items():
        for ending, values in _classic(variable).items():
            place = classic.coords if key in flat.coords else classic
            place[f"{key}{ending}"] = variable.dims, values, _attributes(variable)
    try:
        classic.to_netcdf(path := Path(".dataset.nc"), engine="netcdf4", format="NETCDF3_64BIT")
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"NetCDF cannot hold the dataset {name}: {error}") from None
    files = {f"{name}.nc": path.read_bytes()}
    if len(given.sizes) == 1:
        files[f"{name}.csv"] = _csv(flat.to_dataframe().reset_index())
    return files


def _classic(variable: xr.Variable) -> dict[str, Any]:
    """Its values in the types of the classic format, each with an ending for its name."""
    values = np.asarray(variable.values)
    if values.dtype.kind == "c":
        return {"_real": values.real, "_imag": values.imag}
    if values.dtype.kind == "O":
        return {"": values.astype(str)}
    if values.dtype.kind in "iu":
        # Its whole numbers have a sign, and 32 bits. A float holds 53 exactly.
        fits = not values.size or -(2**31) < int(values.min()) <= int(values.max()) < 2**31
        is_kept = values.dtype.kind == "i" and fits
        return {"": values if is_kept else values.astype(np.int32 if fits else float)}
    return {"": values.astype(np.float32) if values.dtype == np.float16 else values}


def _attributes(holder: xr.Dataset | xr.Variable) -> dict[str, object]:
    """Each that is neither a text nor numbers becomes a text."""

    def is_plain(value: object) -> bool:
        parts = value if isinstance(value, list | tuple | np.ndarray) else [value]
        return isinstance(value, str) or all(isinstance(x, int | float | np.number) for x in parts)

    # xarray writes the unit of dates and durations itself.
    is_time = isinstance(holder, xr.Variable) and holder.dtype.kind in "mM"
    own = {k: v for k, v in holder.attrs.items() if not (is_time and k in ("units", "calendar"))}
    return {key: value if is_plain(value) else str(value) for key, value in own.items()}
