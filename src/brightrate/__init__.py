"""The best Fisher-information rate of a relaxing multilevel sensor, and the protocols around it.

The names below are the whole public API. They load on first use, to keep the import quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brightrate import plot as plot
    from brightrate.common.project import SNAKEFILE as SNAKEFILE
    from brightrate.engine.opening import open_run as open_run
    from brightrate.errors import InputError as InputError
    from brightrate.lab.devices.bound import bound as bound
    from brightrate.lab.devices.device import Device as Device
    from brightrate.measured import fit_decay as fit_decay
    from brightrate.model import Sensor as Sensor
    from brightrate.protocols.direct import direct as direct
    from brightrate.protocols.direct import response as response
    from brightrate.protocols.free import free as free
    from brightrate.protocols.no_feedback import no_feedback as no_feedback
    from brightrate.protocols.optimum import optimum as optimum
    from brightrate.protocols.reset import reset as reset

__version__ = "1.5.0"

_HOMES = {
    "Device": "lab.devices.device",
    "InputError": "errors",
    "SNAKEFILE": "common.project",
    "Sensor": "model",
    "bound": "lab.devices.bound",
    "fit_decay": "measured",
    "open_run": "engine.opening",
    "plot": "plot",
    "response": "protocols.direct",
} | {name: f"protocols.{name}" for name in ("direct", "free", "no_feedback", "optimum", "reset")}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'brightrate' has no attribute {name!r}")
    home = import_module(f"brightrate.{_HOMES[name]}")
    return home if _HOMES[name] == name else getattr(home, name)


def __dir__() -> list[str]:
    return __all__
