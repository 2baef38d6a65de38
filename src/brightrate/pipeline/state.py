"""A run folder's memory: the jobs that are planned, and a receipt for each that finished.

It lives beside the results, in .state/, so it survives copying and needs no clock.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from brightrate.pipeline.fingerprint import digest

PARTIAL = ".partial"


@dataclass(frozen=True)
class Job:
    name: str
    stage: str
    settings: dict[str, Any]
    """Its slice of the config. A stage sees no other."""
    needs: list[str]
    """The jobs whose outputs it reads."""
    outputs: list[str]
    """Relative to the run folder."""
    fingerprint: str
    ingredients: dict[str, dict[str, str]]
    """The fingerprint taken apart, in order to say what changed."""
    context: dict[str, Any] = field(default_factory=dict)
    """What it needs that does not change its result, such as where a file is."""


def write_atomically(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def save_plan(folder: Path, jobs: Mapping[str, Job]) -> None:
    data = json.dumps([asdict(job) for job in jobs.values()]).encode()
    path = folder / ".state" / "plan.json"
    if not path.exists() or path.read_bytes() != data:
        write_atomically(path, data)


def load_plan(folder: Path) -> dict[str, Job]:
    jobs = json.loads((folder / ".state" / "plan.json").read_bytes())
    return {job["name"]: Job(**job) for job in jobs}


def receipt_path(folder: Path, name: str) -> Path:
    return folder / ".state" / "receipts" / f"{name}.json"


def receipt(folder: Path, name: str) -> dict[str, Any]:
    """What a job was made from and what it wrote; empty if it never finished."""
    try:
        return dict(json.loads(receipt_path(folder, name).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def inputs_digest(folder: Path, job: Job) -> str:
    """Stands for the very bytes that the job reads."""
    return digest([receipt(folder, name).get("outputs") for name in job.needs])


def fault(folder: Path, job: Job) -> str | None:
    """Why the job's own files are not what it would write now, if they are not."""
    record = receipt(folder, job.name)
    if "fingerprint" not in record:
        return "not computed yet"
    if record["fingerprint"] != job.fingerprint:
        return _change(record["ingredients"], job.ingredients)
    for output in job.outputs:
        if not (folder / output).is_file():
            return f"{output} is missing"
        if digest((folder / output).read_bytes()) != record["outputs"].get(output):
            return f"{output} is damaged or was edited"
    if record["inputs"] != inputs_digest(folder, job):
        return "its inputs were computed again"
    return None


def outdated(folder: Path, jobs: Mapping[str, Job]) -> dict[str, str]:
    """The jobs that must run, each with its reason. `jobs` lists each after those that it needs."""
    reasons: dict[str, str] = {}
    for name, job in jobs.items():
        upstream = [need for need in job.needs if need in reasons]
        if reason := fault(folder, job) or (upstream and f"depends on {_some(upstream)}"):
            reasons[name] = reason
    return reasons


def _change(old: dict[str, dict[str, str]], new: dict[str, dict[str, str]]) -> str:
    def differences(kind: str) -> list[str]:
        before, after = old.get(kind, {}), new[kind]
        return sorted(key for key in {*before, *after} if before.get(key) != after.get(key))

    causes = [
        f"{kind} changed: {_some(keys)}"
        for kind in ("settings", "code", "libraries")
        if (keys := differences(kind))
    ]
    return "; ".join(causes) or f"depends on {_some(differences('needs'))}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
