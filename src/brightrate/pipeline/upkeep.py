"""Looking after a run folder: its lock, its leftovers, and the last words of a run."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from brightrate.errors import InputError
from brightrate.pipeline import state


def lock(folder: Path) -> BaseFileLock:
    """The system drops this lock when the process dies, so it never needs undoing."""
    (folder / ".state").mkdir(parents=True, exist_ok=True)
    held = FileLock(folder / ".state" / "lock")
    try:
        held.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}/ is in use by another run; wait for it, or choose another `name`"
        ) from None
    return held


def tidy(folder: Path, jobs: Mapping[str, state.Job]) -> None:
    """Clear away what a killed run or other settings left, so that nothing stale remains."""
    for partial in folder.rglob(f".*{state.PARTIAL}"):
        partial.unlink(missing_ok=True)
    planned = {output for job in jobs.values() for output in job.outputs}
    for path in state.receipt_path(folder, "any").parent.glob("*.json"):
        for output in state.receipt(folder, path.stem).get("outputs", {}).keys() - planned:
            if (folder / output).resolve().is_relative_to(folder.resolve()):
                (folder / output).unlink(missing_ok=True)
        if path.stem not in jobs:
            path.unlink()
    archive, made_from = (
        folder / "archive.zip",
        state.receipt(folder, "archive").get("ingredients", {}),
    )
    if archive.exists() and made_from.get("needs") != jobs["archive"].ingredients["needs"]:
        archive.replace(folder / "archive.outdated.zip")


def errors(folder: Path, since: float) -> Iterator[str]:
    """What went wrong in the jobs of this run, which Snakemake's own messages bury."""
    for log in sorted(folder.glob("logs/*.log")):
        if log.stat().st_mtime >= since:
            lines = log.read_text("utf-8", "replace").splitlines()
            yield from (line for line in lines if line.startswith("error: "))
