"""Every way in which a real sensor or its hardware can fall short. Each default is the ideal."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from brightrate.common.settings import RATE, TIME, Kind, Setting, declared

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MONITOR, RESETS = "monitor", "resets"


@dataclass(frozen=True, eq=False, kw_only=True)
class Imperfections:
    dephasing: "ArrayLike" = Setting(
        "Extra decay of each level's coherence.",
        Kind.PER_LEVEL,
        RATE,
        at_least=0,
        without="no dephasing",
    ).field(0)
    thermal: float = Setting(
        "Thermal occupation of the decay channels.", at_least=0, without="no heating"
    ).field(0)
    leak: "ArrayLike" = Setting(
        "Each level's decay into one extra level.",
        Kind.PER_LEVEL,
        RATE,
        at_least=0,
        without="no leak",
    ).field(0)
    repump: float = Setting(
        "The return from that level to the ground state.", power=RATE, at_least=0
    ).field(0)
    detuning: "ArrayLike" = Setting(
        "Each level's energy, as an angular frequency.",
        Kind.PER_LEVEL,
        RATE,
        without="no detuning",
        is_frequency=True,
    ).field(0)
    efficiency: float = Setting(
        "Detection efficiency of the meter, up to 1.",
        above=0,
        at_most=1,
        without="a perfect meter",
        only=MONITOR,
    ).field(1)
    cycle: float | None = Setting(
        "From one meter to the next, at the fastest; without it, they are continuous.",
        power=TIME,
        above=0,
        without="the fastest meter",
        only=MONITOR,
    ).field(None)
    delay: float = Setting(
        "From a reading to its correction.",
        power=TIME,
        at_least=0,
        without="no delay",
        only=MONITOR,
    ).field(0)
    smoothing: int = Setting(
        "Parts of a correction, a cycle apart.",
        Kind.COUNT,
        at_least=1,
        without="no smoothing",
        only=MONITOR,
    ).field(1)
    dead_time: float = Setting(
        "What a readout and reset takes.",
        power=TIME,
        at_least=0,
        without="no dead time",
        only=RESETS,
    ).field(0)
    readout_efficiency: float = Setting(
        "Detection efficiency of that readout, up to 1.",
        above=0,
        at_most=1,
        without="a perfect readout",
        only=RESETS,
    ).field(1)
    readout_errors: "ArrayLike | None" = Setting(
        "Or the chance that it misreads g, then the chance that it misreads the rest.",
        Kind.PAIR,
        at_least=0,
        at_most=1,
        without="a perfect readout",
        only=RESETS,
    ).field(None)
    counts: "ArrayLike | None" = Setting(
        "Or the mean photons in a shot from g, then from the rest.",
        Kind.PAIR,
        at_least=0,
        without="a perfect readout",
        only=RESETS,
    ).field(None)


SETTINGS = declared(Imperfections)
# Three ways to describe one readout.
READOUTS = ("readout_efficiency", "readout_errors", "counts")
IDEAL = Imperfections()
