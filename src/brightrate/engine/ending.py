"""What must be said as a run ends: each warning that still holds, and why the run fails."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from brightrate.common import requirements
from brightrate.common.datasets import TABLES
from brightrate.common.text import are, some
from brightrate.config import RunSettings, scripts
from brightrate.engine import receipts
from brightrate.manuscript.source import NO_TEX, has_tex

Folders = Mapping[Path, RunSettings]

# `brightrate run --strict` sets this variable.
STRICT = "BRIGHTRATE_STRICT"
RENEW = "`brightrate run archive` makes a new one"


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
    for folder in folders:
        for job, receipt in receipts.read(folder).items():
            for text in receipt.get("warnings", ()):
                is_harmless = text in receipt.get("harmless", ())
                yield Caution(label(main, folder, job), text, is_harmless)
    pdf, export = main / "manuscript.pdf", settings["manuscript"]["export"]
    has_text = settings["manuscript"]["path"] or settings["manuscript"]["letters"]
    if has_text and not (has_tex() or pdf.exists()):
        yield Caution("", f"there is no {pdf}: {NO_TEX}")
    if export and not settings["export"]:
        text = (
            f"{export}/ is left alone, since this run has another name; add export=FOLDER for one"
        )
        yield Caution("", f"{text} of its own", harmless=True)
    elif export and not (main / receipts.EXPORTED).exists():
        holds = "the last finished run" if Path(export).is_dir() else "nothing yet"
        yield Caution("", f"{export}/ is behind: it holds {holds}, until a whole run finishes")
    if _ignores_own_snakefile(settings):
        yield Caution(
            "",
            "the Snakefile here is not used; to add its rules, begin it with `import brightrate` "
            "and `include: brightrate.SNAKEFILE`, and run `brightrate run --snakefile Snakefile`",
        )
    if (main / "beyond" / "summary.txt").exists() and lacks_beyond(main):
        yield Caution("", f"{main / 'archive.zip'} lacks beyond/; {RENEW}", harmless=True)
    for text in requirements.doubts(scripts.libraries(settings["analysis"])):
        yield Caution("", text)


def _ignores_own_snakefile(settings: RunSettings) -> bool:
    """A checkout's or an unpacked archive's is a copy of ours."""
    is_ours = "request" in settings and settings["request"]["snakefile"] is None
    return (
        is_ours and Path("Snakefile").is_file() and not Path("workflow/rules/theory.smk").exists()
    )


def lacks_beyond(folder: Path) -> bool:
    """Whether the run has an archive, and that was made without `beyond`."""
    with suppress(OSError, BadZipFile), ZipFile(folder / "archive.zip") as archive:
        return f"results/{folder.name}/beyond/summary.txt" not in archive.namelist()
    return False


def claims(folders: Folders, wanted: Collection[str], verdict: str) -> Iterator[tuple[str, Path]]:
    """The claims that have this verdict, in each table that the command asked for."""
    for table in (folder / name for folder in folders for name in TABLES):
        if str(table) in wanted and table.is_file():
            rows = json.loads(table.read_bytes())
            if ids := [row["id"] for row in rows if row["verdict"] == verdict]:
                yield some(ids, 8), table


def strict_faults(folders: Folders, wanted: Collection[str], outdated: list[str]) -> Iterator[str]:
    for ids, table in claims(folders, wanted, "not checked"):
        yield f"--strict: these claims are not checked: {ids}; see {table}"
    for each in cautions(folders):
        if not each.harmless:
            yield f"--strict: {str(each).splitlines()[0]}"
    if outdated:
        yield f"--strict: {are(outdated)} out of date"
