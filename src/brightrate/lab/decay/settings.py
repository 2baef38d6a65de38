"""What a user can say about a measured curve. What is left as None is worked out from the file."""

from dataclasses import dataclass, field
from math import inf

from brightrate.common.settings import TIME, Kind, Setting, declared
from brightrate.errors import InputError


@dataclass(frozen=True)
class Options:
    signal: str = Setting(
        "What the curve measures: population for a T1 scan, emission for a photon histogram.",
        Kind.TEXT,
        choices=("population", "emission"),
    ).field("population")
    time_column: str | None = Setting(
        "The time's column: a name, or a number from 1.", Kind.TEXT
    ).field(None)
    signal_column: str | None = Setting("The signal's column.", Kind.TEXT).field(None)
    bin_width: float | None = Setting(
        "From one channel to the next, if the file has no times.", power=TIME, above=0
    ).field(None)
    time_unit: str | None = Setting(
        "The unit of time of the model, or of the curve's file.", Kind.TEXT
    ).field(None)
    start: float | None = Setting("Where the fit begins.", power=TIME).field(None)
    stop: float | None = Setting("Where the fit ends.", power=TIME).field(None)
    table: int | None = Setting(
        "Which of the file's tables, from 1.", Kind.COUNT, at_least=1
    ).field(None)
    reference_column: str | None = Setting(
        "A trace to subtract from the signal, or none.", Kind.TEXT
    ).field(None)
    events: bool | None = Setting("The file lists photon arrival times.", Kind.FLAG).field(None)
    period: float | None = Setting("From one pulse to the next.", power=TIME, above=0).field(None)
    background: float | None = Setting("The signal's final level, if it is known.").field(None)
    calibration_points: int | None = Setting(
        "How many rows at the end to leave out.", Kind.COUNT, at_least=0
    ).field(None)

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if setting.choices and value not in setting.choices:
                allowed = " or ".join(map(repr, setting.choices))
                raise InputError(f"{name} must be {allowed}, but is {value!r}")
            if value is not None and setting.kind in (Kind.NUMBER, Kind.COUNT):
                setting.check(name, value)
        if self.period is not None and not self.emission:
            raise InputError("the period goes only with an emission signal")

    @property
    def emission(self) -> bool:
        return self.signal == "emission"

    @property
    def earliest(self) -> float:
        return -inf if self.start is None else self.start

    @property
    def latest(self) -> float:
        return inf if self.stop is None else self.stop


SETTINGS = declared(Options)


@dataclass(frozen=True)
class Notes:
    """What a fit tells its user, beside the numbers."""

    warnings: list[str] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    """What was read, and what was assumed."""
