"""`brightrate lock`: record what computes the study, so that a stranger can rerun it."""

import os
from argparse import Namespace
from pathlib import Path

from brightrate.common import requirements
from brightrate.common.files import write_atomically
from brightrate.common.project import study_folder
from brightrate.common.requirements import LOCK
from brightrate.common.text import complain, say
from brightrate.config import runs, scripts
from brightrate.errors import InputError

IGNORE = Path(".gitignore")
IGNORED = """\
# `brightrate run` makes these again.
/results/
/.snakemake/
__pycache__/

# What LaTeX leaves.
*.aux
*.bcf
*.blg
*.fdb_latexmk
*.fls
*.log
*.out
*.run.xml
*.synctex.gz
"""


def run(arguments: Namespace) -> None:
    files = [path.absolute() for path in arguments.configfile]
    os.chdir(study_folder())
    config = runs.requested(map(str, files)).validate()
    write_lock(Path(), config.analysis)
    say(f"Wrote {LOCK}. Commit it with the study.")
    if write_ignore(Path()):
        say(f"Wrote {IGNORE}.")


def write_lock(study: Path, analysis: str | None) -> None:
    """`analysis` is the folder of the study's scripts, whose libraries are locked too."""
    if (earlier := requirements.text_of(study / LOCK)) is None and (study / LOCK).exists():
        raise InputError(f"`brightrate lock` did not write this {LOCK}; move it away first")
    described = scripts.describe(str(study / analysis), None) if analysis else None
    text = requirements.lock(scripts.libraries(described), earlier or "")
    write_atomically(study / LOCK, text.encode())
    files = described["files"] if described else []
    for doubt in requirements.private_doubts(scripts.libraries(described), files, with_git=True):
        complain(f"warning: {doubt}")


def write_ignore(study: Path) -> bool:
    """Returns False if the study has its own."""
    if (study / IGNORE).exists():
        return False
    write_atomically(study / IGNORE, IGNORED.encode())
    return True
