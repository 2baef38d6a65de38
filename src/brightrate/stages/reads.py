"""Pick out, from what other scripts made, the results that one script reads."""

import json
from pathlib import PurePosixPath
from typing import NamedTuple

from brightrate.common.files import as_json
from brightrate.common.zips import unzip, write_zip
from brightrate.config import Script
from brightrate.engine.declaration import Stage
from brightrate.engine.task import Files, Task
from brightrate.stages._analysis import KINDS

DECLARATION = Stage(archived=False, from_scripts=True)


class Settings(NamedTuple):
    script: Script


def run(task: Task, settings: Settings) -> Files:
    script, files, index = settings.script, Files(), {}
    for part, data in task.inputs.items():
        other, made = PurePosixPath(part).stem.removeprefix("script-"), unzip(data)
        for name, kind in json.loads(made[KINDS]).items():
            path = f"analysis/{other}/{name}"
            # A script that may build its paths is known only by how they start.
            if any(
                f"{read}/".startswith(f"{path}/") or (script["reads_all"] and path.startswith(read))
                for read in script["reads"]
            ):
                index[path] = kind
                if file := kind.get("file"):
                    files[path] = made[file]
    return {task.outputs[0]: write_zip(files | {KINDS: as_json(index)})}
