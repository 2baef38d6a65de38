"""What a stage's results depend on besides its settings: the code and the libraries it uses."""

import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TypedDict

import brightrate
from brightrate.pipeline.running import syntax

PACKAGE = Path(brightrate.__file__).parent
# The kernel is built by another process, whose module no import names.
STARTS = {"brightrate.protocols.kernel.compiler": {"brightrate.protocols.kernel.build"}}
# Libraries that change results through another, and those that change none.
BRINGS = {"matplotlib": ("fonttools", "pillow")}
TYPES_ONLY = "brightrate.datasets"
HARMLESS = {"filelock", "platformdirs", *sys.stdlib_module_names}


class Software(TypedDict):
    code: dict[str, str]
    libraries: dict[str, str]


@cache
def software(stage: str) -> Software:
    """The digest of each file that a stage imports, however indirectly, and library versions."""
    seen, pending = set(), {f"brightrate.pipeline.stages.{stage}"}
    code: dict[str, str] = {}
    libraries: set[str] = set()
    while pending:
        seen.add(module := pending.pop())
        if (top := module.partition(".")[0]) == "brightrate":
            files, imports = _scan(module)
            code |= files
            pending |= (imports | STARTS.get(module, set())) - seen
        elif top not in HARMLESS:
            libraries |= {top, *BRINGS.get(top, ())}
    return {
        "code": dict(sorted(code.items())),
        "libraries": {name: _version(name) for name in sorted(libraries)},
    }


def is_unchanged(used: Software) -> bool:
    """Whether the files on disk still mean what they did."""
    return all(syntax.of_file(PACKAGE / name).digest == was for name, was in used["code"].items())


@cache
def _scan(module: str) -> tuple[dict[str, str], set[str]]:
    """A module's files, which include a template of the same name, and what it imports."""
    name = module.partition(".")[2]
    if name in brightrate._HOMES:
        return {}, {f"brightrate.{brightrate._HOMES[name]}"}
    stem = PACKAGE.joinpath(*name.split("."))
    source = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    if not name or module == TYPES_ONLY or not source.is_file():
        return {}, set()
    paths = [path for path in (source, source.with_suffix(".jinja")) if path.exists()]
    meanings = {path.relative_to(PACKAGE).as_posix(): syntax.of_file(path) for path in paths}
    imports = {name for meaning in meanings.values() for name in meaning.imports}
    return {path: meaning.digest for path, meaning in meanings.items()}, imports


@cache
def _version(library: str) -> str:
    try:
        return metadata.version({"yaml": "pyyaml", "PIL": "pillow"}.get(library, library))
    except metadata.PackageNotFoundError:
        return " ".join(map(metadata.version, metadata.packages_distributions().get(library, [])))
