"""Numbers as physicists print them."""

import math
import re
from decimal import ROUND_CEILING, Context


def with_error(value: float, error: float) -> str:
    """0.4488(5): the Particle Data Group's rule keeps two digits of an error up to 354, else one.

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
    """With its error if it has one, and otherwise to five digits."""
    if error:
        return with_error(value, error)
    return str(value) if isinstance(value, int) else f"{value:.5g}"


def latex(number: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", number)


def up(value: float) -> float:
    """To two digits, for a sentence with "at most".

    >>> up(0.0010118), up(0.25)
    (0.0011, 0.25)
    """
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{value:.12g}"))
