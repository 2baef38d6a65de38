"""A PDF for each letter. They find the manuscript's labels and PDFs as its last build left them."""

import json
import os
from dataclasses import dataclass, replace
from pathlib import Path

from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.stages import manuscript
from brightrate.writing.manuscript.source import pdf_names

DECLARATION = Stage(
    roles={"letter-*.pdf": Role.TYPESET}, ends_a_run=True, needs_tex=True, archived=False
)


@dataclass(frozen=True, kw_only=True)
class Settings(manuscript.Settings):
    letters: list[str]


def run(task: Task, settings: Settings) -> Files:
    inputs, paper = dict(task.inputs), dict[Path, bytes]()
    for path, text in json.loads(inputs.pop(".state/labels.json", b"{}")).items():
        paper[Path(path)] = os.fsencode(text)
    for main, name in zip(settings.paths, pdf_names(settings.paths), strict=False):
        paper[Path(main).with_suffix(".pdf")] = inputs.pop(name)
    task = replace(task, inputs=inputs)
    done = manuscript.typeset_with_results(task, settings, settings.letters, paper)
    task.warnings.extend(done.warnings)
    return dict(zip(task.outputs, done.pdfs, strict=True))
