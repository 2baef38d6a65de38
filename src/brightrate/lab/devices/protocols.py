"""The three protocols for a real sensor, each declared once."""

from typing import NamedTuple

from brightrate.common.colours import BLUE, GREEN, ORANGE


class DeviceProtocol(NamedTuple):
    words: str
    """Its name in a sentence."""
    label: str
    """Its name in a legend."""
    style: str
    colour: str
    detector: str
    """What it measures with."""
    dials: tuple[str, ...]
    """The settings that a lab dials."""


# By their names in `Rates`, in device.nc, in JSON and on the command line.
DEVICE_PROTOCOLS = {
    "monitor": DeviceProtocol("monitor", "Monitor", "o-", BLUE, "meter", ("m", "gain")),
    "reset": DeviceProtocol("reset", "Plain reset", "--", ORANGE, "readout", ("period", "turn")),
    "driven": DeviceProtocol(
        "driven reset", "Driven reset", ":", GREEN, "readout", ("drive", "period", "turn")
    ),
}
SIMPLEST_FIRST = ("reset", "driven", "monitor")


def at_an_edge(protocol: str, setting: str, value: float) -> str:
    words = DEVICE_PROTOCOLS[protocol].words
    return (
        f"the {words}'s {setting} of {value:.4g} is at the edge of the search, "
        "so it is no optimum: the rate may still rise beyond it"
    )
