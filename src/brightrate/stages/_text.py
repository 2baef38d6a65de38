"""The files that a text can use, by the names that it uses."""

import csv
import json
from dataclasses import dataclass

import numpy as np

from brightrate.engine.task import Files, Task
from brightrate.reporting.numbers.macros import own_macros, tables
from brightrate.reporting.numbers.reading import definitions, retold
from brightrate.stages._analysis import analysis

USABLE = (".pdf", ".png", ".csv", ".tex")
# An entry of the scan whose name has one of these cannot be quoted.
SPECIAL = set("$%#&~^\\,")


@dataclass(frozen=True, kw_only=True)
class TextSettings:
    """What each stage that serves a text is given."""

    name: str
    entries: list[str]
    tags: dict[str, str]
    """The state of each tag that is quoted."""


def for_text(task: Task, settings: TextSettings) -> Files:
    """Its numbers.tex is the run's, followed by the numbers of `beyond`, scripts, scan and tags."""
    own, prefix = analysis(task), f"../{settings.name}-"
    files = {
        path.removeprefix(prefix).replace("figures/fig", "fig"): data
        for path, data in task.inputs.items()
        if path.startswith(prefix) or not path.startswith("../")
    }
    # A script's number comes later, and so stays its author's if `beyond` has one of that name.
    beyond = json.loads(files.get("beyond/numbers.json", "{}"))
    numbers = "".join(f"{line}\n" for line in own_macros(beyond)) + tables(beyond, {})
    numbers += tables(json.loads(own["numbers.json"]), {}) if own else ""
    for entry in settings.entries:
        if not SPECIAL & set(entry):
            names, *rows = csv.reader(files[f"{entry}/fig2.csv"].decode().splitlines())
            points = dict(zip(names, np.array(rows, float).T, strict=True))
            numbers += tables(json.loads(files[f"{entry}/numbers.json"]), points, f"{entry}/")
    for tag, state in settings.tags.items():
        from brightrate.writing.history.tags import Tagged  # slow to import, with the config

        found = definitions(Tagged(task.folder.parent).numbers_of(tag, state))
        numbers += retold(
            {key: bodies[0] for key, bodies in found.items() if "@@" not in key}, f"@{tag}/"
        )
    usable = {name: data for name, data in (files | own).items() if name.endswith(USABLE)}
    return usable | {"numbers.tex": files["numbers.tex"] + numbers.encode()}
