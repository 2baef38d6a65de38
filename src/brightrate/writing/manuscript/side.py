"""One submission.zip, opened: its main files, and each as one flat text."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from brightrate.common.files import stays_inside
from brightrate.errors import InputError
from brightrate.reporting.numbers.macros import HEADING, time_key
from brightrate.reporting.numbers.reading import definitions
from brightrate.writing.manuscript.source import IMPORTS, READS, without_comments
from brightrate.writing.manuscript.submission import INDEX

BEGIN, END = r"\begin{document}", r"\end{document}"
RAW = re.compile(r"\\brRaw(?:At)?\{([^{}#\\]+)\}(?:\{([\d.eE+-]+)\})?")
BIBLIOGRAPHY = re.compile(r"\\bibliography\s*\{[^{}]*\}")


class Side:
    """One state's submission."""

    def __init__(
        self, label: str, files: Mapping[str, bytes], main: str, pdfs: Sequence[bytes | None] = ()
    ) -> None:
        """`main` is the path of the text, for a submission that has only one and so no index.
        `pdfs` are those of its main files, as far as they were kept."""
        self.files = {name: data for name, data in files.items() if stays_inside(name)}
        if not self.files:
            raise InputError(
                f"--pdf needs a typeset manuscript, and {label} has none; set `manuscript` "
                "in the config, run, and tag that state"
            )
        if INDEX in self.files:
            self.mains: list[str] = [
                each["filename"] for each in json.loads(self.files[INDEX])["sources"]
            ]
        else:
            self.mains = [Path(main).name]
        if lacking := [name for name in self.mains if name not in self.files]:
            raise InputError(f"the submission.zip of {label} lacks {lacking[0]}")
        self.pdfs = dict(zip(self.mains, pdfs, strict=False))
        self.ours = [name for name, data in self.files.items() if data.startswith(HEADING.encode())]
        found = definitions("".join(map(self.text, self.ours[:1])))
        self.macros = {name: bodies[0] for name, bodies in found.items()}
        self.seen = set(self.ours)

    def text(self, name: str) -> str:
        return os.fsdecode(self.files.get(name, b"")).replace("\r\n", "\n")

    def find(self, *parts: str) -> str | None:
        path = os.path.normpath("/".join(part.strip('" ') or "." for part in parts))
        return next((each for each in (f"{path}.tex", path) if each in self.files), None)

    def imported(self, main: str) -> list[str]:
        """The paths within these files start from their own folders, so they are marked apart."""
        named = IMPORTS.findall(self.flat(main).partition(BEGIN)[2])
        return [file for parts in named if (file := self.find(*parts))]

    def flat(self, name: str, within: tuple[str, ...] = ()) -> str:
        """The file with all that it reads put in its place, and with raw numbers as digits."""

        def contents(found: re.Match[str]) -> str:
            file = self.find(found[2] or found[3])
            if file is None or file in (*self.ours, *within):
                return found[0]
            text = self.flat(file, (*within, name))
            if found[1] == "subfile":
                text = text.partition(BEGIN)[2].partition(END)[0]
            text = text.partition("\n\\endinput")[0].removesuffix("\n")
            return f"\\clearpage\n{text}\n\\clearpage" if found[1] == "include" else f"{text}\n{{}}"

        self.seen.add(name)
        return RAW.sub(self._raw, READS.sub(contents, without_comments(self.text(name))))

    def _raw(self, found: re.Match[str]) -> str:
        if not found[0].startswith(r"\brRawAt"):
            rest = f"{{{found[2]}}}" if found[2] else ""
            return self.macros.get(f"br@value@{found[1]}", found[0]) + rest
        place, _, run = self.macros.get(f"br@column@{found[1]}", "").partition(",")
        row = self.macros.get(f"br@at@{run}{time_key(float(found[2] or 'nan'))}")
        return row.split(",")[int(place) - 1] if row and place else found[0]
