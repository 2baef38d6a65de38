"""The one place where the store forgets."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from brightrate.errors import InputError
from brightrate.files import holding
from brightrate.pipeline.store import jobs, states
from brightrate.pipeline.store.objects import Store


class Surplus(NamedTuple):
    states: list[Path]
    others: list[Path]
    """The jobs and objects that no remaining state of any run needs."""

    def size(self) -> int:
        return sum(path.lstat().st_size for path in (*self.states, *self.others))

    def delete(self) -> None:
        # States go first, so that an interruption leaves none that lacks its files.
        for path in (*self.states, *self.others):
            path.unlink(missing_ok=True)


@contextmanager
def alone(store: Store) -> Iterator[None]:
    """A run counts on what it has put in the store, so none may be under way."""
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(store.root / "lock"))
        except BlockingIOError:
            raise InputError("a run is using the store; clean when it has ended") from None
        yield


def surplus(store: Store, run: str, keep: int) -> Surplus:
    """What can go, if the run keeps only its newest states. A damaged one does not count."""
    own = states.paths(store, run)
    kept = [path for path in own if states.read(path)][:keep]
    kept += [
        path for name in states.runs(store) if name != run for path in states.paths(store, name)
    ]
    objects: set[str] = set()
    for path in kept:
        path.read_bytes()  # a state that we may not read is not damaged, and must stop us
        if state := states.read(path):
            objects |= {*state.files.values(), *state.data.values()}

    needed = set(map(store.path, objects))
    for entry in (store.root / "jobs").rglob("*"):
        receipt = jobs.at(store, entry)
        if receipt and objects.issuperset(receipt["outputs"].values()):
            needed |= {entry, store.path(entry.read_text("ascii"))}
    held = [path for part in ("jobs", "objects") for path in (store.root / part).rglob("*")]
    others = [path for path in held if path.is_file() and path not in needed]
    return Surplus([path for path in own if path not in kept], others)
