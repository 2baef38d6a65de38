"""Run one job, as its rule's shell line asks: `SPEC FOLDER LOG INPUT... --outputs OUTPUT...`.

A job that is in the store takes little more than Python's own start, so whatever only computing
needs is imported late.
"""

import gc
import json
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from brightrate import __version__
from brightrate.common.files import checksum, digest, lock, write_atomically
from brightrate.common.text import is_terminal
from brightrate.config import RunSettings
from brightrate.engine import logs, receipts, specs
from brightrate.engine.declaration import declared, job_name
from brightrate.engine.receipts import Receipt
from brightrate.engine.store import Result, Store, job_key
from brightrate.errors import InputError

OUTPUTS = "--outputs"
# Snakemake's jobs have this variable, and a command that was pasted into a shell does not.
SCHEDULED = "BRIGHTRATE_SCHEDULED"
# A long job first says how far it is after this many seconds, and then ever less often.
PROGRESS_SECONDS = 10.0
# The store must not keep a result under the name of code that did not make it.
CODE_CHANGED = "the code changed during the run; run it again"


class Execution:
    def __init__(
        self, spec: str, folder: Path, log: Path, inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        self.spec, self.folder, self.log = spec, folder, log
        self.settings = self._settings()
        # The measured curve may move, so its checksum is a setting instead.
        inputs = [path for path in inputs if path != self.settings["curve"]["path"]]
        self.inputs = {os.path.relpath(path, self.folder): checksum(Path(path)) for path in inputs}
        self.outputs = [os.path.relpath(path, self.folder) for path in outputs]
        self.stage = specs.read(spec)[0]
        self.name = job_name(self.stage, self.outputs[0])

    def run(self) -> None:
        """Take the job's files from the store, or compute them and keep them there."""
        if not declared(self.stage).stored:
            self.deliver(self.compute())
            return
        store = Store(self.folder.parent)
        key = job_key(self.spec, list(self.inputs.values()), self.outputs)
        with suppress(OSError):
            # Another run, or another entry of a scan, may be at this very job.
            lock(store.make_room(store.entry(key).with_suffix(".lock")), wait=True)
        is_forced = self.name in self.settings.get("afresh", ())
        if not is_forced and (result := store.recall(key, self.settings)):
            logs.append(self.log, logs.RECALLED)
        else:
            result = self.compute(afresh=is_forced)
            self._keep(store, key, result)
        self.deliver(result)

    def repeat(self) -> None:
        """Compute the job afresh, with its code as it now is. This is for debugging."""
        from brightrate.engine.software import used_by
        from brightrate.engine.worker import ONE_THREAD

        os.environ.update(ONE_THREAD)
        stage, keys = specs.read(self.spec)
        self.spec = specs.write(stage, keys, self.settings, used_by(stage))
        self.deliver(self.compute())

    def compute(self, afresh: bool = True) -> Result:
        """Run the stage, and write down what it was made from."""
        from brightrate.common import environment
        from brightrate.engine import software
        from brightrate.engine.task import Task, perform

        environment.prepare()
        self._started, self._next_report = time.monotonic(), PROGRESS_SECONDS
        stage, keys = specs.read(self.spec)
        used = software.used_by(stage)
        if specs.write(stage, keys, self.settings, used) != self.spec:
            raise InputError(CODE_CHANGED)
        inputs = {path: (self.folder / path).read_bytes() for path in self.inputs}
        if any(digest(data) != self.inputs[path] for path, data in inputs.items()):
            raise InputError("a result that it reads changed during the run; run it again")
        settings = specs.stage_settings(self.spec, self.settings)
        curve = self.settings["curve"]["path"]
        task = Task(
            self.folder,
            settings,
            inputs,
            self.outputs,
            curve,
            self.log,
            self._progress,
            self.say,
            afresh,
        )

        files = perform(stage, task)
        if not software.is_unchanged(used):
            raise InputError(CODE_CHANGED)
        further = self._further(files)
        receipt: Receipt = {
            "recipe": self.spec,
            "code": used["code"],
            "libraries": used["libraries"],
            "inputs": list(self.inputs.values()),
            "outputs": {path: digest(files[path]) for path in (*self.outputs, *further)},
            "warnings": task.warnings,
            "harmless": task.harmless,
            "release": __version__,
            "seconds": round(time.monotonic() - self._started, 2),
            "date": time.strftime("%Y-%m-%d", time.gmtime()),
            "hardware": environment.hardware(),
            "read": task.read,
            "tolerances": task.tolerances,
            "further": further,
        }
        if task.consulted:
            receipt["consulted"] = task.consulted
        return Result(receipt, files)

    def _further(self, files: object) -> list[str]:
        """Those of the stage's files that its rule does not name. It must have declared them."""
        if isinstance(files, dict) and files.keys() >= set(self.outputs):
            further, folder = sorted(files.keys() - self.outputs), declared(self.stage).further
            if all(folder and path.startswith(folder) for path in further):
                return further
        raise InputError(f"it must return a dict with the bytes of {', '.join(self.outputs)}")

    def _progress(self, fraction: float) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed > self._next_report and 0 < fraction < 1:
            self.say(f"{fraction:.0%} done, about {elapsed * (1 / fraction - 1):.0f} s to go")
            self._next_report = 3 * elapsed

    def _keep(self, store: Store, key: str, result: Result) -> None:
        earlier = store.find(key, self.settings)
        for path, name in earlier["outputs"].items() if earlier else ():
            if name != result.receipt["outputs"].get(path):
                self.say(
                    f"warning: {path} differs from what the same job gave before. Both are kept: "
                    f"the earlier bytes are in {store.path(name)}"
                )
        try:
            for data in result.files.values():
                store.put(data)
            for path in receipts.own_sources(result.receipt):  # before the author edits it again
                store.put_file(Path(path))
            store.remember(result.receipt)
        except OSError as error:
            self.say(f"warning: the store could not keep this job: {error.strerror}")

    def deliver(self, result: Result) -> None:
        """Write the files into the run folder, and the receipt last."""
        for warning in result.receipt["warnings"]:
            logs.append(self.log, f"warning: {warning}")  # the end of the run prints it
        self._settings()
        for path, data in result.files.items():
            if checksum(self.folder / path) != digest(data):
                for said in Store(self.folder.parent).rescue(self.folder, self.folder / path):
                    self.say(f"warning: {said}")
            write_atomically(self.folder / path, data)
        receipt = json.dumps(result.receipt).encode()
        write_atomically(self.folder / receipts.path(self.name), receipt)

    def _settings(self) -> RunSettings:
        """Read the folder's settings. A job that outlived a killed run finds others, and stops."""
        if not specs.matches(self.spec, settings := receipts.settings(self.folder)):
            raise InputError("the settings changed during the run; run it again")
        return settings

    def say(self, message: str) -> None:
        over_bar = "\r\x1b[K" if is_terminal(sys.stderr) else ""  # the bar then draws itself below
        print(f"{over_bar}{self.name}: {message}", file=sys.stderr, flush=True)
        logs.append(self.log, message)


def _execution(spec: str, folder: str, log: str, *files: str) -> Execution:
    with suppress(OSError):
        os.dup2(3, 2)  # from here on, Python speaks to the terminal and not to the log
    with suppress(OSError):
        Path(log).write_bytes(b"")
    split = files.index(OUTPUTS)
    return Execution(spec, Path(folder), Path(log), files[:split], files[split + 1 :])


def main(spec: str, folder: str, path: str, *files: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # writes are atomic, so Ctrl-C may act at once
    log = Path(path)
    try:
        _execution(spec, folder, path, *files).run()
    except (InputError, OSError) as error:
        logs.append(log, f"{logs.ERROR}{error}")
    except Exception as error:
        from traceback import format_exc

        logs.append(log, f"{format_exc()}{logs.ERROR}{type(error).__name__}: {error}")
    else:
        return 0
    return 1


if __name__ == "__main__" and SCHEDULED not in os.environ:
    _execution(*sys.argv[1:]).repeat()  # an exception then reaches the terminal, or the debugger
elif __name__ == "__main__":
    # Most jobs are mostly imports. Collecting garbage during those, and tearing them down after,
    # would add a fifth.
    gc.set_threshold(100_000)
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)
