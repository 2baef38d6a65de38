"""The files of a build, arranged so that plain pdflatex finds them all in one folder."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from brightrate.manuscript.build import Build

TEXTS = (".tex", ".sty", ".cls")


def collect(build: Build, own: Iterable[str], results: Mapping[str, bytes]) -> dict[str, bytes]:
    """`own` are the author's files that it read, and `results` the run's, as TeX was given them."""
    files, moves, sought = {}, dict[str, str](), build.sought()
    for path in sorted(own):
        # What TeX found on a search path is asked for by a short name, and so needs no new one.
        short = [name for name in sought if path.endswith(f"/{name}") and name != path]
        if path.startswith("/") and short and path not in sought:
            name = max(short, key=len)
        else:
            name = _inside(path)
            moves |= {_start(path): _inside(_start(path))} if name != path else {}
        files[name] = (build.main.parent / path).read_bytes()
    for name in files:
        if name.endswith(TEXTS):
            files[name] = _repointed(files[name], moves)
    read = build.read()
    files |= {name: data for name, data in results.items() if str(build.out / name) in read}
    return files | build.lists()


def _inside(path: str) -> str:
    """A zip has nothing above its top, so what lay outside the author's folder moves in."""
    if path.startswith("/"):
        return f"outside/{PurePosixPath(path).parent.name}/{PurePosixPath(path).name}"
    return re.sub(r"^(\.\./)+", lambda dots: "up/" * dots[0].count("../"), path)


def _start(path: str) -> str:
    """Enough of a path to know it by in the text, where its ending may be left out."""
    if path.startswith("/"):
        return str(Path(path).with_suffix(""))
    return "".join(re.findall(r"^(?:\.\./)*\.?[^/.]*", path))


def _repointed(text: bytes, moves: Mapping[str, str]) -> bytes:
    for old, new in moves.items():
        place = rb'(?<=[{,"\s])(?:\./)?' + re.escape(os.fsencode(old))
        text = re.sub(place, os.fsencode(new).replace(b"\\", rb"\\"), text)
    return text
