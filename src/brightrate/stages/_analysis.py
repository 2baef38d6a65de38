"""The results of the author's scripts, for a stage that has analysis/contents.json as an input."""

import json
from pathlib import Path

from brightrate.common.files import digest
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError

# The folder of those results. No rule can name its files, since the scripts choose their names.
ANALYSIS = "analysis/"
# In the zip of a script's results: how each of them can be read back.
KINDS = "kinds.json"


def analysis(task: Task) -> Files:
    """Each file by its name. No rule can name them, so the list of checksums stands for them."""
    files = {}
    for name, checksum in json.loads(task.inputs.get(f"{ANALYSIS}contents.json", "{}")).items():
        path = ANALYSIS + name
        on_disk = task.folder / ANALYSIS / Path(name).name
        files[name] = task.further.get(path) or on_disk.read_bytes()
        if digest(files[name]) != checksum:
            raise InputError(f"{path} changed during the run; run it again")
    return files
