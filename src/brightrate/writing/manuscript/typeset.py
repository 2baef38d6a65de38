"""From the author's main files to their PDFs, and the files to submit."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from brightrate.common.environment import has_tex
from brightrate.common.files import Files, checksum, digest, write_atomically
from brightrate.common.text import some
from brightrate.errors import InputError
from brightrate.writing.manuscript import source, submission
from brightrate.writing.manuscript.build import (
    Build,
    Outcome,
    first_error,
    latexmk,
    system_folders,
    warnings_of,
)
from brightrate.writing.manuscript.kept import Kept
from brightrate.writing.manuscript.mirror import CONVERTED, Mirror

# An editor that saves by itself may change the text while TeX reads it.
ATTEMPTS = 3
# Texts that refer to each other settle in two or three rounds.
ROUNDS = 5
# What a build makes with programs that arXiv may not run.
MADE_TO_SUBMIT = (".bbl", ".ind", ".gls", ".nls", CONVERTED)


@dataclass
class Typeset:
    pdfs: list[bytes]
    submission: dict[str, bytes] = field(default_factory=dict)
    read: dict[str, str | None] = field(default_factory=dict)
    """The checksum of each file outside the run that the PDFs rest on, or None if it was absent."""
    opened: list[str] = field(default_factory=list)
    """Those of them that TeX read, and that are no part of TeX itself."""
    warnings: list[str] = field(default_factory=list)
    harmless: list[str] = field(default_factory=list)
    """Those of them that concern only the packing of the submission."""
    labels: Files = field(default_factory=Files)
    """What the build made that another text may read, by its path beside the author's files."""


class Void(Exception):
    """What was kept of an earlier build does not serve, and may have spoilt the mirror."""


def typeset(
    mains: Sequence[Path],
    results: Mapping[str, bytes],
    logs: Path,
    exported: Mapping[Path, bytes] = {},
    *,
    kept_in: Path | None = None,
    afresh: bool = False,
    is_paper: bool = True,
) -> Typeset:
    """Build each main file as if `results` lay beside it, and `exported` at their paths.

    TeX's logs go to `logs`. Each text's build is kept in the folder `kept_in`, and the next starts
    from there unless it is `afresh`. Only the paper, and no letter, gets a submission.
    """
    loaded = {main: Kept.load(kept_in, main) for main in mains} if kept_in and not afresh else {}
    earlier = {main: kept for main, kept in loaded.items() if kept}
    for start in [earlier] * bool(earlier) + [{}] * ATTEMPTS:
        with TemporaryDirectory(prefix="brightrate-") as temporary, suppress(Void):
            texts = Texts(mains, results, Path(temporary), logs, exported, is_paper)
            builds = texts.build(start)
            done = _gather(builds, texts.mirror, results, is_paper)
            if not any(_has_changed(build, texts.mirror) for build in builds):
                for main, kept in texts.kept.items():
                    if kept_in and kept is not earlier.get(main):
                        kept.save(kept_in, main)
                return done
    raise InputError(f"{mains[0]}, or a file that it reads, keeps changing; run it again")


def _has_changed(build: Build, mirror: Mirror) -> bool:
    """Whether a file was saved since TeX saw it. Its date is only ever held against its own."""
    dates = build.dates()
    for name in build.read() | build.sought():
        copy = (build.folder / name).resolve()
        if copy.is_relative_to(mirror.root):
            if mirror.is_outdated(copy):
                return True
        elif name in dates and not 0 <= copy.stat().st_mtime + 1e-3 - dates[name] < 1.001:
            return True
    return False


class Texts:
    """Main files that may refer to each other, in a copy of their folders."""

    def __init__(
        self,
        mains: Sequence[Path],
        results: Mapping[str, bytes],
        scratch: Path,
        logs: Path,
        exported: Mapping[Path, bytes] = {},
        is_paper: bool = True,
        day: date | None = None,
    ) -> None:
        if not has_tex():
            raise InputError(source.NO_TEX)
        real = [main.parent.resolve() / main.name for main in mains]
        self.results, self.logs, self.is_paper, self.day = results, logs, is_paper, day
        self.mirror = Mirror(scratch.resolve(), real, exported)
        self.copies = dict(zip(mains, map(self.mirror.place, real), strict=True))
        self.kept: dict[Path, Kept] = {}
        self.mirror.fetch(self.copies.values())
        for folder in {copy.parent for copy in self.copies.values()}:
            for name, data in results.items():
                self.mirror.put(folder / name, data)

    def build(self, earlier: Mapping[Path, Kept] = {}) -> list[Build]:
        """Build until each text has seen the others' last labels."""
        self.kept, self.has_guessed, builds = dict(earlier), bool(earlier), dict[Path, Build]()
        for main, kept in earlier.items():
            kept.guess(self.copies[main], self.mirror)
        for _ in range(ROUNDS):
            for main in self.copies:
                if main not in builds:
                    builds[main] = self._first(main)
                elif self._has_new_labels(main):
                    builds[main] = self._settled(latexmk(self.copies[main], main, self.day))
        for main, build in builds.items():
            write_atomically(self._log(main), build.made(".log"))
        return list(builds.values())

    def _first(self, main: Path) -> Build:
        copy, kept = self.copies[main], self.kept.get(main)
        if not kept:
            return self._settled(latexmk(copy, main, self.day))
        if kept.holds(copy, self.mirror) and (build := kept.restore(copy, main, self.mirror)):
            return build
        if not (build := kept.rebuild(copy, main, self.mirror)):
            raise Void
        return self._settled(build)

    def _settled(self, build: Build) -> Build:
        """Build again with any large file that it looked for, and stop at an error."""
        main = build.original
        while self.mirror.fetch(build.folder / n for n in build.sought() - self.results.keys()):
            build = latexmk(build.main, main, self.day)
        if error := first_error(build):
            if self.has_guessed:
                raise Void  # another text's kept labels may be the cause
            write_atomically(self._log(main), build.made(".log"))
            raise InputError(error)
        others = {
            (self.copies[other].parent / name).resolve()
            for other, kept in self.kept.items()
            if other != main
            for name in kept.files
        }
        self.kept[main] = Kept.of(build, self.mirror, others)
        return build

    def _has_new_labels(self, main: Path) -> bool:
        folder = self.copies[main].parent
        labels = {name: was for name, was in self.kept[main].seen.items() if name.endswith(".aux")}
        return any(checksum(folder / name) != was for name, was in labels.items())

    def _log(self, main: Path) -> Path:
        is_the_paper = self.is_paper and main == next(iter(self.copies))
        return self.logs / ("tex.log" if is_the_paper else f"tex-{main.stem}.log")


def build_alone(
    files: Mapping[str, bytes], mains: Sequence[str], day: date | None = None
) -> list[Outcome]:
    """Build these files in a folder of their own, as on that day."""
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        folder, scratch = Path(temporary, "text"), Path(temporary, "copy")
        for name, data in files.items():
            write_atomically(folder / name, data)
        try:
            paths = [folder / main for main in mains]
            builds = Texts(paths, {}, scratch, Path(temporary), day=day).build()
        except InputError as error:
            raise InputError(str(error).replace(f"{os.path.relpath(folder)}/", "")) from None
        return list(map(Outcome.of, builds))


def _gather(
    builds: list[Build], mirror: Mirror, results: Mapping[str, bytes], is_paper: bool
) -> Typeset:
    done, system = Typeset([build.made(".pdf") for build in builds]), system_folders()
    listed = {build.main.with_suffix(".aux") for build in builds}
    folders: dict[Path, dict[str, bytes]] = {}
    for build in builds:
        files, read, sought = folders.setdefault(build.folder, {}), build.read(), build.sought()
        warnings = list(warnings_of(build))
        own_labels = build.main.with_suffix(".aux")
        for name in sorted(read):
            copy = build.folder / name
            if any(map(copy.is_relative_to, system)):
                continue
            if submission.is_font(Path(name)):
                done.harmless.append(f"submission.zip lacks this computer's font {copy.name}")
            elif (
                not mirror.is_made(copy)
                or copy.resolve() in mirror.given
                or name.endswith(MADE_TO_SUBMIT)
                or copy.resolve() in listed - {own_labels}
            ):
                files[_as_asked(name, sought)] = copy.read_bytes()
            if copy.suffix == ".aux" and not mirror.is_made(copy):
                warnings.append(
                    f"the labels in {name} are as old as your own last build of it; to keep them "
                    f"current, add {copy.stem}.tex to `manuscript`"
                )
        # What TeX looked for in vain counts too: a new file there would change the build.
        for name in sorted(read | sought):
            is_cache = "luatex-cache" in name or Path(name).is_relative_to(mirror.root)
            if not (is_cache or mirror.is_made(build.folder / name)):
                path = build.original.parent / name
                done.read[str(path)] = checksum(path)
                if name in read and not any(map(path.is_relative_to, system)):
                    done.opened.append(str(path))
        for name in sorted(read & results.keys()):
            rivals = {str(path): checksum(path) for path in _rivals(name, build)}
            done.read |= rivals
            for rival, sha in rivals.items():
                if sha not in (None, *map(digest, results.values())):
                    warnings.append(
                        f"the run's {name} was used, not {rival}; rename yours to use it"
                    )
        is_first = is_paper and build is builds[0]
        named = [each if is_first else f"{build.main.name}: {each}" for each in warnings]
        done.warnings += named
        for name in build.generated():
            if name.endswith((".aux", ".bbl")) and (build.folder / name).is_file():
                done.labels[str(build.original.parent / name)] = (build.folder / name).read_bytes()
    if is_paper:
        _pack(done, builds, folders)
        done.harmless += submission.remarks(done.submission)
    done.warnings += done.harmless
    return done


def _as_asked(path: str, sought: set[str]) -> str:
    """A file that TeX found on a search path goes by the short name that asked for it."""
    short = [name for name in sought if path.endswith(f"/{name}")]
    return max(short, key=len) if short and path not in sought else path


def _rivals(name: str, build: Build) -> Iterator[Path]:
    """Where TeX would have found a file of the author's, had ours not been there."""
    endings = source.PICTURES if name.endswith(source.PICTURES) else [Path(name).suffix]
    searched = os.environ.get("TEXINPUTS", "").split(":")
    for folder in {"", *searched, *re.findall(r"\{([^{}]*)\}", build.report())}:
        for ending in endings:
            yield (build.original.parent / folder / name).with_suffix(ending)


def _pack(done: Typeset, builds: list[Build], folders: Mapping[Path, dict[str, bytes]]) -> None:
    """Put the files of all folders at the top of one submission, as arXiv builds from there."""
    engines: dict[str, str] = {}
    for number, (folder, files) in enumerate(folders.items(), start=1):
        mains = [build.main for build in builds if build.folder == folder]
        files, names, warnings = submission.arrange(files, [main.name for main in mains])
        top = ""
        clashes = [name for name, data in files.items() if done.submission.get(name, data) != data]
        if clashes:
            top = f"part{number}/"
            warnings.append(
                f"two of the texts have their own {some(clashes)}, so one went into {top} of "
                "submission.zip, where arXiv cannot build it; rename one"
            )
        done.submission |= {top + name: data for name, data in files.items()}
        engines |= {top + n: source.engine_of(main) for n, main in zip(names, mains, strict=True)}
        done.harmless += warnings
    index, warnings = submission.index(engines)
    done.submission |= index
    done.harmless += warnings
