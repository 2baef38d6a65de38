"""What must be said as a run ends: each warning that still holds, and why the run fails."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from brightrate.common import requirements
from brightrate.common.text import are, some
from brightrate.config import RunSettings, scripts
from brightrate.engine import receipts
from brightrate.engine.declaration import Role, files_of
from brightrate.engine.states import State

Folders = Mapping[Path, RunSettings]

# `brightrate run --strict` sets this variable.
STRICT = "BRIGHTRATE_STRICT"


class SetAside(NamedTuple):
    state: State
    paths: list[str]
    """The files of that state that the folder no longer holds."""


class Caution(NamedTuple):
    source: str
    """The job that gave the warning, if one did."""
    text: str
    harmless: bool = False

    def __str__(self) -> str:
        return f"{self.source}: warning: {self.text}" if self.source else f"warning: {self.text}"


def label(main: Path, folder: Path, job: str) -> str:
    """A job's name, after that of its entry of the scan."""
    return job if folder == main else f"{folder.name.removeprefix(f'{main.name}-')}/{job}"


def cautions(folders: Folders) -> Iterator[Caution]:
    """A job's warnings hold for as long as its receipt stands, whether or not it has just run."""
    main, settings = next(iter(folders.items()))
    said = [
        Caution(label(main, folder, job), text, text in receipt.get("harmless", ()))
        for folder in folders
        for job, receipt in receipts.read(folder).items()
        for text in receipt.get("warnings", ())
    ]
    # A job may pass on another's warning for the report, after a word on whose it is.
    ends = tuple(f": {each.text}" for each in said)
    yield from (each for each in said if not (each.harmless and each.text.endswith(ends)))
    if _ignores_own_snakefile(settings):
        yield Caution(
            "",
            "the Snakefile here is not used; to add its rules, begin it with `import brightrate` "
            "and `include: brightrate.SNAKEFILE`, and run `brightrate run --snakefile Snakefile`",
        )
    for text in requirements.doubts(scripts.libraries(settings["analysis"])):
        yield Caution("", text)


def _ignores_own_snakefile(settings: RunSettings) -> bool:
    """A checkout's or an unpacked archive's is a copy of ours."""
    is_ours = "request" in settings and settings["request"]["snakefile"] is None
    return (
        is_ours and Path("Snakefile").is_file() and not Path("workflow/rules/theory.smk").exists()
    )


def claims(folders: Folders, wanted: Collection[str], verdict: str) -> Iterator[tuple[str, Path]]:
    """The claims that have this verdict, in each table that the command asked for."""
    for table in (folder / name for folder in folders for name in files_of(Role.CLAIMS)):
        if str(table) in wanted and table.is_file():
            rows = json.loads(table.read_bytes())
            if ids := [row["id"] for row in rows if row["verdict"] == verdict]:
                yield some(ids, 8), table


def strict_faults(
    folders: Folders, wanted: Collection[str], outdated: list[str], said: Iterable[Caution]
) -> Iterator[str]:
    for ids, table in claims(folders, wanted, "not checked"):
        yield f"--strict: these claims are not checked: {ids}; see {table}"
    for each in said:
        if not each.harmless:
            yield f"--strict: {str(each).splitlines()[0]}"
    if outdated:
        yield f"--strict: {are(outdated)} out of date"
