"""A PDF for each letter. The manuscript is built beside them, for its labels."""

from dataclasses import dataclass
from pathlib import Path

from brightrate.engine.declaration import Role, Stage
from brightrate.engine.task import Files, Task
from brightrate.stages import manuscript

DECLARATION = Stage(
    roles={"letter-*.pdf": Role.TYPESET}, ends_a_run=True, needs_tex=True, archived=False
)


@dataclass(frozen=True, kw_only=True)
class Settings(manuscript.Settings):
    letters: list[str]


def run(task: Task, settings: Settings) -> Files:
    letters = settings.letters
    done = manuscript.typeset_with_results(task, settings, [*settings.paths, *letters])
    task.warnings.extend(each for path in letters for each in done.by_text[Path(path)])
    return dict(zip(task.outputs, done.pdfs[-len(letters) :], strict=True))
