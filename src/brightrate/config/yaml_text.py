"""Read YAML into plain lists, dicts and strings, and write a Config as commented YAML.

Scalars stay strings, so that the schema alone decides what `1e-3`, `010` or `no` mean.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml
from yaml import Event

from brightrate.config.schema import MAIN_ONLY, Config, Section
from brightrate.config.values import as_range
from brightrate.errors import InputError

MAX_MEGABYTES = 4
MAX_VALUES = 100_000
MAX_DEPTH = 8
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse(text: str, source: str, key: str = "") -> object:
    """The one document in `text`, or None if there is none. Errors name `source` and the line.

    `key` says where in a config the document belongs, if it is only a part of one.
    """
    text = text.replace("\xa0", " ")  # as pasted from a web page
    try:
        builder = _Builder(yaml.parse(text, Loader=LOADER), source)
        return builder.document(tuple(key.split(".")) if key else ())
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        near = "".join(text.split("\n")[line - 1 : line])
        hint = "indent with spaces, not tabs" if "\t" in near else "check indents and brackets"
        problem = f"not valid YAML: {error.problem}; {hint}"
        raise InputError(f"{source}, line {line}: {problem}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def typed(text: str) -> object:
    """What an unquoted word means in the section `user`, which has no schema to decide it."""
    if re.fullmatch(r"[-+]?(0|[1-9][0-9]{0,99})", text):
        return int(text)
    if re.fullmatch(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        return float(text) if math.isfinite(float(text)) else text
    return {"true": True, "false": False}.get(text.lower(), text)


def is_users(path: tuple[str, ...]) -> bool:
    """Whether a key is in the section `user`, or in a scan's version of it."""
    words = [word for key in path for word in key.split(".") if word]
    return words[:1] == ["user"] or (words[:1] == ["scan"] and "user" in words[1:3])


class _Builder:
    """Builds from the event stream, so that limits apply before anything is expanded."""

    def __init__(self, events: Iterator[Event], source: str) -> None:
        self.events, self.source, self.count = events, source, 0
        self.anchors: dict[str, tuple[object, int]] = {}

    def document(self, path: tuple[str, ...]) -> object:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(self.value(event, path))
                if len(documents) > 1 and documents.pop() is not None:
                    raise self.error(event, "a second document begins; remove the `---` above it")
        return documents[0] if documents else None

    def value(self, event: Any, path: tuple[str, ...]) -> object:
        before = self.count
        value: object
        if len(path) > MAX_DEPTH:
            raise self.error(event, f"settings may nest {MAX_DEPTH} deep at most")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{event.anchor} has no finished anchor above")
            value, size = self.anchors[event.anchor]
            self.count += size
        elif isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null")
            value = None if empty else event.value
            if value and not event.style and is_users(path):
                value = typed(value)
            self.count += 1 + len(event.value) // 100
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, (*path, "")) for item in self.members()]
        else:
            value = self.mapping(path)
        if self.count > MAX_VALUES:
            raise self.error(event, f"over the limit of {MAX_VALUES:,} values, aliases expanded")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = value, self.count - before
        return value

    def mapping(self, path: tuple[str, ...]) -> dict[str, object]:
        result, lines = dict[str, object](), dict[str, int]()
        for event in self.members():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain word")
            where = (*path, event.value)
            if event.value in result:
                earlier = f"line {lines[event.value]} has it too"
                raise self.error(event, f"duplicate key {'.'.join(where)}; {earlier}, so keep one")
            lines[event.value] = _line(event)
            result[event.value] = self.value(next(self.events), where)
        if isinstance(merged := result.get("<<"), dict):
            del result["<<"]
            return merged | result
        return result

    def members(self) -> Iterator[Event]:
        self.count += 1
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def error(self, event: Event, message: str) -> InputError:
        return InputError(f"{self.source}, line {_line(event)}: {message}")


def _line(event: Event) -> int:
    return int(getattr(event.start_mark, "line", 0)) + 1


HEADER = """\
# yaml-language-server: $schema=config.schema.json
# Outside `model` and `device`, the unit of rates is the slowest bright decay rate, gamma_1.
"""
APART = ("user", *MAIN_ONLY)


def render(config: Config) -> str:
    return "".join(parts(config))


def parts(config: Config) -> tuple[str, str, str]:
    """The text in three: what our results depend on, the user's own, and what no archive holds."""
    ours = HEADER + "".join(f"{line}\n" for line in _lines(config, ""))
    text = "".join(
        f"\n# {Config.model_fields[key].description}\n{key}: {_flow(paths)}\n"
        for key in MAIN_ONLY
        if key != "scan" and (paths := getattr(config, key))
    )
    return ours, _free("user", config.user), _free("scan", config.scan) + text


def further(scan: Mapping[str, object], analysis: bool) -> str:
    """What an archive's config adds to the first two parts."""
    return _free("scan", scan) + ("\nanalysis: analysis\n" if analysis else "")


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
