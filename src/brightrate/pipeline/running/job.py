"""Run one job, as its rule's shell line asks: `RECIPE LOG INPUT... -- OUTPUT...`.

A job that the store has takes little more than Python's own start, so this imports nothing heavy.
"""

import gc
import json
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from brightrate.errors import InputError
from brightrate.files import checksum, lock, write_atomically
from brightrate.pipeline.config.resolved import Resolved
from brightrate.pipeline.results import receipts
from brightrate.pipeline.running import recipe as recipes
from brightrate.pipeline.store import jobs
from brightrate.pipeline.store.jobs import Result
from brightrate.pipeline.store.objects import Store

# The line in a job's log by which the console knows that nothing was computed.
RECALLED = "taken from the store"


class Execution:
    def __init__(
        self, recipe: str, log: Path, inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        self.recipe, self.log, self.folder = recipe, log, log.parents[1]
        self.values = self._settings()
        # The measured curve may move, so its checksum is a setting instead.
        inputs = [path for path in inputs if path != self.values["curve"]["path"]]
        self.inputs = {os.path.relpath(path, self.folder): checksum(Path(path)) for path in inputs}
        self.outputs = [os.path.relpath(path, self.folder) for path in outputs]

    def run(self) -> None:
        if set(self.outputs) & set(receipts.ON_REQUEST):
            self.deliver(self.compute())
            return
        store = Store(self.folder.parent)
        key = jobs.fingerprint(self.recipe, list(self.inputs.values()), self.outputs)
        with suppress(OSError):
            # Another run, or another entry of a scan, may be at this very job.
            lock(store.make_room(jobs.entry(store, key).with_suffix(".lock")), wait=True)
        if self.log.stem not in self.values.get("afresh", ()) and (
            result := jobs.recall(store, key)
        ):
            self.note(RECALLED)
        else:
            result = self.compute()
            self._keep(store, key, result)
        self.deliver(result)

    def compute(self) -> Result:
        from brightrate.pipeline.running.computing import compute

        return compute(self.recipe, self.folder, self.values, self.inputs, self.outputs, self.say)

    def _keep(self, store: Store, key: str, result: Result) -> None:
        earlier = jobs.find(store, key)
        for path, name in earlier["outputs"].items() if earlier else ():
            if name != result.receipt["outputs"][path]:
                self.say(
                    f"warning: {path} differs from what the same job gave before. Both are kept: "
                    f"the earlier bytes are in {store.path(name)}"
                )
        try:
            for data in result.files.values():
                store.put(data)
            for path in receipts.own_sources(result.receipt):  # before the author edits it again
                store.put_file(Path(path))
            jobs.remember(store, result.receipt)
        except OSError as error:
            self.say(f"warning: the store could not keep this job: {error.strerror}")

    def deliver(self, result: Result) -> None:
        for warning in result.receipt["warnings"]:
            self.say(f"warning: {warning}")
        self._settings()
        for path, data in result.files.items():
            write_atomically(self.folder / path, data)
        receipt = json.dumps(result.receipt).encode()
        write_atomically(self.folder / receipts.path(self.log.stem), receipt)

    def _settings(self) -> Resolved:
        """A job that outlived a killed run must not overwrite the work of the next."""
        if not recipes.fits(self.recipe, values := receipts.settings(self.folder)):
            raise InputError("the settings changed during the run; run it again")
        return values

    def note(self, message: str) -> None:
        _append(self.log, message)

    def say(self, message: str) -> None:
        print(f"{self.log.stem}: {message}", file=sys.stderr, flush=True)
        self.note(message)


def _append(log: Path, message: str) -> None:
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        print(message, file=file)


def main(recipe: str, path: str, *files: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # writes are atomic, so Ctrl-C may act at once
    with suppress(OSError):
        os.dup2(3, 2)  # from here on, Ctrl-C leaves no traceback
    log, split = Path(path), files.index("--")
    with suppress(OSError):
        log.write_bytes(b"")
    try:
        Execution(recipe, log, files[:split], files[split + 1 :]).run()
    except (InputError, OSError) as error:
        _append(log, f"error: {error}")
    except Exception as error:
        from traceback import format_exc

        _append(log, f"{format_exc()}error: {type(error).__name__}: {error}")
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
