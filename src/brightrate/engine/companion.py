"""What the engine leaves to its caller, since it knows no text, no number and no stage."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from brightrate.engine.ending import Caution, SetAside
from brightrate.engine.graph import Job
from brightrate.engine.plan import Plan


class Companion(Protocol):
    """It is made from the runs as soon as the config is read, and may add to their settings."""

    def wants_a_whole_run(self, stages: Collection[str]) -> bool:
        """Whether a command that names these stages also brings the whole run up to date."""

    def before_work(self, plan: Plan) -> None:
        """Nothing on disk has changed yet. Raise InputError for what would fail only later."""

    def after_failures(self, plan: Plan, failed: Sequence[Job]) -> None:
        """Save what can be saved, once --keep-going has done all else."""

    def news(self, aside: Mapping[Path, SetAside]) -> Iterable[str]:
        """What this run changed, beyond the files that it set aside."""

    def cautions(self) -> Iterable[Caution]:
        """The warnings that no job gave."""
