"""Is a run current? The end of a run, `status`, `tag` and `diff` all ask here."""

import json
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from brightrate.common.project import ROOT
from brightrate.common.text import some
from brightrate.config import Request, runs
from brightrate.engine import patches, receipts
from brightrate.engine.graph import Graph, Spec, complete
from brightrate.engine.staleness import NEW, Staleness, first_causes, outdated_user_files
from brightrate.errors import InputError

# For a run folder that does not say how it was made: config.yaml alone.
PLAIN: Request = {"arguments": {}, "snakefile": None, "configfiles": [], "config": {}}


class Status(NamedTuple):
    behind: list[str]
    """What no longer matches the config, the code or the author's files, and why."""
    made_with: str = ""
    """The arguments that the run was made with, if it had any."""


def behind(staleness: Staleness, wanted: Iterable[str]) -> list[str]:
    """Why any of these files, or of those that they rest on, is not current."""
    graph, seen = staleness.graph, set[tuple[Path, str]]()
    jobs = [
        job for end in filter(None, map(graph.job, wanted)) for job in graph.upstream(end, seen)
    ]
    stale = filter(staleness.reason, jobs)
    causes = first_causes(staleness, stale, lambda job: staleness.reason(job) or NEW)
    return [f"{some(rules)}: {reason.text}" for reason, rules in causes.items()]


def status(folder: Path) -> Status:
    """Judge a run folder against the config that made it, read anew. This changes nothing."""
    last = receipts.last_settings(folder)
    request = last.get("request", PLAIN) if last else PLAIN
    try:
        with rules_of(folder, request) as graph:
            found = _behind(graph) if graph else [f"the config no longer makes {folder}/"]
    except InputError as refusal:
        found = [f"the config cannot be read: {refusal}"]
    return Status(found, _as_typed(request))


def _behind(graph: Graph) -> list[str]:
    for folder, settings in graph.runs.folders.items():
        # A report still tells truly which commit made it, after a later one that changes no code.
        if last := receipts.last_settings(folder):
            settings["about"]["origin"] = last["about"].get("origin")
    staleness = Staleness(graph)
    # What is made on request, as an archive is, says for itself what it holds.
    stale = staleness.stale - graph.on_request()
    ends = [str(folder / path) for folder in graph.runs.folders for path in graph.ends(folder)]
    found = behind(staleness, [*ends, *stale])
    if left_over := sorted(path for path in stale if not staleness.maker(path)):
        found.append(f"{some(left_over)}: no longer asked for by the config")
    if graph.own_rules:
        patches.open_records(graph.runs.workflow)
        outdated = outdated_user_files(staleness, stale)
        found += [f"{path}: your rule must make it again" for path in outdated]
    return found


@contextmanager
def rules_of(
    folder: Path, request: Request = PLAIN, targets: Collection[str] = ()
) -> Iterator[Graph | None]:
    """Read the rules as that request did, and run none. None if they make no such run folder."""
    environment, path = dict(os.environ), sys.path[:]
    os.environ[runs.REQUEST] = json.dumps(request["arguments"])
    snakefile = Path(request["snakefile"] or ROOT / "Snakefile")
    try:
        with patches.reading(snakefile, request, targets) as workflow:
            params = (param for rule in workflow.rules for param in rule.params)
            every = (param.runs for param in params if isinstance(param, Spec))
            found = next((each for each in every if folder in each.folders), None)
            yield complete(found) if found else None
    except SystemExit as refusal:  # which is how the Snakefile reports a bad config
        raise InputError(str(refusal.__cause__ or refusal)) from None
    finally:
        os.environ.clear()
        os.environ.update(environment)
        sys.path[:] = path


def _as_typed(request: Request) -> str:
    def flat(values: dict[str, object], prefix: str = "") -> Iterator[str]:
        for key, value in values.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            else:
                yield f"{prefix}{key}={json.dumps(value, ensure_ascii=False)}".replace('"', "")

    files = [*request["arguments"].get("files", ()), *request["configfiles"]]
    overrides = list(flat(request["arguments"].get("overrides", {}) | request["config"]))
    words = ["--configfile", *files] if files else []
    return " ".join([*words, "--config", *overrides] if overrides else words)
