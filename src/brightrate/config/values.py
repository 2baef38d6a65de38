"""The kinds of value that a setting can hold, as people type them."""

import cmath
import re
import reprlib
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from typing import Annotated

from pydantic import (
    BeforeValidator,
    Field,
    JsonValue,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from brightrate.common.arrays import MAX_LEVELS

RANGE_KEYS = ("start", "stop", "step")
# Editors that follow YAML 1.1 see 1e-3 as a string. A pattern can judge its sign, not its size.
DIGITS = r"([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?"
NUMERIC = {"type": ["number", "string"], "pattern": f"^[-+−]?{DIGITS}$"}
BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def bounded(**limits: float) -> dict[str, JsonValue]:
    """pydantic's limits, as JSON Schema spells them."""
    unsigned = limits.get("gt", limits.get("ge", -1)) >= 0
    pattern = {"pattern": f"^\\+?{DIGITS}$"} if unsigned else {}
    return {**{BOUNDS[name]: limit for name, limit in limits.items()}, **pattern}


def show(value: object) -> str:
    return "empty" if value is None else reprlib.repr(value)


def decimal(value: object) -> Decimal:
    text = str(value).replace("−", "-") if isinstance(value, str | int | float) else ""
    try:
        number = Decimal(text)
    except InvalidOperation:
        comma = isinstance(value, str) and "," in value
        hint = "; use a decimal point and no commas" if comma else ""
        raise ValueError(f"must be a finite number, but is {show(value)}{hint}") from None
    if not number.is_finite() or (number and abs(number.adjusted()) > 100):
        raise ValueError(f"must be a finite number within 1e±100, but is {show(value)}")
    return number


def entry(value: object) -> complex:
    """A real or complex number: 2, 1+2j, 0.5 - 1i."""
    text = str(value).replace("−", "-") if isinstance(value, str | int | float | complex) else ""
    try:
        number = complex(re.sub(r"\s*([-+])\s*", r"\1", re.sub(r"i(\)?)$", r"j\1", text)))
    except ValueError:
        number = cmath.nan
    if not cmath.isfinite(number):
        raise ValueError(f"must be a finite number, such as 0.5 or 1+2j, but is {show(value)}")
    return number + 0  # −0 and 0 are one setting


def _spell(number: complex) -> float | str:
    return str(number).strip("()") if number.imag else number.real


def _count(value: object) -> int:
    number = decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"must be a whole number, but is {show(value)}")
    return int(number)


def _range(value: dict[str, object], limit: int) -> list[Decimal]:
    if odd := sorted(set(value) - set(RANGE_KEYS)) or [k for k in RANGE_KEYS if k not in value]:
        problem = "unknown" if odd[0] in value else "missing"
        raise ValueError(f"a range has the keys start, stop and step, but {odd[0]} is {problem}")
    # Decimal arithmetic makes 7 steps of 0.01 the very number that 0.07 is.
    start, stop, step = (decimal(value[key]) for key in RANGE_KEYS)
    if step <= 0 or stop < start:
        raise ValueError(f"needs step > 0 and stop ≥ start, but is {start} to {stop} by {step}")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    if count > limit:
        raise ValueError(f"may have {limit:,} points, but has {count:.4g}; use a larger step")
    return [start + i * step for i in range(count)]


def as_range(points: Sequence[object]) -> dict[str, Decimal] | None:
    """The range that gives these points, if they are evenly spaced."""
    exact = list(map(decimal, points))
    gaps = {y - x for x, y in pairwise(exact)}
    return {"start": exact[0], "stop": exact[-1], "step": gaps.pop()} if len(gaps) == 1 else None


def grid(
    limit: int, *, zero: bool = False, empty: bool = False
) -> tuple[BeforeValidator, WithJsonSchema]:
    """Annotations for a list or range of distinct positive numbers, which comes out ascending."""

    def expand(value: object) -> tuple[float, ...]:
        if isinstance(value, dict):
            value = _range(value, limit)
        items = value if isinstance(value, list | tuple) else [value]
        if len(items) > limit or not (items or empty):
            raise ValueError(f"must have 1 to {limit:,} points, but has {len(items):,}")
        points = sorted(float(x if isinstance(x, Decimal) else decimal(x)) + 0 for x in items)
        if points and (points[0] < 0 or not (points[0] or zero)):
            rule = "not be negative" if zero else "be positive"
            raise ValueError(f"must {rule}, but holds {points[0]:g}")
        if twice := [x for x, y in pairwise(points) if x == y]:
            raise ValueError(f"holds {twice[0]:g} twice; keep only one")
        return tuple(points)

    point = NUMERIC | bounded(**{"ge" if zero else "gt": 0})
    sizes = {"minItems": int(not empty), "maxItems": limit, "uniqueItems": True}
    as_range = {
        "type": "object",
        "properties": {"start": point, "stop": point, "step": NUMERIC | bounded(gt=0)},
        "required": list(RANGE_KEYS),
        "additionalProperties": False,
    }
    forms = [{"type": "array", "items": point, **sizes}, as_range, point]
    return BeforeValidator(expand), WithJsonSchema({"anyOf": forms})


Number = Annotated[float, BeforeValidator(lambda x: float(decimal(x))), WithJsonSchema(NUMERIC)]
Count = Annotated[
    int, BeforeValidator(_count), WithJsonSchema(NUMERIC | {"type": ["integer", "string"]})
]
# In a file every scalar is text, so a number that another program hands over counts as text too.
Text = Annotated[
    str,
    BeforeValidator(lambda x: str(x) if isinstance(x, int | float) else x),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]
Flag = Annotated[bool, WithJsonSchema({"enum": [True, False, 0, 1, "true", "false"]})]
Entry = Annotated[
    complex,
    PlainValidator(entry),
    PlainSerializer(_spell),
    WithJsonSchema(NUMERIC | {"pattern": r"^[-+−0-9._eEijJ() ]+$"}),
]
Entries = Annotated[list[Entry], Field(min_length=1, max_length=MAX_LEVELS)]
PerLevel = Annotated[
    list[Number],
    BeforeValidator(lambda x: x if isinstance(x, list | tuple) else [x]),
    PlainSerializer(lambda x: x[0] if len(x) == 1 else x),
    WithJsonSchema({"anyOf": [NUMERIC, {"type": "array", "items": NUMERIC}]}),
]
Rows = Annotated[list[Entries], Field(min_length=1, max_length=MAX_LEVELS)]
