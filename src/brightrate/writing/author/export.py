"""Leave the numbers and figures in a folder of the author's, and touch nothing else there."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from brightrate import __version__
from brightrate.common import earlier, git
from brightrate.common.files import checksum, digest, holding, stays_inside, write_atomically
from brightrate.engine.store import Store
from brightrate.engine.task import Files, Task
from brightrate.reporting.numbers.macros import HEADING
from brightrate.writing.author import ownership
from brightrate.writing.author.ownership import NOTE

LISTED = re.compile(r"(?m)^([0-9a-f]{12})  (.+)$")
DIGITS = 12
UNFINISHED = "brightrate was stopped as it wrote here, so these files may be of two runs."
# A merge is looked for among so many of the export's latest commits.
COMMITS = 20
CONFLICT_MARK = re.compile(rb"([<|=>])\1{6}( .*)?")
# A note's last line has the checksum of those above it, so that an edit shows.
SEAL = "Checksum of this note: "


def write(task: Task, folder: Path, files: Files, origin: str) -> bytes:
    """Bring the folder up to date, and return its note. `origin` says which run this is."""
    folder.mkdir(parents=True, exist_ok=True)
    with holding(folder, wait=True):  # of two runs that begin at once, the second sees the owner
        ownership.require(folder, task.folder.name)
        return _write(task, folder, files, f"{origin}\n{ownership.study_line(folder)}")


def _write(task: Task, folder: Path, files: Files, origin: str) -> bytes:
    store, note = Store(task.folder.parent), ownership.note_of(folder)
    known = listed(note)
    ours = {name for _, name in known}
    if has_lost_its_note := not known and _is_numbers(folder / "numbers.tex"):
        ours, made = set(files), store.results()
        found = {name: checksum(folder / name) for name in ours}
        known = {(sha[:DIGITS], name) for name, sha in found.items() if sha and sha in made}

    def keep(path: Path, how: str) -> None:
        if not _came_from_git(folder, path):
            kept = store.keep_edited(task.folder, path)
            task.say(f"warning: {path} {how}; that version is {kept}")

    if (folder / NOTE).is_file() and not _is_as_written(note):
        keep(folder / NOTE, "was edited by hand")
    for name in sorted(ours | files.keys()):
        if not (path := folder / name).is_file():
            continue
        data = path.read_bytes()
        if data == files.get(name) or any((form, name) in known for form in _forms(data)):
            continue
        if name in ours:
            keep(path, "is of no run that we know" if has_lost_its_note else "was edited by hand")
        # After a merge, the note may be that of a side which did not have this file yet.
        elif not _came_from_git(folder, path):
            task.warnings.append(f"{path} is yours, so the run's {name} is not there; move yours")
            task.read[str(path)] = digest(data)
            del files[name]

    now = {(_short(data), name) for name, data in files.items()}
    if now != known:  # if we are killed from here on, both runs' files are known to be ours
        write_atomically(folder / NOTE, _note(f"{UNFINISHED}\n{origin}", known | now))
    for name in ours - files.keys():
        _remove(folder, name)
    heading = f"brightrate {__version__} wrote the files below, and replaces them after each run."
    files[NOTE] = _note(f"{heading}\n{origin}", now)
    for name, data in files.items():
        if checksum(folder / name) != digest(data):
            write_atomically(folder / name, data)
        task.read[str(folder / name)] = digest(data)
    return files[NOTE]


def _came_from_git(folder: Path, path: Path) -> bool:
    """Whether the file is one that a run wrote and someone committed, or git's merge of several."""
    name, versions = path.relative_to(folder).as_posix(), []
    latest = "rev-list", f"-{COMMITS}", "--full-history", "--all", "--ignore-missing", "MERGE_HEAD"
    for commit in git.words(*latest, "--", NOTE, folder=folder):
        note, data = (
            git.ask("show", f"{commit}:./{n}", folder=folder) or b"" for n in (NOTE, name)
        )
        text = note.decode(errors="replace")
        if _is_as_written(text) and (name == NOTE or (_short(data), name) in listed(text)):
            versions.append(data)
    data = _with_newlines(found := path.read_bytes())
    if found in versions or data in versions:
        return True
    lines = {line for line in data.splitlines() if not CONFLICT_MARK.fullmatch(line)}
    known = [set(version.splitlines()) for version in versions]
    # What fits into one version has lost some lines, which no merge of ours does.
    return lines <= set().union(*known) and not any(lines <= each for each in known)


def of_other_runs(paths: Iterable[Path], current: Collection[bytes], store: Store) -> list[Path]:
    """Those of these files that a run of ours made, but not this one."""
    now, results = set(map(digest, current)), cache(store.results)

    def is_ours(path: Path, data: bytes) -> bool:
        if _is_numbers(path) or (store.has(digest(data)) and digest(data) in results()):
            return True
        noted = {sha for above in path.parents[:3] for sha, _ in listed(ownership.note_of(above))}
        return not noted.isdisjoint(_forms(data))

    contents = ((path, path.read_bytes()) for path in paths)
    return [
        path
        for path, data in contents
        if now.isdisjoint({digest(data), digest(_with_newlines(data))}) and is_ours(path, data)
    ]


def _is_numbers(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(HEADING.encode())


def _short(data: bytes) -> str:
    return digest(data)[:DIGITS]


def _with_newlines(data: bytes) -> bytes:
    """On Windows, git gives a co-author other line endings, which is no edit."""
    return data.replace(b"\r\n", b"\n")


def _forms(data: bytes) -> set[str]:
    return {_short(data), _short(_with_newlines(data))}


def listed(note: str) -> set[tuple[str, str]]:
    """The checksum and the name of each file that an earlier run wrote there."""
    return {(sha, name) for sha, name in LISTED.findall(note) if stays_inside(name)}


def _note(heading: str, files: Iterable[tuple[str, str]]) -> bytes:
    lines = [f"{sha}  {name}" for sha, name in sorted(files, key=lambda file: file[::-1])]
    text = "\n".join([heading, "", *lines, "", ""]).encode()
    return text + f"{SEAL}{_short(text)}\n".encode()


def _is_as_written(note: str) -> bool:
    text, _, seal = note.rpartition(SEAL)
    return seal.strip() == _short(text.encode()) or bool(earlier.UNSEALED_NOTE.fullmatch(note))


def _remove(folder: Path, name: str) -> None:
    (folder / name).unlink(missing_ok=True)
    with suppress(OSError):  # and the subfolders that this leaves empty
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
