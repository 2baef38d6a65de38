"""Run one script of the author's, and pack its results."""

import json
from pathlib import Path
from typing import NamedTuple

from brightrate.common.files import as_json
from brightrate.common.zips import unzip, write_zip
from brightrate.config import Script
from brightrate.engine import receipts, specs
from brightrate.engine.declaration import Stage
from brightrate.engine.task import Files, Task
from brightrate.stages._analysis import KINDS
from brightrate.writing.author import results, scripts
from brightrate.writing.author.run import Run

# Only a script that returns a figure depends on these.
DPI, WIDTH = "figures.dpi", "figures.width"

# Its receipt may name the author's own paths, so an archive has only what `analysis` unpacks.
DECLARATION = Stage(archived=False, from_scripts=True)


class Settings(NamedTuple):
    folder: str
    script: Script


def run(task: Task, settings: Settings) -> Files:
    (output,) = task.outputs
    name, folder = Path(output).stem.removeprefix("script-"), Path(settings.folder)
    packed = task.inputs.get(f"parts/reads-{name}.zip")
    theirs = unzip(packed) if packed else {KINDS: b"{}"}
    earlier = {
        path: results.read_back(kind, theirs.get(path, b""))
        for path, kind in json.loads(theirs[KINDS]).items()
    }
    data = Run.of(task.inputs, task.folder, earlier, settings.script)
    of_run = receipts.settings(task.folder)
    look = {key: specs.lookup(of_run, key) for key in (DPI, WIDTH)}
    present = [*settings.script["files"], *(path.name for path in folder.glob("[!.]*.py"))]
    with results.style(look[WIDTH]), scripts.running(task, folder, name, present) as make:
        made = make(data, settings.script["user"])
        files, kinds = results.as_files(made, f"{name}.py", look[DPI])
    if any(kind["kind"] == "figure" for kind in kinds.values()):
        task.consulted.update(look)
    return {output: write_zip(files | {KINDS: as_json(kinds)})}
