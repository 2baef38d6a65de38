"""What a stage's results depend on besides its settings: the code and the libraries it uses."""

import hashlib
import json
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]

# Libraries whose version can change a stored byte, each with the ones that it brings along.
LIBRARIES = {
    "cvxpy": ("clarabel", "scipy"),
    "jinja2": (),
    "llvmlite": (),
    "matplotlib": ("fonttools", "pillow"),
    "netCDF4": (),
    "numba": (),
    "numpy": (),
    "scipy": (),
}
# Scanning is far quicker than parsing, and a test holds it to what the parser finds.
IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


def digest(value: Any) -> str:
    """SHA-256 of bytes, or of anything that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


@cache
def software(stage: str) -> dict[str, dict[str, str]]:
    """The digest of each file that a stage imports, however indirectly, and library versions."""
    seen, pending = set(), {f"brightrate.pipeline.stages.{stage}"}
    code: dict[str, str] = {}
    libraries: set[str] = set()
    while pending:
        seen.add(module := pending.pop())
        if (top := module.partition(".")[0]) in LIBRARIES:
            libraries |= {top, *LIBRARIES[top]}
        elif top == "brightrate":
            files, imports = _scan(module)
            code |= files
            pending |= imports - seen
    return {"code": code, "libraries": {name: _version(name) for name in libraries}}


@cache
def _scan(module: str) -> tuple[dict[str, str], set[str]]:
    """A module's files, which include a template of the same name, and what it imports."""
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    if module == "brightrate" or not stem.with_suffix(".py").is_file():
        return {}, set()
    imports = set()
    for origin, names, plain in IMPORT.findall(stem.with_suffix(".py").read_text("utf-8")):
        imports |= {origin or plain, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))}
    files = {
        path.relative_to(PACKAGE).as_posix(): digest(path.read_bytes().replace(b"\r\n", b"\n"))
        for path in (stem.with_suffix(".py"), stem.with_suffix(".jinja"))
        if path.exists()
    }
    return files, imports


_version = cache(version)
