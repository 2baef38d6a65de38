"""The model behind a qubit's measured T1 and T2."""

from collections.abc import Mapping

from brightrate.errors import InputError
from brightrate.pipeline.config.load import Layers


def from_measured(
    t1: float | None, t2: float | None, device: Mapping[str, object]
) -> tuple[dict[str, object], dict[str, float]]:
    """The model, and what the device gains. Heating and a leak are already in both times."""
    if t1 is None:
        raise InputError("--t2 needs --t1")
    given = Layers([], {"device": dict(device)}).validate().device.given()
    leak = given.get("leak", 0)
    # What is not one fitting number is refused with the device's other settings.
    leak = max(leak, 0) if isinstance(leak, float) else 0
    if leak * t1 >= 1:
        raise InputError(f"--t1 includes the leak, which must be below {1 / t1:g}, but is {leak:g}")
    model: dict[str, object] = {
        "rates": [(1 / t1 - leak) / (1 + 2 * given.get("thermal", 0))],
        "bright": [1],
    }
    if t2 is None:
        return model, {}
    if "dephasing" in device:
        raise InputError("--t2 sets the dephasing, so --dephasing does not go with it")
    if t2 > 2 * t1:
        raise InputError(f"--t2 may be at most twice --t1, which is {2 * t1:g}, but is {t2:g}")
    return model, {"dephasing": 1 / t2 - 1 / (2 * t1)}
