"""What a stage's results depend on besides its settings: the code and the libraries it uses."""

import ast
import json
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import CalledProcessError
from typing import NamedTuple, TypedDict

import brightrate
from brightrate import __version__
from brightrate.common import project
from brightrate.common.environment import cached, library_version, own_builds
from brightrate.common.files import digest
from brightrate.common.project import PACKAGE, SOURCE

# The kernel is built by another process, whose module no import names.
STARTS = {"brightrate.protocols.kernel.compiler": {"brightrate.protocols.kernel.build"}}
# Libraries that change results through another, and those that change none.
BRINGS = {"matplotlib": ("fonttools", "pillow")}
HARMLESS = {"platformdirs", *sys.stdlib_module_names}


class Software(TypedDict):
    code: dict[str, str]
    libraries: dict[str, str]


@cache
def used_by(stage: str) -> Software:
    """The digest of each file that a stage imports, however indirectly, and library versions."""
    return _behind({f"brightrate.stages.{stage}"})


def forget() -> None:
    """Look at the source afresh from now on, as it may have been edited."""
    used_by.cache_clear()
    _scan.cache_clear()
    _source.cache_clear()


@cache
def loaded_by(module: str) -> list[str]:
    """The other packages' modules that importing one of ours loads, and names taken from those."""
    pending, seen = {module}, set[str]()
    while pending:
        seen.add(name := pending.pop())
        if name.partition(".")[0] == "brightrate" and (path := _source(name)):
            pending |= set(meaning_of_file(path).at_once) - seen
    return sorted(name for name in seen if name.partition(".")[0] != "brightrate")


def code_behind(module: str) -> list[str]:
    """The files that one of our modules imports, however indirectly, and its own."""
    return list(_behind({module})["code"])


def imported_as(libraries: Collection[str]) -> Software:
    """The same for a script's imports. Importing us opens all of the public API to it."""
    public = (f"brightrate.{name}" for name in brightrate._HOMES if "brightrate" in libraries)
    used, builds = _behind({*libraries, *public}), sorted(own_builds())
    for name in used["libraries"].keys() & libraries:
        if any(re.search(rf"(?m)^(__editable__\W+)?{re.escape(name)}\b", each) for each in builds):
            used["libraries"][name] += f"+{digest(builds)[:12]}"  # one may import another
    return used


def _behind(pending: set[str]) -> Software:
    seen = set()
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
    return all(meaning_of_file(PACKAGE / name).digest == was for name, was in used["code"].items())


@cache
def _scan(module: str) -> tuple[dict[str, str], set[str]]:
    """A module's files, which include a template of the same name, and what it imports."""
    name = module.partition(".")[2]
    if brightrate._HOMES.get(name, name) != name:
        return {}, {f"brightrate.{brightrate._HOMES[name]}"}
    if not (source := _source(module)):
        return {}, set()
    paths = [path for path in (source, source.with_suffix(".jinja")) if path.exists()]
    meanings = {path.relative_to(PACKAGE).as_posix(): meaning_of_file(path) for path in paths}
    imports = {name for meaning in meanings.values() for name in meaning.imports}
    return {path: meaning.digest for path, meaning in meanings.items()}, imports


@cache
def _source(module: str) -> Path | None:
    name = module.partition(".")[2]
    stem = PACKAGE.joinpath(*name.split("."))
    source = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    return source if name and source.is_file() else None


@cache
def _version(library: str) -> str:
    if version := library_version({"yaml": "pyyaml", "PIL": "pillow"}.get(library, library)):
        return version
    from importlib import metadata

    return " ".join(map(metadata.version, metadata.packages_distributions().get(library, [])))


OWN_SOURCE = Path(__file__).read_bytes()
TEMPLATE_COMMENT = re.compile(rb"(?m)^[ \t]*\{#(?:(?!#\})[\s\S])*#\}\n")


class Meaning(NamedTuple):
    digest: str
    imports: list[str]
    """Each module that the file imports, and each name that it takes from one."""
    at_once: list[str]
    """Those that it imports as it is loaded."""


@cache
def meaning_of(name: str, source: bytes) -> Meaning:
    """Digest a source file without its comments, its layout and its docstrings."""
    source = source.replace(b"\r\n", b"\n")
    if not name.endswith(".py"):
        return Meaning(digest(TEMPLATE_COMMENT.sub(b"", source)), [], [])
    try:
        tree = ast.parse(source)
        _drop_docstrings(tree)
        form = _plain(tree)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return Meaning(digest(source), [], [])  # the job that imports it will say what is wrong
    return Meaning(digest(form), _imports(ast.walk(tree)), _imports(tree.body))


def _imports(nodes: Iterable[ast.AST]) -> list[str]:
    imports = set()
    for node in nodes:
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return sorted(imports)


def meaning_of_file(path: Path) -> Meaning:
    """As `meaning_of`, but cached on disk: parsing the package takes longer than most jobs."""
    return _kept_meaning(path.suffix, path.read_bytes())


@cache
def _kept_meaning(suffix: str, source: bytes) -> Meaning:
    key = digest(OWN_SOURCE + suffix.encode() + source)
    kept = cached(f"syntax/{key}", lambda: json.dumps(meaning_of(suffix, source)).encode())
    return Meaning(*json.loads(kept))


def _drop_docstrings(tree: ast.AST) -> None:
    """Remove every docstring but those of claims, which are their statements."""
    for node in ast.walk(tree):
        is_claim = "claim" in "".join(map(ast.unparse, getattr(node, "decorator_list", ())))
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and not is_claim:
            node.body = [line for line in node.body if not _is_docstring(line)]


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _plain(node: object) -> object:
    """The syntax tree as lists. It lacks the empty fields and pieces that some Pythons add."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["JoinedStr", *(piece for piece in map(_plain, node.values) if piece != "''")]
    if isinstance(node, ast.AST):
        fields = {key: _plain(value) for key, value in ast.iter_fields(node) if value or value == 0}
        return [type(node).__name__, fields]
    return list(map(_plain, node)) if isinstance(node, list) else node


def origin(code: Mapping[str, str]) -> dict[str, object]:
    """A run's release and commit, and whether its `code`, digested by file, differs from that."""
    commit: str | None
    try:
        commit, edited = _in_git(code) if (project.ROOT / ".git").exists() else _in_archive(code)
    except (OSError, CalledProcessError, LookupError, TypeError, ValueError):
        commit, edited = project.installed_commit(), False
    return {"version": __version__, "commit": commit, "edited": edited}


def _in_git(code: Mapping[str, str]) -> tuple[str, bool]:
    commit = project.git("rev-parse", "HEAD").strip()
    status = project.git("status", "--porcelain", "-z", "--no-renames", "-uall", SOURCE)
    touched = {line[3:].removeprefix(SOURCE) for line in status.split("\0")} & code.keys()

    def committed(name: str) -> str | None:
        with suppress(CalledProcessError):
            return meaning_of(name, project.git("show", f"HEAD:{SOURCE}{name}").encode()).digest
        return None

    return commit, any(committed(name) != code[name] for name in touched)


def _in_archive(code: Mapping[str, str]) -> tuple[str, bool]:
    """Read it from the provenance of an unpacked archive, which has no git history."""
    was = json.loads((project.ROOT / "provenance.json").read_bytes())["report"]
    sums = (project.ROOT / "SHA256SUMS").read_text("utf-8")
    edited = any(digest((PACKAGE / name).read_bytes()) not in sums for name in code)
    return was["commit"], was["edited"] or edited
