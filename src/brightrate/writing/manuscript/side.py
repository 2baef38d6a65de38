"""One submission.zip, opened: its main files, and the files that their paths lead to."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from brightrate.common.files import stays_inside
from brightrate.errors import InputError
from brightrate.reporting.numbers.macros import HEADING, time_key
from brightrate.reporting.numbers.reading import definitions
from brightrate.writing.manuscript.source import PICTURES, PROGRAM, TEXTS
from brightrate.writing.manuscript.submission import INDEX
from brightrate.writing.manuscript.tokens import Tokens, tokenised

# The labels of another text, which we put at the top of a main file.
LABELS = re.compile(
    r"(?s)\\begin\{filecontents\*\}\{([^{}]+\.aux)\}\n(.*?)\\end\{filecontents\*\}\n"
)
OWN_VERBATIM = re.compile(r"\\(?:lstnewenvironment|\w+VerbatimEnvironment)\s*\{([\w*]+)\}")
OWN_COMMENT = re.compile(r"\\exclude(?:comment|version)\s*\{(\w+)\}")


class Side:
    """One state's submission."""

    def __init__(
        self, label: str, files: Mapping[str, bytes], main: str, pdfs: Sequence[bytes | None] = ()
    ) -> None:
        """`main` is the path of the first text in the study. `pdfs` are those of the main files,
        as far as they were kept."""
        self.files = {name: data for name, data in files.items() if stays_inside(name)}
        if not self.files:
            raise InputError(
                f"--pdf needs a typeset manuscript, and {label} has none; it takes a run that "
                "has `manuscript` in its config, and no error"
            )
        if INDEX in self.files:
            self.mains: list[str] = [
                each["filename"] for each in json.loads(self.files[INDEX])["sources"]
            ]
        else:
            self.mains = [Path(main).name]
        if lacking := [name for name in self.mains if name not in self.files]:
            raise InputError(f"the submission.zip of {label} lacks {lacking[0]}")
        self.folder = Path(main).parent
        self.pdfs = dict(zip(self.mains, pdfs, strict=False))
        self.ours = [name for name, data in self.files.items() if data.startswith(HEADING.encode())]
        found = definitions("".join(map(self.text, self.ours[:1])))
        self.macros = {name: bodies[0] for name, bodies in found.items()}
        texts = "\n".join(self.text(name) for name in self.files if name.endswith(TEXTS))
        texts = re.sub(r"(?<!\\)%.*", "", texts)
        self._environments = OWN_VERBATIM.findall(texts), OWN_COMMENT.findall(texts)
        searched = re.findall(r"\\graphicspath\s*\{((?:\s*\{[^{}]*\},?)+)", texts)
        self.picture_folders: list[str] = re.findall(r"\{([^{}]*)\}", "".join(searched))

    def text(self, name: str) -> str:
        text = os.fsdecode(self.files.get(name, b"")).removeprefix("\ufeff")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def tokens(self, name: str) -> Tokens:
        """The file as its author wrote it. TeX ends its last line, whether they did or not."""
        text = LABELS.sub("", self.text(name))
        return tokenised(text.removesuffix("\n") + "\n" if text else "", name, *self._environments)

    def labels(self, main: str) -> dict[str, str]:
        """What it reads of the other texts, by the names of their .aux files."""
        found = LABELS.findall(self.text(main))
        needed = re.compile(r"(?m)^\\(?:newlabel|bibcite|@input)\b.*\n")
        return {name: "".join(needed.findall(text)) for name, text in found}

    def top(self, main: str, labels: Mapping[str, str]) -> str:
        """The lines above a main file's tokens: the name of its engine, and these labels."""
        engine = [f"% !TEX program = {name}\n" for name in PROGRAM.findall(self.text(main))[:1]]
        block = "\\begin{filecontents*}{%s}\n%s\\end{filecontents*}\n"
        return "".join([*engine, *(block % each for each in labels.items())])

    def find(self, *parts: str) -> str | None:
        """The file that \\input would read."""
        path = os.path.normpath("/".join(part.strip('" ') or "." for part in parts))
        return next((each for each in (f"{path}.tex", path) if each in self.files), None)

    def picture(self, name: str, folders: Iterable[str] | None = None) -> str | None:
        """The file that \\includegraphics would read. Only those that the build opened are here."""
        folders = ["", *self.picture_folders] if folders is None else list(folders)
        name = re.sub(r'[{}"]', "", name)
        paths = [
            os.path.normpath(f"{f or '.'}/{name}{end}") for end in ("", *PICTURES) for f in folders
        ]
        # If there is no such file, TeX Live takes one that differs only in case.
        folded = {file.lower(): file for file in self.files}
        found = [*filter(self.files.__contains__, paths), *(folded.get(p.lower()) for p in paths)]
        return next(filter(None, found), None)

    def bibliography(self) -> dict[str, str]:
        """The entries of its .bib files by their keys, without white space."""
        text = "".join(self.text(name) for name in self.files if name.endswith(".bib"))
        entries = ("".join(entry.split()) for entry in re.split(r"(?m)^\s*@", text))
        return {
            found[1]: entry for entry in entries if (found := re.match(r"\w+[{(](.+?),", entry))
        }

    def raw(self, name: str, time: str | None = None) -> str | None:
        """The digits of \\brRaw{name}, or of \\brRawAt{name}{time}, if it has such a number."""
        if time is None:
            return self.macros.get(f"br@value@{name}")
        place, _, run = self.macros.get(f"br@column@{name}", "").partition(",")
        if not (place and re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", time)):
            return None
        row = self.macros.get(f"br@at@{run}{time_key(float(time))}")
        return row.split(",")[int(place) - 1] if row else None
