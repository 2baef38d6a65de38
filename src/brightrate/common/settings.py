"""One declaration for a setting, from which its flag, config key, schema and checks all follow.

A setting is a field of a dataclass: see `settings.py` in `lab/devices/` and `lab/decay/`. The
parser reads them, so they import nothing heavy.
"""

from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import TypeVar

from brightrate.errors import InputError

Value = TypeVar("Value")

# Keeps C = sum(weight / rate^2) and its relatives far from overflow.
MAX_MAGNITUDE = 1e50
# A setting's unit, as a power of the unit of time.
TIME, RATE = 1, -1


class Kind(Enum):
    NUMBER = auto()
    COUNT = auto()
    PER_LEVEL = auto()
    """One number, or one for each excited level."""
    PAIR = auto()
    """One number for the ground state, and one for the rest."""
    TEXT = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Setting:
    help: str
    kind: Kind = Kind.NUMBER
    power: int = 0
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    without: str = ""
    """For a device: the budget's row in which this imperfection is removed, if it has one."""
    only: str = ""
    """For a device: the one kind of protocol that it affects, if it leaves the sensor alone."""
    is_frequency: bool = False
    """For a rate: whether it is an angular frequency, which has cycles and so may be in Hz."""

    def field(self, default: Value) -> Value:
        return field(default=default, metadata={"setting": self})

    def check(self, name: str, value: float) -> None:
        holds = (
            abs(value) < MAX_MAGNITUDE
            and (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
            and (self.kind is not Kind.COUNT or value % 1 == 0)
        )
        if not holds:
            raise InputError(f"{name} must be {self._rule()}, but is {value:g}")

    def _rule(self) -> str:
        if self.kind is Kind.COUNT:
            return f"a whole number from {self.at_least} up"
        if self.at_most is not None:
            low = f"above {self.above}" if self.at_least is None else f"at least {self.at_least}"
            return f"{low} and at most {self.at_most}"
        if self.above is not None:
            return "positive and finite" if self.above == 0 else f"finite and above {self.above}"
        if self.at_least == 0:
            return "finite and not negative"
        return f"finite and at least {self.at_least}" if self.at_least else "finite"

    def describe(self, with_unit: bool = True) -> str:
        """Its help, with its unit and its shape."""
        unit = {TIME: " A time.", RATE: " A rate."}.get(self.power, "") if with_unit else ""
        shape = " One number, or one for each level." if self.kind is Kind.PER_LEVEL else ""
        return self.help + unit + shape


def declared(settings: type) -> dict[str, Setting]:
    """The settings of a dataclass, by name."""
    return {each.name: each.metadata["setting"] for each in fields(settings)}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
