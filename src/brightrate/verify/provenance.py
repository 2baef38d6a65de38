"""What an archive's own release would have made, as its source and its receipts show.

If other code made a file, a difference in wording or drawing is "not checked" and not "wrong". A
forger would like that, so the archive's source and its receipts must both bear it out.
"""

import ast
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

from brightrate.common import earlier, project
from brightrate.common.archives import run_files
from brightrate.common.project import SOURCE
from brightrate.engine import receipts, software
from brightrate.engine.receipts import Unchecked

RULES = re.compile(r"Snakefile|workflow/.*\.smk")


class Provenance:
    def __init__(self, archive: Mapping[str, bytes], run: str | None = None) -> None:
        """`run` names an entry of the archive's scan, in place of its own run."""
        self.archive, stored = archive, run_files(archive, run)
        paths = receipts.among(stored)
        self.receipts = {path: receipts.parse_any(stored[path]) for path in paths}

    def other_code(self, job: str, ours: Unchecked) -> bool:
        """Whether other code ran this job, or set it up. `ours` is its receipt in a fresh run."""
        theirs = self.receipts.get(receipts.path(job), {})
        if theirs.get("code") != ours["code"] and any(map(self.differs, ours["code"])):
            return True
        return _set_up(theirs) != _set_up(ours) and self._has_other_workflow

    def other_code_behind(self, module: str) -> bool:
        """The same for a file that no job records, and that this module of ours would write."""
        return any(map(self.differs, software.code_behind(module)))

    def differs(self, path: str) -> bool:
        """Whether the archive's copy of a source file may act otherwise than ours, or is absent."""
        theirs, ours = self.archive.get(SOURCE + path, b""), (project.PACKAGE / path).read_bytes()
        if software.meaning_of(path, theirs).digest == software.meaning_of(path, ours).digest:
            return False
        return not path.endswith(".py") or not _same_but_for_idle_lines(theirs, ours)

    def other_library(self, library: str, ours: Unchecked) -> bool:
        """Whether the run used another version. All its jobs use one, so none may name ours."""
        used = (receipt.get("libraries") for receipt in self.receipts.values())
        versions = [each[library] for each in used if isinstance(each, dict) and library in each]
        return bool(versions) and ours["libraries"].get(library) not in versions

    def release(self, name: str) -> str:
        """The release that made this result, by the archive's own word."""
        makers = (each for each in self.receipts.values() if name in each.get("outputs", ()))
        return earlier.release_of(next(makers, {}))

    def would_make(self, name: str) -> bool:
        """Whether a receipt of the archive lists this result, or one of its rules names it."""
        if any(name in receipt.get("outputs", ()) for receipt in self.receipts.values()):
            return True
        return f'"results/{{run}}/{name}"' in "".join(_rules(self.archive).values())

    @cached_property
    def _has_other_workflow(self) -> bool:
        """Whether its rules differ from ours, or the code that gives them their settings."""
        has_other_rules = _rules(self.archive) != _rules(project.source_files())
        return has_other_rules or self.other_code_behind("brightrate.config.runs")


def _set_up(receipt: Unchecked) -> object:
    """What its rule gave a job: the settings, how many inputs, and which outputs to make."""
    with suppress(LookupError, TypeError, ValueError):
        settings = json.loads(receipts.spec(receipt))["settings"]
        return settings, len(receipt["inputs"]), sorted(receipt["outputs"])
    return None


def _rules(files: Mapping[str, bytes]) -> dict[str, str]:
    """Each file of rules, without its comments and empty lines."""
    found = {}
    for name in filter(RULES.fullmatch, files):
        lines = files[name].decode(errors="replace").splitlines()
        code = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
        found[name] = "\n".join(code)
    return found


def _same_but_for_idle_lines(theirs: bytes, ours: bytes) -> bool:
    """Whether they differ only by lines that do nothing, such as an unused constant."""
    words = set(re.findall(r"\w+", ours.decode()))

    def is_idle(statement: ast.stmt) -> bool:
        match statement:
            case ast.Pass() | ast.Expr(ast.Constant()):
                return True
            case ast.Assign([ast.Name(name)], ast.Constant()):
                return name not in words
        return False

    try:
        first, second = (
            [ast.dump(statement) for statement in ast.parse(source).body if not is_idle(statement)]
            for source in (theirs, ours)
        )
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False
    return first == second
