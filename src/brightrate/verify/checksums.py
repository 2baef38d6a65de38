"""Whether an archive still holds what was packed, and what happened to it if not."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from brightrate.common.archives import differences, run_name
from brightrate.common.files import digest
from brightrate.common.text import counted, some
from brightrate.engine import receipts
from brightrate.engine.declaration import declared


class Changes(NamedTuple):
    faults: dict[str, str]
    """Each file that is "missing", "added" or "altered", with no run to explain it."""
    note: str = ""
    left_over: frozenset[str] = frozenset()
    """What such a run made that is no part of an archive."""
    ignored: str = ""

    def told(self, count: int) -> Iterator[str]:
        if self.faults:
            yield from (f"FAILED: the checksums do not match {len(self.faults)} of the files.", "")
            yield from (f"{fault:<9}{name}" for name, fault in self.faults.items())
        if self.note or not self.faults:
            yield self.note or f"All {count} files match their checksums."
        if self.ignored:
            yield self.ignored


def changes(path: Path, files: Mapping[str, bytes]) -> Changes:
    """What a repository or a mail put beside the archive's own folder is no part of it."""
    beside = sorted(name for name in files if name.startswith("../"))
    found = _changes(path, {name: files[name] for name in files.keys() - set(beside)})
    if not beside:
        return found
    names = some([name.removeprefix("../") for name in beside])
    ignored = f"Left out, as no part of the archive but beside its folder: {names}."
    return found._replace(left_over=found.left_over | set(beside), ignored=ignored)


def _changes(path: Path, files: Mapping[str, bytes]) -> Changes:
    faults = differences(files)
    # No archive holds this file, and every run writes it.
    patterns = (f"{top}results/*/{receipts.SETTINGS}" for top in ("", "*/"))
    if not (faults and path.is_dir() and any(any(path.glob(each)) for each in patterns)):
        return Changes(faults)

    folder = f"results/{run_name(files)}/"
    # An archive lacks some stages' jobs, and one from other code may lack the runs of its scan.
    packed = {name.split("/")[1] for name in files if "/" in name and name not in faults}
    entries = {
        n for n in faults if n.startswith(f"{folder[:-1]}-") and n.split("/")[1] not in packed
    }
    unarchived = set(_unarchived(files))
    beside = {n for n in faults if faults[n] == "added" and (n in entries or n in unarchived)}
    faults = {name: fault for name, fault in faults.items() if name not in beside}
    records = {name for name in faults if re.match(rf"results/[^/]+/{receipts.FOLDER}/", name)}
    made = {
        record.partition(receipts.FOLDER)[0] + name: checksum
        for record in records & files.keys()
        for name, checksum in receipts.parse_any(files[record]).get("outputs", {}).items()
    }
    results = {name for name in faults.keys() & files if made.get(name) == digest(files[name])}
    if not records:
        return Changes(faults, left_over=frozenset(beside))
    state = "No result differs"
    if results:
        state = counted(len(results), "result is new or differs", "results are new or differ")
    note = (
        f"This folder was run again after it was unpacked, which rewrote {len(records)} of its "
        f"receipts. {state} from what was packed."
    )
    if results:
        note += " They are judged as they now are; to judge what was sent, verify the zip."
    unexplained = {name: fault for name, fault in faults.items() if name not in records | results}
    return Changes(unexplained, note, frozenset(beside))


def _unarchived(files: Mapping[str, bytes]) -> Iterator[str]:
    """The receipts of the jobs that no archive holds, and the files that those jobs made."""
    for record in files:
        top, _, name = record.partition(f"/{receipts.FOLDER}/")
        receipt = receipts.parse_any(files[record]) if name else {}
        if not declared(receipts.stage(receipt)).archived:
            yield record
            made = {f"{top}/{path}": sha for path, sha in receipt["outputs"].items()}
            yield from (p for p in made if p in files and digest(files[p]) == made[p])
