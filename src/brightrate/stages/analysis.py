"""analysis/: what the author's scripts made, once no two results share a name."""

import json
from pathlib import PurePosixPath
from typing import NamedTuple

from brightrate.common.files import as_json, digest
from brightrate.common.zips import unzip
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.stages._analysis import ANALYSIS, KINDS

# The names of the files that we give a text.
OUR_FILES = ("fig1", "fig2", "numbers", "scan")

DECLARATION = Stage(
    roles={"analysis/contents.json": Role.CONTENTS, "analysis/numbers.json": Role.NUMBERS},
    further="analysis/",
    from_scripts=True,
)


class Settings(NamedTuple):
    folder: str


def run(task: Task, settings: Settings) -> Files:
    # Some disks, and headings in capitals, cannot tell names apart by their case.
    ours = {"number": json.loads(task.inputs["numbers.json"]), "file": OUR_FILES}
    taken = {kind: {name.lower() for name in names} for kind, names in ours.items()}
    files, numbers, owners = Files(), dict[str, object](), dict[str, str]()
    for part in (path for path in task.inputs if path.endswith(".zip")):
        script = f"{settings.folder}/{part.removeprefix('parts/script-')[:-4]}.py"
        made = unzip(task.inputs[part])
        del made[KINDS]
        own = json.loads(made.pop("numbers.json"))
        kinds = dict.fromkeys(own, "number") | {PurePosixPath(file).stem: "file" for file in made}
        for name, kind in kinds.items():
            owner = "brightrate" if name.lower() in taken[kind] else owners.get(name.lower())
            if owner:
                raise InputError(f"{script}: the name {name} is taken by {owner}; choose another")
            owners[name.lower()] = script
        files, numbers = files | made, numbers | own
    files["numbers.json"] = as_json(numbers)
    contents = {name: digest(data) for name, data in sorted(files.items())}
    files["contents.json"] = as_json(contents)
    return {ANALYSIS + name: data for name, data in files.items()}
