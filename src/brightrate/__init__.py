"""The best Fisher-information rate of a relaxing multilevel sensor, and the protocols around it.

The names below are the whole public API. They load on first use, to keep the import quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from brightrate.release import VERSION

if TYPE_CHECKING:
    from brightrate.devices.bound import bound
    from brightrate.devices.device import Device
    from brightrate.errors import InputError
    from brightrate.measured import fit_decay
    from brightrate.model import Sensor
    from brightrate.pipeline.results.opening import open_run
    from brightrate.protocols.direct import direct
    from brightrate.protocols.free import free
    from brightrate.protocols.no_feedback import no_feedback
    from brightrate.protocols.optimum import optimum
    from brightrate.protocols.reset import reset

__version__ = VERSION
__all__ = [
    "Device",
    "InputError",
    "Sensor",
    "bound",
    "direct",
    "fit_decay",
    "free",
    "no_feedback",
    "open_run",
    "optimum",
    "reset",
]

_HOMES = {name: f"protocols.{name}" for name in __all__} | {
    "Device": "devices.device",
    "bound": "devices.bound",
    "fit_decay": "measured",
    "InputError": "errors",
    "Sensor": "model",
    "open_run": "pipeline.results.opening",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'brightrate' has no attribute {name!r}")
    return getattr(import_module(f"brightrate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
