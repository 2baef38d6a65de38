"""What a source file means, apart from its comments and layout."""

import ast
import json
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from brightrate.environment import cache_folder
from brightrate.files import digest, write_atomically

TEMPLATE_COMMENT = re.compile(rb"(?m)^[ \t]*\{#(?:(?!#\})[\s\S])*#\}\n")


class Meaning(NamedTuple):
    digest: str
    imports: list[str]
    """Each module that the file imports, and each name that it takes from one."""


@cache
def of(name: str, source: bytes) -> Meaning:
    """Docstrings count, since the claims take their statements from them."""
    source = source.replace(b"\r\n", b"\n")
    if not name.endswith(".py"):
        return Meaning(digest(TEMPLATE_COMMENT.sub(b"", source)), [])
    try:
        tree = ast.parse(source)
        form = _plain(tree)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return Meaning(digest(source), [])  # the job that imports it will say what is wrong
    imports = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return Meaning(digest(form), sorted(imports))


def of_file(path: Path) -> Meaning:
    """Parsing the package takes longer than most jobs, so the answers are cached by content."""
    source = path.read_bytes()
    key = digest(_own_source() + path.suffix.encode() + source)
    kept = cache_folder() / "syntax" / key
    with suppress(OSError, ValueError, TypeError):
        answer, seal = json.loads(kept.read_bytes())
        if seal == digest([key, answer]):
            return Meaning(*answer)
    meaning = of(path.name, source)
    with suppress(OSError):
        write_atomically(kept, json.dumps([meaning, digest([key, meaning])]).encode())
    return meaning


@cache
def _own_source() -> bytes:
    return Path(__file__).read_bytes()


def _plain(node: object) -> object:
    """The tree, less the empty fields and empty pieces of f-strings that some Pythons add."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["JoinedStr", *(piece for piece in map(_plain, node.values) if piece != "''")]
    if isinstance(node, ast.AST):
        fields = {key: _plain(value) for key, value in ast.iter_fields(node) if value or value == 0}
        return [type(node).__name__, fields]
    return list(map(_plain, node)) if isinstance(node, list) else node
