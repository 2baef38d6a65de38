"""Leave the numbers and figures in a folder of the author's."""

from dataclasses import dataclass
from pathlib import Path

from brightrate.common.files import digest
from brightrate.engine.declaration import Stage
from brightrate.engine.task import Files, Task
from brightrate.stages._text import TextSettings, for_text
from brightrate.writing.author import export

DECLARATION = Stage(ends_a_run=True, writes_to="{export}/", stored=False, archived=False)


@dataclass(frozen=True, kw_only=True)
class Settings(TextSettings):
    seed: int
    export: str
    config: str
    """As YAML."""


def run(task: Task, settings: Settings) -> Files:
    headline = task.inputs["summary.txt"].decode().splitlines()[0]
    origin = (
        f"They are from the run {settings.name}, with seed {settings.seed} and "
        f"settings {digest(settings.config)[: export.DIGITS]}:\n{headline}"
    )
    files = for_text(task, settings)
    return {".state/exported": export.write(task, Path(settings.export), files, origin)}
