"""Run one job, as its rule's shell line asks: `RECIPE LOG INPUT... -- OUTPUT...`."""

import gc
import importlib
import json
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from brightrate import environment
from brightrate.errors import InputError
from brightrate.files import digest, write_atomically
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import recipe as recipes
from brightrate.pipeline.running.software import software
from brightrate.pipeline.task import Task

PROGRESS_SECONDS = 10


def execute(
    recipe: str,
    log: Path,
    inputs: Sequence[str],
    outputs: Sequence[str],
    say: Callable[[str], None],
) -> None:
    started, folder, (stage, keys) = time.monotonic(), log.parents[1], recipes.read(recipe)

    def current() -> dict[str, object]:
        """A job that outlived a killed run must not overwrite the work of the next."""
        with suppress(LookupError):
            if recipes.write(stage, keys, values := receipts.settings(folder)) == recipe:
                return values
        raise InputError("the settings or the code changed during the run; run it again")

    values = current()
    curve = recipes.lookup(values, "curve.path")
    checksums = [receipts.checksum(Path(path)) for path in inputs if path != curve]
    task = Task(
        folder,
        {name: recipes.lookup(values, key) for name, key in keys.items()},
        [os.path.relpath(path, folder) for path in inputs if path != curve],
        [os.path.relpath(path, folder) for path in outputs],
        digest([recipe, checksums]),
        curve,
        _ticker(say),
    )
    files = importlib.import_module(f"brightrate.pipeline.stages.{stage}").run(task)
    for warning in task.warnings:
        say(f"warning: {warning}")

    current()
    made = dict(zip(task.outputs, files, strict=True))
    for name, data in made.items():
        write_atomically(folder / name, data)
    receipt = {
        "recipe": recipe,
        **software(stage),
        "inputs": checksums,
        "outputs": {name: digest(data) for name, data in made.items()},
        "seconds": round(time.monotonic() - started, 2),
        "date": time.strftime("%Y-%m-%d", time.gmtime()),
        "hardware": environment.hardware(),
    }
    write_atomically(folder / receipts.RECEIPTS / f"{log.stem}.json", json.dumps(receipt).encode())


def _ticker(say: Callable[[str], None]) -> Callable[[float], None]:
    started, due = time.monotonic(), float(PROGRESS_SECONDS)

    def progress(fraction: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - started) > due and 0 < fraction < 1:
            say(f"{fraction:.0%} done, about {elapsed * (1 / fraction - 1):.0f} s to go")
            due = 3 * elapsed

    return progress


def main(recipe: str, path: str, *files: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # writes are atomic, so Ctrl-C may act at once
    environment.prepare()
    log, split = Path(path), files.index("--")

    def note(message: str) -> None:
        with suppress(OSError), log.open("a", encoding="utf-8") as file:
            print(message, file=file)

    def say(message: str) -> None:
        print(f"{log.stem}: {message}", file=sys.stderr, flush=True)
        note(message)

    with suppress(OSError):
        log.write_bytes(b"")
    try:
        execute(recipe, log, files[:split], files[split + 1 :], say)
    except (InputError, OSError) as error:
        note(f"error: {error}")
    except Exception as error:
        note(f"{traceback.format_exc()}error: {type(error).__name__}: {error}")
    else:
        return 0
    return 1


if __name__ == "__main__":
    # Most jobs are mostly imports. Collecting garbage during those, and tearing them down after,
    # would add a fifth.
    gc.set_threshold(100_000)
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)
