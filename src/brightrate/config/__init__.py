"""The settings: their schema, and reading, checking and writing them.

Rules and jobs see a run's settings as below: the checked config as plain JSON, with a few keys
that `runs.py` adds. Jobs read that form, since the schema takes longer to import than most run.
"""

from typing import Any, NotRequired, TypedDict

# The monitoring rates that one job of the sweep takes.
RATES_PER_JOB = 16


# Settings as plain JSON, nested by section. The schema says which type each key has.
Tree = dict[str, Any]


class Convergence(TypedDict):
    dt: list[float]
    times: list[float]


class Sampling(TypedDict):
    monitor_rates: list[float]
    dt: float
    sweep_trajectories: int
    final_trajectories: int
    estimator: str
    trajectories_per_job: int
    convergence: Convergence


class Curve(TypedDict):
    """Both are None if the model is not a measured curve."""

    path: str | None
    sha256: str | None


class Manuscript(TypedDict):
    path: str | None
    paths: list[str]
    letters: list[str]
    tags: NotRequired[dict[str, str]]
    """The state of each tag that a text quotes. The stages' companion fills these two in."""
    own_tags: NotRequired[dict[str, str]]
    """Those that the manuscript itself quotes."""
    export: str | None
    """The export that the config names, which is where the text looks for our files."""
    own_rules: dict[str, str]
    """The name of each of the user's own rules, by a pattern for its output."""


class Script(TypedDict):
    files: list[str]
    imports: list[str]
    beyond: bool
    reads: list[str]
    """The paths that it looks up in the run, or mentions."""
    reads_all: bool
    """Whether it may use any of the run's usual datasets besides."""
    needs: list[str]
    """The other scripts whose results it reads."""
    user: Tree
    """What it reads of that section."""
    software: NotRequired[object]


class Analysis(TypedDict):
    folder: str
    files: list[str]
    scripts: dict[str, Script]


class About(TypedDict, total=False):
    """For the report, the archive and the history. The first four are parts of the config."""

    config: str
    user: str
    scan: str
    archived: str
    curves: dict[str, str]
    fitted: bool
    # `graph.complete` fills these in, once the rules have been read.
    graph: dict[str, list[str]] | None
    versions: dict[str, str] | None
    origin: dict[str, object] | None


class Request(TypedDict):
    """What a command took its config from, so that the same can be read again."""

    arguments: Tree
    """Those of `brightrate run`: its config files, its overrides, and the folder it was run in."""
    snakefile: str | None
    """None for our own."""
    configfiles: list[str]
    config: Tree
    """These two were given to Snakemake itself."""


class RunSettings(TypedDict):
    """The keys that the engine reads. It hands the others to the stages by their names."""

    name: str
    model: Tree
    curve: Curve
    times: list[float]
    no_feedback: Sampling
    scan: list[str] | None
    """The names of its entries."""
    entry_of: str | None
    """The run whose scan this is an entry of."""
    manuscript: Manuscript
    export: str | None
    """None also if this run leaves the config's export alone."""
    analysis: Analysis | None
    about: About
    request: NotRequired[Request]
    ends: NotRequired[list[str]]
    """The files with which a whole run ends."""
    afresh: NotRequired[list[str]]
    """The jobs that may not look in the store."""
