"""A run's settings as the rules and the jobs see them: checked, complete, and plain JSON."""

from typing import NotRequired, TypedDict


class Convergence(TypedDict):
    dt: list[float]
    times: list[float]


class NoFeedback(TypedDict):
    monitor_rates: list[float]
    dt: float
    sweep_trajectories: int
    final_trajectories: int
    trajectories_per_job: int
    convergence: Convergence


class Curve(TypedDict):
    """Both are None unless the model is a measured curve."""

    path: str | None
    sha256: str | None


class Manuscript(TypedDict):
    path: str | None
    beyond: bool
    """Whether it uses a figure from beyond/."""


class Origin(TypedDict):
    version: str
    commit: str | None
    edited: bool
    """Whether the code behind the run differs from that commit."""


class About(TypedDict):
    """For the report, the archive and the history. The first three are parts of the YAML."""

    config: str
    user: str
    scan: str
    graph: dict[str, list[str]]
    versions: dict[str, str]
    origin: Origin


class Resolved(TypedDict):
    name: str
    seed: int
    model: dict[str, object]
    device: dict[str, object]
    times: list[float]
    direct: dict[str, list[float]]
    no_feedback: NoFeedback
    figures: dict[str, float]
    paper: dict[str, str | None]
    user: dict[str, object]
    scan: list[str] | None
    """The names of its entries."""
    entry_of: str | None
    """The run whose scan this is an entry of."""
    curve: Curve
    manuscript: Manuscript
    about: About
    afresh: NotRequired[list[str]]
    """The jobs that the command forces, which may not look in the store."""
