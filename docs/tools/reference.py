"""The manual's reference pages, from the docstrings, the parser and the config's schema."""

import inspect
import re
from argparse import SUPPRESS, Action, ArgumentParser, _SubParsersAction
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pydantic.fields import FieldInfo

import brightrate
from brightrate.cli import parser as cli
from brightrate.common.settings import RATE, TIME
from brightrate.config import schema
from brightrate.config.load import flat
from brightrate.config.yaml_text import brief
from brightrate.lab.decay import settings as decay
from brightrate.lab.devices import settings as devices
from brightrate.measured import Fit

# A page is written by hand down to this line.
MARK = "<!-- The rest is generated from the code by docs/tools/refresh.py. -->"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(
        f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines
    )


def text(prose: str) -> str:
    """Plain text as Markdown, in which only `code` is markup."""
    parts = " ".join(prose.split()).split("`")
    return "`".join(
        part if i % 2 else re.sub(r"[*<_$]", r"\\\g<0>", part) for i, part in enumerate(parts)
    )


# Python.

ORDER = (
    *("Sensor", "free", "direct", "response", "reset", "no_feedback", "optimum"),
    *("Device", "bound", "fit_decay", "open_run", "InputError"),
)


def public() -> Iterator[tuple[str, Any]]:
    """Every public function and class, and the methods of those classes, by their names."""
    for name in sorted(set(brightrate.__all__) - {"SNAKEFILE", "plot"}, key=ORDER.index):
        yield name, (thing := getattr(brightrate, name))
        for key in vars(thing) if inspect.isclass(thing) else ():
            if not key.startswith("_") and inspect.isroutine(method := getattr(thing, key)):
                yield f"{name}.{key}", method
        if name == "fit_decay":
            yield "Fit.plot", Fit.plot
    yield from {"plot.fig1": brightrate.plot.fig1, "plot.fig2": brightrate.plot.fig2}.items()


def python() -> Iterator[str]:
    for name, thing in public():
        is_method = "." in name and not name.startswith("plot.")
        yield f"{'###' if is_method else '##'} `{name}`"
        if thing not in (brightrate.Sensor, brightrate.InputError):
            yield f"```python\n{_call(name, thing)}\n```"
        yield from map(_paragraph, (inspect.getdoc(thing) or "").split("\n\n"))


def _call(name: str, thing: Any) -> str:
    """The signature without its types, since the table below says more."""
    given = inspect.signature(thing).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    if thing is brightrate.Device:
        return "Device(sensor, **settings)"
    return f"{name}{inspect.Signature(bare)}".replace("'", '"')


def _paragraph(block: str) -> str:
    title, _, rest = block.partition(":\n")
    if block.startswith(">>>"):
        return f"```pycon\n{block}\n```"
    if block.startswith("    "):
        return f"> {text(block)}"  # an equation
    if title == "Returns":
        return f"**Returns:** {text(rest)}"
    if title in ("Args", "Attributes"):
        entries = re.findall(r"(?ms)^    (\w[\w, ]*): (.*?)(?=^    \w|\Z)", rest)
        rows = ([f"`{names}`", text(meaning)] for names, meaning in entries)
        return table(["argument" if title == "Args" else "attribute", "meaning"], rows)
    return text(block)


# The commands.

# Flags that several commands share stand once.
SHARED = {"model": "Flags for a model", "device": "Flags for a device"}
SHARED |= {"decay curve": "Flags for a decay curve"}


def commands() -> Iterator[str]:
    (choice,) = (each for each in cli.build()._actions if isinstance(each, _SubParsersAction))
    parsers: dict[str, ArgumentParser] = choice.choices
    for name, parser in parsers.items():
        yield f"## `brightrate {name}`"
        yield text(parser.description or "")
        groups = parser._action_groups
        own = [
            each for group in groups if group.title not in SHARED for each in group._group_actions
        ]
        if rows := list(_flags(own)):
            yield table(["argument", "meaning"], rows)
        titles = [SHARED[group.title] for group in groups if group.title in SHARED]
        if links := [f"[{title[10:]}](#{title.lower().replace(' ', '-')})" for title in titles]:
            yield f"It also takes the flags for {', '.join(links[:-1])} and {links[-1]}."
    for group in parsers["rate"]._action_groups:
        if group.title in SHARED:
            yield from (f"## {SHARED[group.title]}", text(group.description or ""))
            yield table(["flag", "meaning"], _flags(group._group_actions))


def _flags(actions: Iterable[Action]) -> Iterator[list[str]]:
    for action in actions:
        if action.default == SUPPRESS:  # --help
            continue
        value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
        value += " ..." if action.nargs == "+" else ""
        names = [f"{flag} {value}".strip() for flag in action.option_strings[:1]] or [value]
        names += action.option_strings[1:]
        meaning = (action.help or "").rstrip(".")
        meaning += f". One of {', '.join(map(str, action.choices))}" if action.choices else ""
        meaning += ". Required" if action.required and action.option_strings else ""
        yield [
            ", ".join(f"`{name}`" for name in names),
            text(meaning[:1].upper() + meaning[1:] + "."),
        ]


# The config.

OWN_UNITS = {TIME: "time_unit", RATE: schema.OWN_RATE.name}


def config() -> Iterator[str]:
    defaults = flat(schema.Config())
    defaults |= {f"device.{name}": getattr(devices.IDEAL, name) for name in devices.SETTINGS}
    declared = {f"device.{name}": setting for name, setting in devices.SETTINGS.items()}
    declared |= {f"model.{name}": setting for name, setting in decay.SETTINGS.items()}
    sections: dict[str, list[list[str]]] = {"": []}
    for key, field in _fields(schema.Config, ""):
        unit = next((each.name for each in field.metadata if isinstance(each, schema.Unit)), "")
        meaning = field.description or ""
        if setting := declared.get(key):
            unit, meaning = OWN_UNITS.get(setting.power, ""), setting.describe(with_unit=False)
        default = "" if defaults.get(key) is None else f"`{brief(defaults[key])}`"
        section, _, name = key.partition(".") if "." in key else ("", "", key)
        sections.setdefault(section, []).append([f"`{name}`", default, unit, text(meaning)])
    for section, rows in sections.items():
        yield f"## Keys of `{section}`" if section else "## Keys at the top"
        if section:
            yield text(schema.Config.model_fields[section].description or "")
        yield table(["key", "default", "unit", "meaning"], rows)


def _fields(section: type[schema.Section], prefix: str) -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, schema.Section):
            yield from _fields(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field


PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "python.md": python,
    "commands.md": commands,
    "config.md": config,
}


def renewed(name: str, page: str) -> str:
    """The page with its generated part as the code now gives it."""
    return "\n\n".join([page.partition(MARK)[0] + MARK, *filter(None, PAGES[name]())]) + "\n"
