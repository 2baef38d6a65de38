"""A Config as commented YAML that reads back as the same Config."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from brightrate.pipeline.config.schema import Config, Section

HEADER = """\
# yaml-language-server: $schema=config.schema.json
# Outside `model` and `device`, the unit of rates is the slowest bright decay rate, gamma_1.
"""


def render(config: Config) -> str:
    return HEADER + "".join(f"{line}\n" for line in _lines(config, ""))


def portable(config: Config) -> Config:
    """The config as a study or an archive holds it, with its measured curve under data/."""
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
        if value is None or (isinstance(value, Section) and not value.given()):
            continue
        if not indent:
            yield ""
        yield f"{indent}# {field.description}"
        if isinstance(value, Section):
            yield f"{indent}{name}:"
            yield from _lines(value, indent + "  ")
        elif name == "scan":
            yield f"{name}:"
            yield from (f"  {_flow(entry)}: {_flow(each)}" for entry, each in plain[name].items())
        elif name in ("jumps", "matrix"):
            yield f"{indent}{name}:"
            yield from (f"{indent}  - {_flow(row)}" for row in plain[name])
        elif isinstance(value, tuple):
            yield f"{indent}{name}: {_grid(value[::-1] if name == 'dt' else value)}"
        else:
            yield f"{indent}{name}: {_flow(plain[name])}"


def _grid(points: tuple[float, ...]) -> str:
    gaps = {Decimal(repr(y)) - Decimal(repr(x)) for x, y in pairwise(points)}
    if len(points) < 5 or len(gaps) > 1 or min(gaps) < 0:
        return _flow(list(points))
    return (
        f"{{start: {_flow(points[0])}, stop: {_flow(points[-1])}, step: {min(gaps).normalize():f}}}"
    )


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_flow(key)}: {_flow(item)}' for key, item in value.items())}}}"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, str):
        bare = re.fullmatch(r"[-+]?\w[\w./+-]*", value) and value != "null"
        return value if bare else json.dumps(value, ensure_ascii=False)
    return repr(value).removesuffix(".0")
