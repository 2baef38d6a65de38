"""The page of what lies beyond the paper."""

import json
from pathlib import Path

from brightrate.pipeline.results import store
from brightrate.pipeline.task import Task
from brightrate.publication.beyond import page


def run(task: Task) -> list[bytes]:
    pngs = [name for name in task.inputs if name.endswith(".png")]
    images = {Path(name).stem: (task.folder / name).read_bytes() for name in pngs}
    claims = json.loads((task.folder / "beyond" / "claims.json").read_bytes())
    return [page(task.settings["name"], store.datasets(task), claims, images).encode()]
