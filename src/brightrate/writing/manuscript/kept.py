"""A text's last build, kept so that the next one takes one pass of TeX, or none.

Nothing here is trusted. A kept build stands only if all that it read is unchanged. Its labels and
references are only a first guess, and a build that does not write each of them again is void.
"""

import json
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Self

from brightrate.common.files import Files, as_json, checksum, digest, write_atomically
from brightrate.common.zips import read_zip, write_zip
from brightrate.errors import InputError
from brightrate.writing.manuscript import build as latex
from brightrate.writing.manuscript.build import Build
from brightrate.writing.manuscript.mirror import Mirror

RECORD = ".brightrate.json"
# What tells of a build, besides the files that it reads again. These may name its folder.
ACCOUNTS = (".log", ".fls", ".fdb_latexmk", ".blg", ".bcf")
# The variables that tell TeX where to look, and what day it is.
VARIABLES = re.compile(r"TEX.*|.*INPUTS|.*FONTS|PATH|SOURCE_DATE_EPOCH")


@dataclass(frozen=True)
class Kept:
    succeeded: bool
    console: str
    conditions: str
    root: str
    """Of the mirror in which it was built."""
    seen: Mapping[str, str | None]
    """The checksum of each file that it read or looked for, and did not make itself."""
    guesses: Collection[str]
    """The files that it made for its own next pass."""
    files: Files = field(default_factory=Files)
    """All that it made. Each name here starts in the main file's folder."""

    @classmethod
    def of(cls, build: Build, mirror: Mirror, others: Collection[Path]) -> Self:
        """`others` are the files that the other texts made."""
        names = build.read() | build.sought() | build.generated()
        names |= {build.main.with_suffix(suffix).name for suffix in (".pdf", *ACCOUNTS)}
        paths = {name: (build.folder / name).resolve() for name in names}
        made = {
            name
            for name, path in paths.items()
            if mirror.is_made(path) and path not in mirror.given and path not in others
        }
        used = build.read() | build.sought()
        seen = {name: checksum(paths[name]) for name in sorted(used - made)}
        guesses = sorted(made & build.read() & build.generated())
        files = {name: paths[name].read_bytes() for name in made}
        root = str(mirror.root)
        return cls(build.succeeded, build.console, _conditions(), root, seen, guesses, files)

    @classmethod
    def load(cls, folder: Path, main: Path) -> Self | None:
        """None if there is none, or it is damaged."""
        with suppress(InputError, OSError, LookupError, TypeError, ValueError):
            files = read_zip(_path(folder, main), "")
            return cls(**json.loads(files.pop(RECORD)), files=files)
        return None

    def save(self, folder: Path, main: Path) -> None:
        record = as_json({name: value for name, value in vars(self).items() if name != "files"})
        with suppress(OSError):
            write_atomically(_path(folder, main), write_zip(self.files | {RECORD: record}))

    def holds(self, copy: Path, mirror: Mirror) -> bool:
        """Whether building `copy` again would give the same."""
        mirror.fetch(copy.parent / name for name in self.seen)
        return self.conditions == _conditions() and all(
            checksum(copy.parent / name) == was for name, was in self.seen.items()
        )

    def guess(self, copy: Path, mirror: Mirror) -> None:
        """Lay out what a first pass would otherwise lack."""
        for name in self.guesses:
            mirror.restore(copy.parent / name, self.files[name])

    def restore(self, copy: Path, original: Path, mirror: Mirror) -> Build | None:
        """The build as it was. None if the author now has a file that it made for itself."""
        build = Build(copy, original, self.succeeded, self._moved(self.console, mirror))
        accounts = {copy.with_suffix(suffix).name for suffix in (".pdf", *ACCOUNTS)}
        if any((copy.parent / n).exists() for n in self.files.keys() - {*accounts, *self.guesses}):
            return None
        for name in self.files:
            self._put(copy.parent, name, mirror)
        return build

    def rebuild(self, copy: Path, original: Path, mirror: Mirror) -> Build | None:
        """Build from the guesses. None if that fails, or may differ from a build from nothing."""
        self._put(copy.parent, copy.with_suffix(".fdb_latexmk").name, mirror)
        build = latex.latexmk(copy, original)
        is_renewed = not any(mirror.is_restored(copy.parent / name) for name in self.guesses)
        is_sound = is_renewed and build.generated() >= set(self.guesses)
        return build if is_sound and not latex.first_error(build) else None

    def _put(self, folder: Path, name: str, mirror: Mirror) -> None:
        data = self.files.get(name, b"")
        if name.endswith(ACCOUNTS):
            data = os.fsencode(self._moved(os.fsdecode(data), mirror))
        mirror.restore(folder / name, data)

    def _moved(self, text: str, mirror: Mirror) -> str:
        return text.replace(self.root, str(mirror.root))


def _path(folder: Path, main: Path) -> Path:
    return folder / f"{digest(os.fsencode(main))[:16]}.zip"


def _conditions() -> str:
    """What a build depends on besides its files: the day, TeX's variables, and our command."""
    variables = {name: value for name, value in os.environ.items() if VARIABLES.fullmatch(name)}
    return digest([str(date.today()), variables, checksum(Path(latex.__file__))])
