"""Columns as a booktabs table: the `tabular` alone, so that its caption stays the author's."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real

from brightrate.reporting.numbers import formatting

ERROR = "_se"
SPELLED = {"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde"}
SPELLED |= {"<": "textless", ">": "textgreater", "|": "textbar"}


def escaped(text: object) -> str:
    """Text as it was typed. A row's first [ or * would be taken by the \\\\ before it."""

    def spelled(found: re.Match[str]) -> str:
        return f"\\{SPELLED[found[0]]}{{}}" if found[0] in SPELLED else f"\\{found[0]}"

    plain = re.sub(r"[\\^~<>|&%$#_{}]", spelled, " ".join(str(text).split()))
    return f"{{}}{plain}" if plain.startswith(("[", "*")) else plain


def tabular(columns: Mapping[str, Sequence[object]], headings: Mapping[str, str] = {}) -> str:
    """A column `x_se` gives the errors of `x`. `headings` are LaTeX, in place of some names."""
    names = [n for n in columns if not (n.endswith(ERROR) and n.removesuffix(ERROR) in columns)]
    cells = []
    for name in names:
        errors = columns.get(name + ERROR, [0] * len(columns[name]))
        cells.append(list(map(_cell, columns[name], errors)))
    places = "".join("r" if all(map(_is_number, columns[name])) else "l" for name in names)
    head = [headings.get(name) or escaped(name) for name in names]
    first, *rows = (" & ".join(row) + r" \\" for row in (head, *zip(*cells, strict=True)))
    lines = [rf"\begin{{tabular}}{{{places}}}", r"\toprule", first, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: object, error: object) -> str:
    if not (isinstance(value, Real) and _is_number(value)):
        return "--" if value is None else escaped(value)
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$-\infty$" if value < 0 else r"$\infty$"
    size = float(error) if isinstance(error, Real) and 0 < float(error) < math.inf else 0.0
    number = int(value) if isinstance(value, Integral) else float(value)
    return f"${formatting.latex(formatting.text(number, size))}$"
