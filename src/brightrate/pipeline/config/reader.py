"""YAML to plain lists, dicts and strings.

Scalars stay strings, so that the schema alone decides what `1e-3`, `010` or `no` mean.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import yaml
from yaml import Event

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
        return _Builder(yaml.parse(text, Loader=LOADER), source).document(
            tuple(key.split(".")) if key else ()
        )
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        near = "".join(text.split("\n")[line - 1 : line])
        hint = "indent with spaces, not tabs" if "\t" in near else "check indents and brackets"
        raise InputError(
            f"{source}, line {line}: not valid YAML: {error.problem}; {hint}"
        ) from None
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
    """In the section `user`, or in a scan's version of it."""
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
        result: dict[str, object] = {}
        for event in self.members():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain word")
            where = (*path, event.value)
            if event.value in result:
                raise self.error(event, f"duplicate key {'.'.join(where)}; keep only one")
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
        return InputError(
            f"{self.source}, line {getattr(event.start_mark, 'line', 0) + 1}: {message}"
        )
