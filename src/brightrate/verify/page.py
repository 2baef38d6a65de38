"""One page for a referee to attach: the verdicts, and each unconfirmed file beside a fresh one."""

from pathlib import Path
from typing import NamedTuple

from brightrate import __version__
from brightrate.common.archives import CHECKSUMS
from brightrate.common.files import Files, checksum, digest
from brightrate.common.text import printable
from brightrate.engine.declaration import is_from_scripts
from brightrate.reporting.pages.templates import fill
from brightrate.verify import texts
from brightrate.verify.findings import CONFIRMED, Outcome, is_read

# Of one file, so that a hostile archive cannot make a page that no browser opens.
MAX_BYTES, MAX_LINES, MAX_LETTERS = 5 * 10**6, 2000, 2000


class Pane(NamedTuple):
    data: bytes | None
    lines: list[tuple[str, bool]]
    """Of a text: each line, and whether the other side lacks it."""
    cut: bool


def page(outcome: Outcome, archive: Path, theirs: Files, ours: Files) -> bytes:
    pairs = [
        (path, finding, _sides(path, theirs.get(path), ours.get(path)))
        for path, finding in sorted(outcome.found.items())
        if finding.verdict != CONFIRMED and is_read(path)
    ]
    about = {
        "name": archive.resolve().name,
        "checksum": checksum(archive) or f"{digest(theirs[CHECKSUMS])} (of its {CHECKSUMS})",
        "version": __version__,
        "ran_scripts": any(is_from_scripts(path.split("/", 2)[-1]) for path in ours),
    }
    text = fill(__file__, html=True, outcome=outcome, pairs=pairs, shown=printable, **about)
    return text.encode(errors="replace")


def _sides(name: str, *files: bytes | None) -> list[Pane]:
    if name.endswith((".png", ".pdf")):
        return [Pane(data, [], len(data or b"") > MAX_BYTES) for data in files]
    decoded = ((data or b"").decode(errors="replace") for data in files)
    both = [texts.IMAGE.sub("…", text).splitlines() for text in decoded]
    sides = []
    for data, lines, others in zip(files, both, map(set, both[::-1]), strict=True):
        shown = [(line[:MAX_LETTERS], line not in others) for line in lines[:MAX_LINES]]
        cut = len(lines) > MAX_LINES or any(len(line) > MAX_LETTERS for line in lines)
        sides.append(Pane(data, shown, cut))
    return sides
