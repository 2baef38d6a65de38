"""Let several runs use one .snakemake/ at once.

Left alone, Snakemake takes its locks in several steps, keeps them after a kill, and at its end
deletes their whole folder, with the locks of every other run.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from snakemake.persistence import PersistenceBase
from snakemake.persistence.file import FilePersistence

from brightrate.files import holding

FOLDER = Path(".snakemake")


def turn() -> AbstractContextManager[bool]:
    """One run at a time may set up the folder, or look at its locks."""
    FOLDER.mkdir(exist_ok=True)
    return holding(FOLDER / "turn", wait=True)


def guard_locks(record: PersistenceBase, writes: bool) -> None:
    if isinstance(record, FilePersistence):
        record.lock = partial(_locked, record, record.lock, writes)


@contextmanager
def _locked(
    record: FilePersistence, lock: Callable[[], AbstractContextManager[None]], writes: bool
) -> Iterator[None]:
    """A run holds its lock files open, so one that nobody holds was left by a kill."""
    record.unlock = lambda: None  # each run removes its own files instead
    with ExitStack() as until_the_end:
        with turn():
            if writes:
                _remove_leftovers()
            others = _lock_files()
            until_the_end.enter_context(lock())
            for path in _lock_files() - others:
                until_the_end.enter_context(holding(path))
                until_the_end.callback(_remove, path)
        yield


def _lock_files() -> set[Path]:
    return set(FOLDER.glob("locks/*.lock"))


def _remove_leftovers() -> None:
    for path in _lock_files():
        with suppress(BlockingIOError), holding(path) as is_held:
            if is_held:  # a disk without locks cannot tell a leftover from a live lock
                path.unlink()


def _remove(path: Path) -> None:
    with turn():
        path.unlink(missing_ok=True)
