"""The release and the commit that a report names."""

import json
from collections.abc import Mapping
from contextlib import suppress
from subprocess import CalledProcessError

from brightrate import project
from brightrate.files import digest
from brightrate.pipeline.config.resolved import Origin
from brightrate.pipeline.running import syntax
from brightrate.release import VERSION

SOURCE = "src/brightrate/"


def of(code: Mapping[str, str]) -> Origin:
    """`code` has the digest of each file behind the run. Comments are no edits."""
    with suppress(OSError, CalledProcessError, LookupError, TypeError, ValueError):
        return _in_git(code) if (project.ROOT / ".git").exists() else _in_archive(code)
    return {"version": VERSION, "commit": project.installed_commit(), "edited": False}


def _in_git(code: Mapping[str, str]) -> Origin:
    commit = project.git("rev-parse", "HEAD").strip()
    status = project.git("status", "--porcelain", "-z", "--no-renames", "-uall", SOURCE)
    touched = {line[3:].removeprefix(SOURCE) for line in status.split("\0")} & code.keys()

    def committed(name: str) -> str | None:
        with suppress(CalledProcessError):
            return syntax.of(name, project.git("show", f"HEAD:{SOURCE}{name}").encode()).digest
        return None

    edited = any(committed(name) != code[name] for name in touched)
    return {"version": VERSION, "commit": commit, "edited": edited}


def _in_archive(code: Mapping[str, str]) -> Origin:
    """An unpacked archive has no history, but knows where it came from."""
    was = json.loads((project.ROOT / "provenance.json").read_bytes())["report"]
    sums = (project.ROOT / "SHA256SUMS").read_text("utf-8")
    edited = any(digest((project.PACKAGE / name).read_bytes()) not in sums for name in code)
    return {"version": VERSION, "commit": was["commit"], "edited": was["edited"] or edited}
