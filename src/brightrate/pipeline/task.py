"""What a stage is handed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Task:
    folder: Path
    settings: dict[str, Any]
    inputs: list[str]
    """Relative to the run folder, in the order of the rule."""
    outputs: list[str]
    """The stage returns the bytes of each, in this order."""
    fingerprint: str
    curve: str | None
    """Where the measured curve is, if the run has one."""
    progress: Callable[[float], None]
    warnings: list[str] = field(default_factory=list)
    """For the user. They are stored in the stage's dataset, and end up in the summary."""
