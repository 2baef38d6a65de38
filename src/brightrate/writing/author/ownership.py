"""Whose an export is. Its note names one run of one study, and no other may write there."""

import os
import re
from pathlib import Path

from brightrate.common import git
from brightrate.common.files import digest
from brightrate.common.text import decode_text
from brightrate.errors import InputError

# This names the run, and lists the files that are ours. It travels with them, as through git.
NOTE = "brightrate.txt"
RUN = re.compile(r"(?m)^They are from the run (.+), with seed \d+ and settings \w+:$")
STUDY = re.compile(r"(?m)^Its study is at (.+?)/(?:, in the repository (\w+))?\.$")


def note_of(export: Path) -> str:
    return (decode_text((export / NOTE).read_bytes()) or "") if (export / NOTE).is_file() else ""


def study_line(export: Path) -> str:
    """Where this study lies, seen from the export. That survives a move or a clone of both."""
    place = os.path.relpath(Path.cwd().resolve(), export.resolve())
    is_inside = export.resolve().is_relative_to(Path.cwd().resolve())
    repository = None if is_inside else _repository()
    if not is_inside and _is_shallow() and (known := STUDY.search(note_of(export))):
        repository = known[2]  # or the whole clones would no longer know it for theirs
    return f"Its study is at {place}/{f', in the repository {repository}' if repository else ''}."


def require(export: Path, run: str) -> None:
    """Refuse an export that belongs to another run or study."""
    note = note_of(export)
    if (study := STUDY.search(note)) and _is_another(export, study[1], study[2]):
        owner = f"the study in {os.path.relpath(export.resolve() / study[1])}/"
    elif (named := RUN.search(note)) and named[1] != run:
        owner = f"the run {named[1]}"
    else:
        return
    raise InputError(
        f"{export}/ is the export of {owner}; choose another `export`, or delete {export / NOTE} "
        "to hand it over"
    )


def _is_another(export: Path, place: str, repository: str | None) -> bool:
    """A study that is no longer there was moved, and one from the same repository is a clone."""
    there = (export.resolve() / place).resolve()
    if there == Path.cwd().resolve() or (repository and repository == _repository()):
        return False
    has_a_study = (there / "config.yaml").exists() or (there / "results").exists()
    if repository and _is_shallow():  # which does not know its first commit
        return has_a_study and not _is_cloned_from(there)
    return has_a_study or bool(repository)


def _repository() -> str | None:
    """What all clones of this study share: the first commit, and the study's place in it."""
    if _is_shallow() or not (first := _oldest_commit()):
        return None
    return digest(" ".join([first, *git.words("rev-parse", "--show-prefix")]).encode())[:12]


def _oldest_commit() -> str:
    return "".join(git.words("rev-list", "--max-parents=0", "HEAD")[-1:])


def _is_shallow() -> bool:
    return git.words("rev-parse", "--is-shallow-repository") == ["true"]


def _is_cloned_from(study: Path) -> bool:
    places = (git.words("rev-parse", "--show-prefix", folder=each) for each in (Path(), study))
    has_our_commit = git.ask("cat-file", "-e", _oldest_commit(), folder=study) is not None
    return has_our_commit and next(places) == next(places)
