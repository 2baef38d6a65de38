"""A dotted key changes one part of a range or of a model. The rest comes from the value beneath."""

from contextlib import suppress

from brightrate.pipeline.config.schema import FORMS, Config
from brightrate.pipeline.config.values import RANGE_KEYS, as_range, decimal

# Each way to give a model, with the key that it cannot do without.
COMPANIONS = dict.fromkeys(FORMS, "bright") | {"decay_curve": "signal"}


def complete(key: tuple[str, ...], new: object, old: object) -> object:
    """`old` is None where no file has set the key. What stays incomplete is refused later."""
    if not isinstance(new, dict) or key[0] in ("user", "scan"):
        return new
    if key == ("model",):
        return _model(new, _default(key) if old is None else old)
    if new.keys() < set(RANGE_KEYS):
        return _range(_default(key) if old is None else old) | new
    return new


def _default(key: tuple[str, ...]) -> object:
    value: object = Config().model_dump(mode="json", exclude_none=True)
    for name in key:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _range(old: object) -> dict[str, object]:
    if isinstance(old, list):
        with suppress(ValueError):
            even = as_range(sorted(map(float, map(decimal, old)))) or {}
            return {part: str(value) for part, value in even.items()}
    return old if isinstance(old, dict) else {}


def _model(new: dict[str, object], old: object) -> dict[str, object]:
    if not isinstance(old, dict):
        return new
    form = next((form for form in COMPANIONS if form in new), None)
    if form is None:
        return old | new
    if COMPANIONS[form] in new or COMPANIONS[form] not in old:
        return new
    return {name: value for name, value in old.items() if name not in COMPANIONS} | new
