"""Really run a stage, and write its receipt."""

import importlib
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from brightrate import environment
from brightrate.errors import InputError
from brightrate.files import digest
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results.receipts import Receipt
from brightrate.pipeline.running import recipe as recipes
from brightrate.pipeline.running.software import is_unchanged, software
from brightrate.pipeline.store.jobs import Result
from brightrate.pipeline.task import Task
from brightrate.release import VERSION

PROGRESS_SECONDS = 10
# The store must not keep a result under the name of code that did not make it.
EDITED = "the code changed during the run; run it again"


def compute(
    recipe: str,
    folder: Path,
    values: Resolved,
    inputs: Mapping[str, str | None],
    outputs: list[str],
    say: Callable[[str], None],
) -> Result:
    """`inputs` has each file's checksum. All paths are relative to the run folder."""
    environment.prepare()
    started, (stage, keys) = time.monotonic(), recipes.read(recipe)
    used = software(stage)
    if recipes.write(stage, keys, values, used) != recipe:
        raise InputError(EDITED)
    read = {path: (folder / path).read_bytes() for path in inputs}
    if any(digest(data) != inputs[path] for path, data in read.items()):
        raise InputError("a result that it reads changed during the run; run it again")
    task = Task(
        folder,
        {name: recipes.lookup(values, key) for name, key in keys.items()},
        read,
        outputs,
        digest([recipe, list(inputs.values())]),
        values["curve"]["path"],
        _ticker(say),
    )
    made = importlib.import_module(f"brightrate.pipeline.stages.{stage}").run(task)
    if not is_unchanged(used):
        raise InputError(EDITED)
    if not isinstance(made, dict) or made.keys() != set(outputs):
        raise InputError(f"it must return a dict with the bytes of {', '.join(outputs)}")
    files = {path: made[path] for path in outputs}
    receipt: Receipt = {
        "recipe": recipe,
        "code": used["code"],
        "libraries": used["libraries"],
        "inputs": list(inputs.values()),
        "outputs": {name: digest(data) for name, data in files.items()},
        "warnings": task.warnings,
        "release": VERSION,
        "seconds": round(time.monotonic() - started, 2),
        "date": time.strftime("%Y-%m-%d", time.gmtime()),
        "hardware": environment.hardware(),
    }
    if task.read:
        receipt["read"] = task.read
    return Result(receipt, files)


def _ticker(say: Callable[[str], None]) -> Callable[[float], None]:
    started, due = time.monotonic(), float(PROGRESS_SECONDS)

    def progress(fraction: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - started) > due and 0 < fraction < 1:
            say(f"{fraction:.0%} done, about {elapsed * (1 / fraction - 1):.0f} s to go")
            due = 3 * elapsed

    return progress
