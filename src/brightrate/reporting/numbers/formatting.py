"""Numbers as physicists print them, and columns of them as CSV."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from numbers import Real
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike

LARGEST_DENOMINATOR = 1000
# An amplitude is written exactly if it is a ratio of such numbers as 9 and 3√2.
LARGEST_ROOT = 100
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
KET = re.compile(r"\|μ([₀-₉]+)⟩")


def with_error(value: float, error: float) -> str:
    """Print 0.4488(5). By the Particle Data Group's rule, an error up to 354 keeps two digits.

    >>> with_error(0.44884, 0.00054), with_error(0.827, 0.119), with_error(0.827, 0.0967)
    ('0.4488(5)', '0.83(12)', '0.83(10)')
    """
    mantissa, exponent = f"{error:.2e}".split("e")
    place = int(exponent) - (float(mantissa) < 3.55)
    digits = 10 if float(mantissa) >= 9.5 else round(error / 10.0**place)
    power = math.floor(math.log10(max(abs(value), error)))
    if place <= 0 and power >= -4:
        return f"{value:.{-place}f}({digits})"
    return f"{value / 10.0**power:.{max(power - place, 0)}f}({digits})e{power}"


def text(value: float, error: float = 0.0) -> str:
    """Print a value with its error if it has one, and otherwise to five digits."""
    if error:
        return with_error(value, error)
    return str(value) if isinstance(value, int) else f"{value:.5g}"


def as_list(values: Sequence[float]) -> str:
    """As in a sentence: 0.1, 0.05 and 0.02."""
    *first, last = map(text, values) if len(values) else [""]
    return f"{', '.join(first)} and {last}" if first else last


def as_power(count: int) -> str:
    """20000 as 2e4, with all of its digits."""
    return f"{Decimal(count).normalize():e}".replace("e+", "e").removesuffix("e0")


def as_fraction(value: float, denominator: int = LARGEST_DENOMINATOR) -> Fraction | None:
    """As 5/9, if it is so simple a fraction to within rounding."""
    fraction = Fraction(value).limit_denominator(denominator)
    is_simple = fraction.numerator < 10 * denominator
    return fraction if is_simple and math.isclose(fraction, value, rel_tol=1e-13) else None


def as_ket(amplitudes: Sequence[float]) -> str:
    """A state with these positive amplitudes on the decay modes, exactly if they are simple.

    >>> as_ket([0.5**0.5, 0.5**0.5 / 9]), as_ket([0.6, 0.8]), as_ket([1]), as_ket([0.3, math.e])
    ('(9|μ₁⟩ + |μ₂⟩)/(9√2)', '(3|μ₁⟩ + 4|μ₂⟩)/5', '|μ₁⟩', '0.3|μ₁⟩ + 2.7183|μ₂⟩')
    """
    *factors, divisor = _exactly(amplitudes) or [*map(text, amplitudes), "1"]
    terms = " + ".join(
        f"{'' if factor == '1' else factor}|μ{str(mode).translate(SUBSCRIPTS)}⟩"
        for mode, factor in enumerate(factors, start=1)
    )
    if divisor == "1":
        return terms
    return f"({terms})/({divisor})" if "√" in divisor[1:] else f"({terms})/{divisor}"


def _exactly(amplitudes: Sequence[float]) -> list[str] | None:
    """Each one's numerator, and then their common denominator."""
    squares = [as_fraction(amplitude**2, LARGEST_DENOMINATOR**2) for amplitude in amplitudes]
    simple = [square for square in squares if square]
    common = math.lcm(*(square.denominator for square in simple))
    roots = [_root(int(square * common)) for square in (*simple, Fraction(1))]
    return [root for root in roots if root] if all(squares) and all(roots) else None


def _root(square: int) -> str | None:
    for radicand in range(1, LARGEST_ROOT + 1):
        factor = math.isqrt(square // radicand)
        if factor**2 * radicand == square and factor <= LARGEST_DENOMINATOR:
            return str(factor) if radicand == 1 else f"{'' if factor == 1 else factor}√{radicand}"
    return None


def latex(number: str) -> str:
    number = number.replace(" and ", r"\mbox{ and }")
    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", number)
    number = re.sub(r"√(\d+)", r"\\sqrt{\1}", number)
    return KET.sub(lambda ket: rf"|\mu_{{{normalize('NFKC', ket[1])}}}\rangle", number)


def ascii_only(number: str) -> str:
    """For a PDF's bookmarks, which hold no maths."""
    number = re.sub(r"√(\d+)", r"sqrt(\1)", number)
    return KET.sub(lambda ket: f"|mu{normalize('NFKC', ket[1])}>", number)


def up(value: float) -> float:
    """Round up to two digits, for a sentence with "at most".

    >>> up(0.0010118), up(0.25)
    (0.0011, 0.25)
    """
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}"))


def as_cell(value: object) -> object:
    """A spreadsheet would run a text that begins like a formula. After an apostrophe it does not.

    >>> as_cell("=1+1"), as_cell(-1.5)
    ("'=1+1", -1.5)
    """
    is_formula = not isinstance(value, Real) and str(value).lstrip().startswith(tuple("=+-@"))
    return f"'{value}" if is_formula else value


def as_csv(columns: Mapping[str, ArrayLike]) -> str:
    text, cells = io.StringIO(), (np.asarray(column).tolist() for column in columns.values())
    rows = [columns, *zip(*cells, strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue()
