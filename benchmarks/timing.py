"""Time things side by side, so that a busy machine slows them alike."""

import time
import tracemalloc
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak(work: Callable[[], object]) -> int:
    """The most bytes that it holds at once."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def best_of(rounds: int, *works: Callable[[], object]) -> list[float]:
    """The least time of each, over alternating rounds, after one round that compiles and warms."""
    times = [[seconds(work) for work in works] for _ in range(rounds + 1)]
    return [min(column) for column in zip(*times[1:], strict=True)]
