"""manuscript.pdf, a PDF for each further main file, submission.zip, and the labels for letters."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from brightrate.common.files import as_json
from brightrate.common.text import some
from brightrate.common.zips import write_zip
from brightrate.engine.declaration import Role, Stage
from brightrate.engine.receipts import SCRATCH
from brightrate.engine.store import Store
from brightrate.engine.task import Files, Task
from brightrate.errors import InputError
from brightrate.stages._analysis import ANALYSIS, analysis
from brightrate.stages._text import TextSettings, for_text
from brightrate.writing.author import export
from brightrate.writing.manuscript.typeset import Typeset, typeset

DECLARATION = Stage(
    roles={
        "manuscript.pdf": Role.TYPESET,
        "manuscript-*.pdf": Role.TYPESET,
        "submission.zip": Role.SUBMISSION,
        ".state/labels.json": Role.TYPESET,
        ".state/day": Role.TYPESET,
    },
    ends_a_run=True,
    needs_tex=True,
    archived=False,
)


@dataclass(frozen=True, kw_only=True)
class Settings(TextSettings):
    paths: list[str]
    exported_to: str | None
    """Where the text looks for our files, even if this run leaves that folder alone."""
    own_rules: dict[str, str]


def run(task: Task, settings: Settings) -> Files:
    day = date.today()  # which \today prints
    done = typeset_with_results(task, settings, settings.paths)
    task.warnings.extend(each for each in done.warnings if each not in done.harmless)
    task.remark(*done.harmless)
    labels = as_json({path: os.fsdecode(data) for path, data in sorted(done.labels.items())})
    made = *done.pdfs, write_zip(done.submission), labels, day.isoformat().encode()
    return dict(zip(task.outputs, made, strict=True))


def typeset_with_results(
    task: Task, settings: Settings, mains: list[str], paper: Mapping[Path, bytes] | None = None
) -> Typeset:
    """For letters, `paper` has what the manuscript's build left beside its main files."""
    files, results, exported = for_text(task, settings), Files(), dict[Path, bytes]()
    if folder := settings.exported_to:
        # Whatever lies in that folder by now, the build sees this run's own files there.
        exported = {Path(folder, name): data for name, data in files.items()}
    else:  # then the text has our files by their bare names, or in full
        results = dict(files)
        for path in [*task.inputs, *(ANALYSIS + name for name in analysis(task))]:
            if (name := path.removeprefix("figures/").removeprefix(ANALYSIS)) in results:
                longer = path, f"results/{settings.name}/{path}"
                results |= dict.fromkeys(longer, results[name])
    done = typeset(
        list(map(Path, mains)),
        results,
        task.folder / "logs",
        exported | dict(paper or {}),
        kept_in=task.folder / SCRATCH / "tex",
        afresh=task.afresh,
        is_paper=paper is None,
    )
    read = [os.path.normpath(path) for path in done.opened]
    _require_current(task, settings, read)
    current = [*files.values(), *task.inputs.values()]
    if old := export.of_other_runs(map(Path, read), current, Store(task.folder.parent)):
        where = f"those in {folder}/" if folder else "this run's, by its bare name"
        raise InputError(
            f"the text reads {some(list(map(str, old)))}, which another run made, so it may be out "
            f"of date; read {where}, or set `export` to its folder"
        )
    task.read.update(done.read)
    return done


def _require_current(task: Task, settings: Settings, read: list[str]) -> None:
    """What a rule of the user's own makes is current only if Snakemake knew that we need it."""
    inputs = {os.path.normpath(task.folder / path) for path in task.inputs}
    for path in (path for path in read if path not in inputs and not path.startswith("/")):
        for pattern, rule in settings.own_rules.items():
            if re.match(pattern, path):
                raise InputError(
                    f"the text reads {path}, which your rule {rule} makes, so it may be out of "
                    "date; spell its path out in the text, and it is brought up to date first"
                )
