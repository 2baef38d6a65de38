"""Numbers as physicists print them, and columns of them as CSV."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

LARGEST_DENOMINATOR = 1000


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


def as_fraction(value: float) -> str | None:
    """As 5/9, if it is so simple a fraction to within rounding."""
    fraction = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
    is_simple = fraction.numerator < 10 * LARGEST_DENOMINATOR
    return str(fraction) if is_simple and math.isclose(fraction, value, rel_tol=1e-13) else None


def latex(number: str) -> str:
    number = number.replace(" and ", r"\mbox{ and }")
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", number)


def up(value: float) -> float:
    """Round up to two digits, for a sentence with "at most".

    >>> up(0.0010118), up(0.25)
    (0.0011, 0.25)
    """
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}"))


def as_csv(columns: Mapping[str, ArrayLike]) -> str:
    text, cells = io.StringIO(), (np.asarray(column).tolist() for column in columns.values())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return text.getvalue()
