"""Columns as a booktabs table: the `tabular` alone, so that its caption stays the author's."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Integral, Real

from brightrate.reporting.numbers import formatting

ERROR = "_se"
SPELLED = {"\\": "textbackslash", "^": "textasciicircum", "~": "textasciitilde"}
SPELLED |= {"<": "textless", ">": "textgreater", "|": "textbar"}
# What physicists type, and pdfLaTeX does not know in a text or in a formula.
TYPED = r"""
    ± pm  ∓ mp  × times  · cdot  − -  ≈ approx  ≃ simeq  ∼ sim  ≠ neq  ≤ leq  ≥ geq  ≪ ll  ≫ gg
    ∝ propto  ∞ infty  ∂ partial  ∇ nabla  √ surd  ∑ sum  ∫ int  ⟨ langle  ⟩ rangle  → to  ← gets
    ↔ leftrightarrow  ↑ uparrow  ↓ downarrow  ⊥ perp  ∥ parallel  ⊗ otimes  † dagger  ★ star
    ⋆ star  ℏ hbar  ħ hbar  ℓ ell  ′ {}'  ° {}^\circ  ε varepsilon  ϵ epsilon  φ varphi  ϕ phi
    ϑ vartheta  ς varsigma  ϱ varrho  ϖ varpi
""".split()  # noqa: RUF001, SIM905
SIGNS = dict(zip(TYPED[::2], TYPED[1::2], strict=True))
# The Greek letters that look like Latin ones have no name in TeX.
AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # noqa: RUF001
MATHS = re.compile(r"((?<!\\)\$(?:[^$\\]|\\.)+\$|\\\(.*?\\\))")


def _sign(letter: str) -> str:
    """LaTeX for a character that it does not know. Any other stays."""
    kind, plain = unicodedata.decomposition(letter), unicodedata.normalize("NFKC", letter)
    if name := SIGNS.get(letter):
        return rf"\ensuremath{{\{name}}}" if name.isalpha() else rf"\ensuremath{{{name}}}"
    if kind.startswith(("<super>", "<sub>")) and len(plain) == 1:
        return rf"\ensuremath{{{{}}{'^' if 'super' in kind else '_'}{{{_sign(plain)}}}}}"
    # The signs for micro and for ohm are Greek letters too.
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(plain[0], "")):
        name = greek[2].lower().replace("lamda", "lambda")
        named = rf"\ensuremath{{\{name if greek[1] == 'SMALL' else name.title()}}}"
        return AS_LATIN.get(plain, named)
    return letter


def _printable(latex: str) -> str:
    """A row's first [ or * would be taken by the \\\\ before it."""
    known = latex if latex.isascii() else "".join(map(_sign, latex))
    return f"{{}}{known}" if known.startswith(("[", "*")) else known


def _spelled(found: re.Match[str]) -> str:
    return f"\\{SPELLED[found[0]]}{{}}" if found[0] in SPELLED else f"\\{found[0]}"


def _as_typed(text: str) -> str:
    return re.sub(r"[\\^~<>|&%$#_{}]", _spelled, text)


def escaped(text: object) -> str:
    """Text as it was typed."""
    return _printable(_as_typed(" ".join(str(text).split())))


def with_maths(text: str) -> str:
    """The same, but for its formulas between $ and $."""
    return _around_formulas(text, _as_typed)


def as_latex(text: str) -> str:
    """An author's LaTeX. A character that could only break a table is taken as text."""
    has_commands = re.search(r"\\[A-Za-z]", text)
    breaking = r"(?<!\\)[%&#$]" if has_commands else r"(?<!\\)[%&#$_^<>|]"
    return _around_formulas(text, lambda part: re.sub(breaking, _spelled, part))


def _around_formulas(text: str, escape: Callable[[str], str]) -> str:
    parts = MATHS.split(" ".join(text.split()))
    parts[::2] = map(escape, parts[::2])
    parts[1::2] = (re.sub(r"(?<!\\)[%&#]", _spelled, part) for part in parts[1::2])
    return _printable("".join(parts))


def tabular(
    columns: Mapping[str, Sequence[object]],
    headings: Mapping[str, str] = {},
    labels: Collection[str] = (),
) -> str:
    """A column `x_se` gives the errors of `x`. `headings` are LaTeX, in place of some names. The
    columns that are `labels` get all their digits if five would not tell them apart."""
    names = [n for n in columns if not (n.endswith(ERROR) and n.removesuffix(ERROR) in columns)]
    cells = []
    for name in names:
        errors = columns.get(name + ERROR, [0] * len(columns[name]))
        shown = list(map(cell_of, columns[name], errors))
        if name in labels and len(set(shown)) < len(set(map(repr, columns[name]))):
            shown = [cell_of(value, in_full=True) for value in columns[name]]
        cells.append(shown)
    places = "".join("r" if _are_numbers(columns[name]) else "l" for name in names)
    head = [headings.get(name) or escaped(name) for name in names]
    first, *rows = (" & ".join(row) + r" \\" for row in (head, *zip(*cells, strict=True)))
    lines = [rf"\begin{{tabular}}{{{places}}}", r"\toprule", first, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _are_numbers(values: Sequence[object]) -> bool:
    return all(value is None or _is_number(value) for value in values)


def cell_of(value: object, error: object = 0, in_full: bool = False) -> str:
    """An error that is missing, or cannot be one, shows as a question mark."""
    if not (isinstance(value, Real) and _is_number(value)):
        return "--" if value is None else escaped(value)
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$-\infty$" if value < 0 else r"$\infty$"
    size = float(error) if isinstance(error, Real) and 0 < float(error) < math.inf else 0.0
    number = int(value) if isinstance(value, Integral) else float(value)
    doubt = "" if size or error == 0 else "(?)"
    return (
        f"${formatting.latex(repr(number) if in_full else formatting.text(number, size))}{doubt}$"
    )
