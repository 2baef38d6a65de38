"""Follow a guide of the manual as its reader would, and hold what it shows against what comes.

A guide's `console` blocks are run in one folder, in order. Any other block whose first line is a
comment with only a file's name is saved as that file.
"""

import doctest
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from brightrate.common import project

GUIDES = project.ROOT / "docs" / "guides"
BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```$")
FILE_NAME = re.compile(r"[#%] (\S+\.\w+)\n")
# These differ from one run to the next: the names of states, and how long a run took.
FLEETING = re.compile(r"\b[0-9a-f]{8}\b|(?<=in )\d+(?= s\.)|(?<=All )\d+(?= files)")
PROGRESS = re.compile(r"(?m)^\d+ of \d+ jobs done.*\n")


class Step(NamedTuple):
    command: str
    shown: str
    """In which ... stands for anything."""
    printed: str

    @property
    def is_true(self) -> bool:
        shown, printed = (FLEETING.sub("#", text) for text in (self.shown, self.printed))
        return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)


def follow(name: str, folder: Path) -> Iterator[Step]:
    """The folder stands for a checkout whose environment is installed, which is the present one."""
    (folder / "bin").mkdir(parents=True)
    for script, line in {"brightrate": "-m brightrate", "python": ""}.items():
        _write_script(folder / "bin" / script, f'exec "{sys.executable}" {line} "$@"')
    _write_script(folder / "reproduce", 'exec brightrate run "$@"')
    (folder / "config.yaml").write_bytes((project.ROOT / "config.yaml").read_bytes())
    environment = os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    for role in "AUTHOR", "COMMITTER":
        environment |= {f"GIT_{role}_NAME": "A", f"GIT_{role}_EMAIL": "a@example.org"}
    for kind, block in BLOCK.findall((GUIDES / f"{name}.md").read_text("utf-8")):
        if kind != "console" and (file := FILE_NAME.match(block)):
            (folder / file[1]).parent.mkdir(exist_ok=True)
            (folder / file[1]).write_text(block, "utf-8")
        for part in re.split(r"(?m)^\$ ", block)[1:] if kind == "console" else ():
            command, shown = re.split(r"(?<!\\)\n", part, maxsplit=1)
            if command.startswith("cd "):
                folder /= command.removeprefix("cd ")
                continue
            done = subprocess.run(
                f"exec 2>&1; {command}",
                shell=True,
                cwd=folder,
                env=environment,
                capture_output=True,
            )
            yield Step(command, shown, PROGRESS.sub("", done.stdout.decode()))


def _write_script(path: Path, line: str) -> None:
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
