"""A Config as commented YAML that reads back as the same Config."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from brightrate.pipeline.config.reader import is_users, typed
from brightrate.pipeline.config.schema import Config, Section
from brightrate.pipeline.config.values import as_range

HEADER = """\
# yaml-language-server: $schema=config.schema.json
# Outside `model` and `device`, the unit of rates is the slowest bright decay rate, gamma_1.
"""
APART = ("user", "scan", "manuscript")


def render(config: Config) -> str:
    return "".join(parts(config))


def parts(config: Config) -> tuple[str, str, str]:
    """The text in three: what our results depend on, the user's own, and what no archive holds."""
    ours = HEADER + "".join(f"{line}\n" for line in _lines(config, ""))
    text = ""
    if config.manuscript:
        about = Config.model_fields["manuscript"].description
        text = f"\n# {about}\nmanuscript: {_flow(config.manuscript)}\n"
    return ours, _free("user", config.user), _free("scan", config.scan) + text


def _free(name: str, value: Mapping[str, object] | Sequence[object] | None) -> str:
    if not value:
        return ""
    if isinstance(value, Sequence):
        lines = [f"- {_flow(factor, (name,))}" for factor in value]
    else:
        lines = [f"{_flow(key)}: {_flow(each, (name, key))}" for key, each in value.items()]
    head = f"\n# {Config.model_fields[name].description}\n{name}:\n"
    return head + "".join(f"  {line}\n" for line in lines)


def brief(value: object) -> str:
    """One setting, as a config would give it."""
    if isinstance(value, list) and value and all(isinstance(x, float) for x in value):
        return _grid(tuple(value))
    return "none" if value is None else value if isinstance(value, str) else _flow(value)


def portable(config: Config) -> Config:
    """The config as a study or an archive holds it, with its measured curve under data/."""
    if config.manuscript:
        config = config.model_copy(update={"manuscript": os.path.relpath(config.manuscript)})
    if config.model.decay_curve is None:
        return config
    model = config.model.model_copy(
        update={"decay_curve": f"data/{Path(config.model.decay_curve).name}"}
    )
    return config.model_copy(update={"model": model})


def _lines(section: Section, indent: str) -> Iterator[str]:
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if name in APART or value is None or (isinstance(value, Section) and not value.given()):
            continue
        if not indent:
            yield ""
        yield f"{indent}# {field.description}"
        if isinstance(value, Section):
            yield f"{indent}{name}:"
            yield from _lines(value, indent + "  ")
        elif name in ("jumps", "matrix"):
            yield f"{indent}{name}:"
            yield from (f"{indent}  - {_flow(row)}" for row in plain[name])
        elif isinstance(value, tuple):
            yield f"{indent}{name}: {_grid(value[::-1] if name == 'dt' else value)}"
        else:
            yield f"{indent}{name}: {_flow(plain[name])}"


def _grid(points: tuple[float, ...]) -> str:
    even = as_range(points)
    if len(points) < 5 or not even or even["step"] < 0:
        return _flow(list(points))
    start, stop, step = _flow(points[0]), _flow(points[-1]), even["step"].normalize()
    return f"{{start: {start}, stop: {stop}, step: {step:f}}}"


def _flow(value: object, path: tuple[str, ...] = ()) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_flow(item, path) for item in value)}]"
    if isinstance(value, dict):
        items = (f"{_flow(key)}: {_flow(item, (*path, key))}" for key, item in value.items())
        return f"{{{', '.join(items)}}}"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, str):
        bare = re.fullmatch(r"[-+]?\w[\w./+-]*", value) and value != "null"
        if bare and not (is_users(path) and typed(value) != value):
            return value
        return json.dumps(value, ensure_ascii=False)
    return repr(value) if is_users(path) else repr(value).removesuffix(".0")
