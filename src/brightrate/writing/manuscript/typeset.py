"""From the author's main files to their PDFs, and the files to submit."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from brightrate.common.environment import has_tex
from brightrate.common.files import checksum, digest, write_atomically
from brightrate.common.text import some
from brightrate.errors import InputError
from brightrate.writing.manuscript import source, submission
from brightrate.writing.manuscript.build import (
    Build,
    first_error,
    latexmk,
    system_folders,
    warnings_of,
)
from brightrate.writing.manuscript.mirror import CONVERTED, Mirror

# An editor that saves by itself may change the text while TeX reads it.
ATTEMPTS = 3
# Texts that refer to each other settle in two or three rounds.
ROUNDS = 5
# What a build makes with programs that arXiv may not run.
MADE_TO_SUBMIT = (".bbl", ".ind", ".gls", ".nls", CONVERTED)
PICTURES = (".pdf", ".png", ".jpg", ".jpeg", ".eps", ".mps", ".PDF", ".PNG", ".JPG", ".JPEG")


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
    by_text: dict[Path, list[str]] = field(default_factory=dict)
    """The others, for each main file."""


def typeset(
    mains: Sequence[Path],
    results: Mapping[str, bytes],
    logs: Path,
    exported: Mapping[Path, bytes] = {},
) -> Typeset:
    """Build each main file as if `results` lay beside it, and `exported` at their paths.

    TeX's logs are kept in `logs`.
    """
    for _ in range(ATTEMPTS):
        with TemporaryDirectory(prefix="brightrate-") as temporary:
            mirror, builds = build_all(mains, results, Path(temporary), logs, exported)
            done = _gather(builds, mirror, results)
            if not any(_has_changed(build, mirror) for build in builds):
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


def build_all(
    mains: Sequence[Path],
    results: Mapping[str, bytes],
    scratch: Path,
    logs: Path,
    exported: Mapping[Path, bytes] = {},
) -> tuple[Mirror, list[Build]]:
    """Build in a copy, until each text has seen the others' last labels."""
    if not has_tex():
        raise InputError(source.NO_TEX)
    real = [main.parent.resolve() / main.name for main in mains]
    mirror = Mirror(scratch.resolve(), real, exported)
    copies = dict(zip(mains, map(mirror.place, real), strict=True))
    mirror.fetch(copies.values())
    for folder in {copy.parent for copy in copies.values()}:
        for name, data in results.items():
            mirror.put(folder / name, data)

    def labels(build: Build) -> list[str | None]:
        sought = {(build.folder / name).resolve() for name in build.sought()}
        others = (copy.with_suffix(".aux") for copy in copies.values() if copy != build.main)
        return [checksum(path) for path in others if path in sought]

    builds, seen = dict[Path, Build](), dict[Path, list[str | None]]()
    for _ in range(ROUNDS):
        for main, copy in copies.items():
            if main in builds and labels(builds[main]) == seen[main]:
                continue
            build = latexmk(copy, main)
            while mirror.fetch(copy.parent / name for name in build.sought() - results.keys()):
                build = latexmk(copy, main)
            log = "tex.log" if main == mains[0] else f"tex-{main.stem}.log"
            write_atomically(logs / log, build.made(".log"))
            if error := first_error(build):
                raise InputError(error)
            builds[main], seen[main] = build, labels(build)
    return mirror, list(builds.values())


def build_alone(files: Mapping[str, bytes], mains: Sequence[str]) -> list[bytes]:
    """The PDFs of these files, built in a folder of their own."""
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        folder, scratch = Path(temporary, "text"), Path(temporary, "copy")
        for name, data in files.items():
            write_atomically(folder / name, data)
        try:
            builds = build_all([folder / main for main in mains], {}, scratch, Path(temporary))[1]
        except InputError as error:
            raise InputError(str(error).replace(f"{os.path.relpath(folder)}/", "")) from None
        return [build.made(".pdf") for build in builds]


def _gather(builds: list[Build], mirror: Mirror, results: Mapping[str, bytes]) -> Typeset:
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
        named = [w if build is builds[0] else f"{build.main.name}: {w}" for w in warnings]
        done.warnings += done.by_text.setdefault(build.original, named)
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
    endings = PICTURES if name.endswith(PICTURES) else [Path(name).suffix]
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
