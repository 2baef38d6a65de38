"""Is a run current? The end of a run, `status`, `tag` and `diff` all ask here."""

import json
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from brightrate.common.project import ROOT
from brightrate.common.text import some
from brightrate.config import Request, runs
from brightrate.engine import patches, receipts
from brightrate.engine.staleness import NEW, Job, Reason, Staleness, outdated_user_files

if TYPE_CHECKING:
    from brightrate.engine.study import Study

# For a run folder that does not say how it was made: config.yaml alone.
PLAIN: Request = {"arguments": {}, "snakefile": None, "configfiles": [], "config": {}}


class Status(NamedTuple):
    behind: list[str]
    """What no longer matches the config, the code or the author's files, and why."""
    made_with: str = ""
    """The arguments that the run was made with, if it had any."""


def first_causes(
    staleness: Staleness, jobs: Iterable[Job], why: Callable[[Job], Reason]
) -> dict[Reason, list[str]]:
    """The rules of these jobs by their reasons, less the reasons that follow from another's."""
    jobs = list(jobs)
    pending, rules = {job.log for job in jobs}, defaultdict[Reason, list[str]](list)
    for job in jobs:
        reason, follows = why(job), any(n.log in pending for n in staleness.graph.needs(job))
        if not (follows and (reason.second_hand or reason == NEW)):
            rules[reason].append(job.rule.name)
    return {reason: list(dict.fromkeys(names)) for reason, names in rules.items()}


def behind(staleness: Staleness, wanted: Iterable[str]) -> list[str]:
    """Why any of these files, or of those that they rest on, is not current."""
    graph, seen = staleness.graph, set[Path]()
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
        with _study(request, folder) as study:
            found = _behind(study) if study else [f"the config no longer makes {folder}/"]
    except SystemExit as refusal:  # which is how the Snakefile reports a bad config
        found = [f"the config cannot be read: {refusal.__cause__ or refusal}"]
    return Status(found, _as_typed(request))


def _behind(study: "Study") -> list[str]:
    graph = study.graph()
    for folder, settings in study.folders.items():
        # A report still tells truly which commit made it, after a later one that changes no code.
        if last := receipts.last_settings(folder):
            settings["about"]["origin"] = last["about"].get("origin")
    staleness = Staleness(graph, study.folders)
    # An archive is made on request, and says for itself what it holds.
    stale = {path for path in staleness.stale if not path.endswith(receipts.ON_REQUEST)}
    found = behind(staleness, [*(f"{study.root / study.name}/{n}" for n in study.whole()), *stale])
    if left_over := sorted(path for path in stale if not staleness.maker(path)):
        found.append(f"{some(left_over)}: no longer asked for by the config")
    if study.own_rules_make_files():
        patches.open_records(study.workflow)
        outdated = outdated_user_files(study.workflow, staleness, stale)
        found += [f"{path}: your rule must make it again" for path in outdated]
    return found


@contextmanager
def _study(request: Request, folder: Path) -> Iterator["Study | None"]:
    """Read the rules as that request did. The study is the one that has this run folder."""
    environment, path = dict(os.environ), sys.path[:]
    os.environ[runs.REQUEST] = json.dumps(request["arguments"])
    snakefile = Path(request["snakefile"] or ROOT / "Snakefile")
    try:
        with patches.reading(snakefile, request["configfiles"], request["config"]) as workflow:
            params = (param for rule in workflow.rules for param in rule.params)
            studies = (param.study for param in params if hasattr(param, "study"))
            yield next((study for study in studies if folder in study.folders), None)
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
