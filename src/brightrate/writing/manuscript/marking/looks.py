"""Which pictures of two submissions look the same, whatever their names."""

from contextlib import suppress
from pathlib import Path

import pypdfium2

from brightrate.common.files import Files, digest
from brightrate.reporting.figures import pictures
from brightrate.writing.manuscript import pages
from brightrate.writing.manuscript.source import PICTURES

Looks = dict[str, str]
"""For each picture's file, a word that it shares with those that look the same."""


def looks(old: Files, new: Files) -> tuple[Looks, Looks]:
    before, after = (
        {n: data for n, data in side.items() if n.endswith(PICTURES)} for side in (old, new)
    )
    for name in before.keys() & after.keys():
        if pictures.alike(name, before[name], after[name]):  # as when another CPU drew it
            after[name] = before[name]
    common = set(before.values()) & set(after.values())

    def look(name: str, data: bytes) -> str:
        # A PDF that was made again, as from EPS, has a new date inside. So its pixels count.
        if data not in common and name.lower().endswith(".pdf"):
            with suppress(pypdfium2.PdfiumError), pypdfium2.PdfDocument(data) as document:
                return digest([digest(pages.drawn(page).tobytes()) for page in document])
        return digest(data)

    first, second = ({n: look(n, data) for n, data in side.items()} for side in (before, after))
    return first, second


def changed(old: Looks, new: Looks) -> list[str]:
    """The new files that look unlike the old ones of their paths, or else of their names."""

    def earlier(name: str) -> list[str]:
        return (
            [name] if name in old else [each for each in old if Path(each).name == Path(name).name]
        )

    return [name for name in new if new[name] not in map(old.get, earlier(name))]
