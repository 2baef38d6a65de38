"""The verdict on each file of an archive, and what a referee may conclude from them all."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import NamedTuple

from brightrate.common.text import counted
from brightrate.engine.declaration import PARTS
from brightrate.reporting.pages.archive import Scope

CONFIRMED, NOT_CHECKED, WRONG = VERDICTS = "confirmed", "not checked", "wrong"


class Finding(NamedTuple):
    verdict: str
    why: str = ""


# These files show no result, and it is known what they are. --strict lets them pass.
RECORD = Finding(NOT_CHECKED, "records of when and where it ran, which no rerun can confirm")
OTHER_SOURCE = Finding(NOT_CHECKED, "source that differs from the code that verifies it")
ABSENT_SOURCE = Finding(NOT_CHECKED, "source of this release that the archive does not have")
SCRIPT = Finding(NOT_CHECKED, "the authors' own scripts and their data")
CURVE = Finding(
    NOT_CHECKED, "the authors' own word: measured data, which the fresh run started from"
)
QUOTES_RECORD = Finding(
    NOT_CHECKED,
    "it quotes the authors' own word on hardware, dates, commit and reference; the rest is as we "
    "would write it",
)
OWN_WORDS = Finding(
    NOT_CHECKED,
    "the fresh run started from its settings; its comments and free text are the authors' own word",
)
VERSIONS = Finding(NOT_CHECKED, "the authors' own word on the versions that computed it")
ACCOUNTED_FOR = (
    VERSIONS,
    RECORD,
    OTHER_SOURCE,
    ABSENT_SOURCE,
    SCRIPT,
    CURVE,
    QUOTES_RECORD,
    OWN_WORDS,
)
MORE_SOURCE = Finding(NOT_CHECKED, "source that this release does not have")
AS_OURS = "it is as we would write it"
OTHER_THAN_OURS = "its source or docs differ from the verifier’s"
UNRUN_SCRIPT = Finding(
    NOT_CHECKED, "it shows what the authors' scripts made; --run-analysis runs those"
)


def worst(findings: Iterable[Finding]) -> Finding:
    """The first of those with the worst verdict."""
    return max(findings, key=_gravity, default=Finding(CONFIRMED))


def _gravity(finding: Finding) -> int:
    return VERDICTS.index(finding.verdict)


def differs(same_code: bool, why: str) -> Finding:
    """The finding on a difference: wrong, unless other code may have worded the file."""
    return Finding(WRONG, why) if same_code else Finding(NOT_CHECKED, f"made by other code; {why}")


# In the order in which a referee should look at them.
READ = (".png", ".pdf", ".tex", ".txt", ".html", ".csv", ".json", ".md")
UNRUN = Finding(NOT_CHECKED, "only its checksum was compared")


def is_result(name: str) -> bool:
    return name.startswith("results/") and "/.state/" not in name


def is_read(name: str) -> bool:
    """Whether it is a figure or a text."""
    is_shown = is_result(name) and name.endswith(READ) and f"/{PARTS}" not in name
    return is_shown or name == "README.md"


def _count(findings: Iterable[Finding]) -> dict[str, int]:
    counts = Counter(finding.verdict for finding in findings)
    return {verdict: counts[verdict] for verdict in VERDICTS}


@dataclass(frozen=True)
class Outcome:
    found: Mapping[str, Finding]
    strict: bool = False
    note: str = ""
    scope: Scope | None = None

    @property
    def counts(self) -> dict[str, int]:
        return _count(self.found.values())

    @property
    def counts_by_kind(self) -> dict[str, dict[str, int]]:
        return {
            kind: _count(f for name, f in self.found.items() if is_result(name) == of_results)
            for kind, of_results in (("results", True), ("source", False))
        }

    @property
    def tally(self) -> str:
        results, source = (
            ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
            for counts in self.counts_by_kind.values()
        )
        return f"Source, packaging and records: {source}. Results: {results}"

    @property
    def headline(self) -> str:
        if self.counts[WRONG]:
            line = "The archive has files that are wrong"
        else:
            line = "Not every file could be confirmed" if self.open else "Every result is confirmed"
        if self.has_other_source:
            line += f", {'and' if self.counts[WRONG] or self.open else 'but'} {OTHER_THAN_OURS}"
        return line

    @property
    def has_other_source(self) -> bool:
        return any(f in (OTHER_SOURCE, ABSENT_SOURCE, MORE_SOURCE) for f in self.found.values())

    @property
    def open(self) -> list[str]:
        """The files that may be false, or that nothing accounts for."""
        unchecked = {name: f for name, f in self.found.items() if f.verdict == NOT_CHECKED}
        return sorted(name for name, f in unchecked.items() if f not in ACCOUNTED_FOR)

    @property
    def passed(self) -> bool:
        return not (self.counts[WRONG] or (self.strict and self.open))

    @property
    def last_line(self) -> str:
        line = self.tally
        if self.counts[WRONG] or not self.open or UNRUN in self.found.values():
            return line
        if all(self.found[name] == UNRUN_SCRIPT for name in self.open):
            return (
                f"{line}. What the authors' scripts made could not be confirmed, and may be false. "
                "Read those in analysis/, and then add --run-analysis."
            )
        read = sorted(filter(is_read, self.open), key=lambda n: READ.index(PurePosixPath(n).suffix))
        every = counted(sum(map(is_read, self.found)), "figure or text", "figures and texts")
        parts = [f"{len(read)} of the {every}"] if read else []
        if others := len(self.open) - len(read):
            parts.append(counted(others, "other file" if read else "file"))
        return (
            f"{line}. But {', and '.join(parts)} could not be confirmed, and may be false. Look at "
            f"those listed above, {(read or self.open)[0]} first: --report FOLDER sets each beside "
            "a fresh one."
        )

    def explained(self) -> dict[str, Finding]:
        """Each file in turn, with a reason for those that are confirmed too."""
        found = dict(sorted(self.found.items()))
        for name in (name for name in found if found[name] == Finding(CONFIRMED)):
            why = "a fresh run gives the same" if name.startswith("results/") else AS_OURS
            found[name] = Finding(CONFIRMED, why)
        return found

    def groups(self) -> dict[Finding, list[str]]:
        """The files by their finding, with what is wrong last."""
        groups = defaultdict(list)
        for name, finding in self.explained().items():
            groups[finding].append(name)
        return {key: groups[key] for key in sorted(groups, key=_gravity)}

    def as_json(self) -> dict[str, object]:
        return {
            "files": {name: finding._asdict() for name, finding in self.explained().items()},
            "counts": self.counts,
            "counts_by_kind": self.counts_by_kind,
            "differs_from_paper": self.scope.differs if self.scope else None,
            "passed": self.passed,
            "conclusion": f"{self.note} {self.last_line}".strip(),
        }
