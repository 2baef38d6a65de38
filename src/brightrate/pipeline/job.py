"""Run one planned job: `python -m brightrate.pipeline.job FOLDER NAME FINGERPRINT`."""

import importlib
import json
import os
import platform
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from brightrate.errors import InputError
from brightrate.pipeline import state
from brightrate.pipeline.fingerprint import digest, software
from brightrate.pipeline.task import Task

PROGRESS_SECONDS = 2


def execute(folder: Path, name: str, fingerprint: str, say: Callable[[str], None]) -> None:
    started = time.monotonic()
    plan = state.load_plan(folder)
    job = _planned(plan, name, fingerprint)
    for need in job.needs:
        if reason := state.fault(folder, plan[need]):
            raise InputError(f"{need} is out of date ({reason}); run the same command again")

    inputs = [output for need in job.needs for output in plan[need].outputs]
    task = Task(folder, job.settings, inputs, job.outputs, fingerprint, job.context, _ticker(say))
    files = importlib.import_module(f"brightrate.pipeline.stages.{job.stage}").run(task)
    for warning in task.warnings:
        say(f"warning: {warning}")

    # A job that outlived a killed run must not overwrite the work of the next.
    _planned(state.load_plan(folder), name, fingerprint)
    if any(job.ingredients[kind] != now for kind, now in software(job.stage).items()):
        raise InputError("the code changed during the run; run the same command again")
    outputs = dict(zip(job.outputs, files, strict=True))
    for output, data in outputs.items():
        state.write_atomically(folder / output, data)
    receipt = {
        "fingerprint": fingerprint,
        "ingredients": job.ingredients,
        "inputs": state.inputs_digest(folder, job),
        "outputs": {output: digest(data) for output, data in outputs.items()},
        "seconds": round(time.monotonic() - started, 2),
        "date": time.strftime("%Y-%m-%d", time.gmtime()),
        "hardware": hardware(),
    }
    state.write_atomically(state.receipt_path(folder, name), json.dumps(receipt).encode())


def hardware() -> str:
    cpu = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        model = next(line for line in lines if line.startswith("model name"))
        cpu = f"{model.partition(':')[2].strip()} ({cpu})"
    return f"{cpu}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def _planned(plan: dict[str, state.Job], name: str, fingerprint: str) -> state.Job:
    if name not in plan or plan[name].fingerprint != fingerprint:
        raise InputError("a newer run with other settings has taken over this folder")
    return plan[name]


def _ticker(say: Callable[[str], None]) -> Callable[[float], None]:
    started, due = time.monotonic(), float(PROGRESS_SECONDS)

    def progress(fraction: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - started) > due and 0 < fraction < 1:
            say(f"{fraction:.0%} done, about {elapsed * (1 / fraction - 1):.0f} s to go")
            due = elapsed + max(PROGRESS_SECONDS, elapsed / 5)

    return progress


def main(folder: str, name: str, fingerprint: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # writes are atomic, so Ctrl-C may act at once
    log = Path(folder, "logs", f"{name}.log")
    with suppress(OSError):
        log.write_bytes(b"")

    def say(message: str) -> None:
        print(f"{name}: {message}", file=sys.stderr, flush=True)
        with suppress(OSError), log.open("a", encoding="utf-8") as file:
            print(message, file=file)

    try:
        execute(Path(folder), name, fingerprint, say)
    except (InputError, OSError) as error:
        say(f"error: {error}")
    except Exception:
        say(traceback.format_exc())
    else:
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
