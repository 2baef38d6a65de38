"""The author's analysis folder: which files are scripts, and what each one needs."""

import ast
import os
import sys
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from brightrate.config import Analysis, Script, lookups
from brightrate.errors import InputError


def describe(given: str, export: str | None, user: Mapping[str, object] = {}) -> Analysis:
    """Read the folder, and run nothing in it."""
    folder = Path(os.path.relpath(given))
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    for written in filter(None, ["results", export]):
        if Path(written).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{written}/ lies in it; give the scripts a folder of their own")
    files = _files(folder)
    trees = {name: _parse(folder / name) for name in files if name.endswith(".py")}
    names = [name for name in trees if "/" not in name and _is_script(folder / name, trees[name])]
    scripts: dict[str, Script] = {}
    for name in names:
        if set(name) & set("{}<>[]") or not name.isprintable():
            raise InputError(f"Snakemake cannot take the name {name!r}; rename it")
        reached, libraries = _imports(name, trees)
        helpers = [trees[module] for module in sorted(reached - {name})]
        paths, keys = lookups.of(trees[name], helpers)
        reads = lookups.mentioned([trees[name], *helpers]) if paths is None else paths
        others = {path.split("/")[1] for path in reads if path.startswith("analysis/")}
        scripts[name.removesuffix(".py")] = {
            # A new file may be one that it looks for, but a new script is none of its business.
            "files": [file for file in files if file not in names],
            "imports": sorted(libraries),
            "beyond": any(path.partition("/")[0] == "beyond" for path in reads),
            "reads": reads,
            "reads_all": paths is None,
            "needs": sorted(other for other in others if f"{other}.py" in names),
            "user": {key: value for key, value in user.items() if keys is None or key in keys},
        }
    try:
        TopologicalSorter({name: script["needs"] for name, script in scripts.items()}).prepare()
    except CycleError as error:
        circle = " needs ".join(f"{name}.py" for name in reversed(error.args[1]))
        raise InputError(f"the scripts read each other's results in a circle: {circle}") from None
    return {"folder": str(folder), "files": files, "scripts": scripts}


def libraries(analysis: Analysis | None) -> set[str]:
    """All that its scripts import."""
    scripts = analysis["scripts"].values() if analysis else ()
    return {name for script in scripts for name in script["imports"]}


def _files(folder: Path) -> list[str]:
    """All but hidden files, and what Python and editors leave."""
    found = []
    for top, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if name[0] != "." and name != "__pycache__"]
        paths = [Path(top, name) for name in names if name[0] not in ".#" and name[-1] != "~"]
        found += [path.relative_to(folder).as_posix() for path in paths if path.is_file()]
    return sorted(found)


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return ast.Module([], [])  # the job that runs or imports it will say what is wrong


def _is_script(path: Path, tree: ast.Module) -> bool:
    """Whether it defines `make`, or would if its syntax were right."""
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name="make") | ast.Assign([ast.Name("make")]):
                return True
            case ast.ImportFrom(names=names) if any((a.asname or a.name) == "make" for a in names):
                return True
    return b"def make(" in path.read_bytes() and not tree.body


def _imports(script: str, trees: dict[str, ast.Module]) -> tuple[set[str], set[str]]:
    """The folder's modules that a script imports, however indirectly, and the libraries."""
    reached, libraries, pending = set(), set(), {script}
    while pending:
        reached.add(module := pending.pop())
        for node in ast.walk(trees[module]):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names = [node.module]
            else:
                continue
            for top in (name.partition(".")[0] for name in names):
                own = {file for file in trees if top in file.removesuffix(".py").split("/")}
                pending |= own - reached
                is_here = not own.isdisjoint({f"{top}.py", f"{top}/__init__.py"})
                if not (is_here or top in sys.stdlib_module_names):
                    libraries.add(top)
    return reached, libraries
