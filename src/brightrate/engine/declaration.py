"""What a stage says of itself. The engine, the history, the archive and `verify` go by that alone.

A stage's module may have a line `DECLARATION = Stage(...)`. Every run reads all of those, so they
are read off the source, and no stage's libraries are imported. Such a line can therefore use only
`Stage`, `Role` and plain values.
"""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path, PurePosixPath

from brightrate.common.project import PACKAGE
from brightrate.errors import InputError

STAGES = PACKAGE / "stages"
DECLARATION = "DECLARATION"
# A receipt names its stage, and may come from anyone.
LONGEST_NAME = 100
# In a run folder: the files of jobs that each do a part of some stage's work.
PARTS = "parts/"


class Role(Enum):
    """What a file is to those who do not know its name. One without a role is a plain result.

    `verify` holds a plain dataset against a fresh one, and any other plain file against what its
    stage makes of the archive's own inputs.
    """

    SUMMARY = auto()
    """The lines that end a run. Its job fails if a claim does."""
    REPORT = auto()
    """The page that tells of a run, of its rules and software, and of the authors' own results."""
    NUMBERS = auto()
    """A table of quoted numbers, which `diff` compares."""
    MACROS = auto()
    """The same for LaTeX. `verify` goes by what it defines."""
    CLAIMS = auto()
    """A table of verdicts. `verify` compares it row by row."""
    SOME_CLAIMS = auto()
    """Rows that go into such a table."""
    SAMPLED = auto()
    """A Monte Carlo result, which `verify --seed` also holds against another sample."""
    FITTED = auto()
    """A fit, which keeps few digits. `verify` judges it first, and goes on from the archive's."""
    SEARCHED = auto()
    """Rates with their best settings. `verify` accepts other settings that give those rates."""
    CONTENTS = auto()
    """The checksums of the files that the stage's rule did not name."""
    TYPESET = auto()
    """It comes anew with each edit of a text, so an earlier form of it is no loss."""
    SUBMISSION = auto()
    """The same, and it holds the text's source."""
    ARCHIVE = auto()
    """The run, packed for a referee."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The defaults suit a stage that computes files from other files."""

    roles: Mapping[str, Role] = field(default_factory=dict)
    """For each of its files that has one, by its path in the run folder. `*` is any text."""
    job: str = ""
    """Its job's name, if that is not the one which `job_name` would choose."""
    ends_a_run: bool = False
    """Whether a whole run makes its files, where the config gives its rule something to do."""
    needs_tex: bool = False
    """If so, a whole run goes without it on a machine that has none."""
    writes_to: str = ""
    """Where it writes, if that is outside the run folder. `{key}` stands for a setting."""
    stored: bool = True
    """Whether the store may stand in for its job."""
    on_request: bool = False
    """Whether it runs each time that it is asked for. A run is current and complete without it."""
    further: str = ""
    """A folder in which it may return files that its rule does not name."""
    archived: bool = True
    from_scripts: bool = False
    """Whether its files come from the authors' scripts, which `verify` runs only on request."""
    shows: str = ""
    """One of its files that the others only show. Its module makes those with `shown(data)`."""
    rechecked_by: str = ""
    """For `Role.SEARCHED`: the stage whose `recheck` gives each rate again from its settings."""


@cache
def declared(stage: str) -> Stage:
    """A stage is named by its module within `stages`. An unknown one has the defaults."""
    path = STAGES / f"{stage.replace('.', '/')}.py"
    is_a_name = len(stage) < LONGEST_NAME and all(map(str.isidentifier, stage.split(".")))
    return (_read(path) if is_a_name and path.is_file() else None) or Stage()


@cache
def all_declared() -> dict[str, Stage]:
    paths = sorted(path.relative_to(STAGES) for path in STAGES.rglob("[!._]*.py"))
    names = (".".join(path.with_suffix("").parts) for path in paths)
    return {name: declared(name) for name in names}


def _read(path: Path) -> Stage | None:
    source = path.read_bytes()
    try:
        statements = ast.parse(source).body if DECLARATION.encode() in source else []
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ) if name == DECLARATION:
                return _evaluate(value, path)
    return None


def _evaluate(value: ast.expr, path: Path) -> Stage:
    code = compile(ast.Expression(value), path, "eval")
    try:
        stage = eval(code, {"Stage": Stage, "Role": Role})
    except (NameError, AttributeError, TypeError) as error:
        stage = error
    if not isinstance(stage, Stage):
        raise InputError(
            f"{path}: {DECLARATION} must be a Stage of plain values and roles: {stage}"
        )
    return stage


@cache
def files_of(*roles: Role) -> tuple[str, ...]:
    """The paths in a run folder that have one of these roles."""
    found = (item for stage in all_declared().values() for item in stage.roles.items())
    return tuple(path for path, role in found if role in roles)


def file_of(role: Role) -> str:
    """The one file of this role at the top of a run folder."""
    (path,) = (path for path in files_of(role) if "/" not in path)
    return path


def stage_of(role: Role) -> str:
    """The stage that makes that file."""
    return next(name for name, stage in all_declared().items() if file_of(role) in stage.roles)


def has_role(path: str, *roles: Role) -> bool:
    """`path` starts in the run folder."""
    return any(fnmatchcase(path, pattern) for pattern in files_of(*roles))


def is_typeset(path: str) -> bool:
    return has_role(path, Role.TYPESET, Role.SUBMISSION)


def is_from_scripts(path: str) -> bool:
    stages = (stage for stage in all_declared().values() if stage.from_scripts)
    return any(stage.further and path.startswith(stage.further) for stage in stages)


def result_folders() -> set[str]:
    """The subfolders of a run in which a stage declares a result."""
    folders = {f"{PurePosixPath(path).parent}/" for path in files_of(*Role) if "/" in path}
    return folders - {PARTS}


def job_name(stage: str, first_output: str = "") -> str:
    """A job is named for its stage. If it does a part of the work, it is named for that part."""
    if first_output.startswith(PARTS):
        return PurePosixPath(first_output).stem
    return declared(stage).job or stage.replace(".", "_")
