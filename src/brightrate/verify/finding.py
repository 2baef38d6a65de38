"""What became of one file of an archive."""

from collections.abc import Iterable
from typing import NamedTuple

CONFIRMED, NOT_CHECKED, WRONG = VERDICTS = "confirmed", "not checked", "wrong"


class Finding(NamedTuple):
    verdict: str
    why: str = ""


# These files show no result, and it is known what they are. --strict lets them pass.
RECORD = Finding(NOT_CHECKED, "records of when and where it ran, which no rerun can confirm")
OTHER_SOURCE = Finding(NOT_CHECKED, "source that differs from the code that verifies it")
ABSENT_SOURCE = Finding(NOT_CHECKED, "source of this release that the archive does not have")
ACCOUNTED_FOR = (RECORD, OTHER_SOURCE, ABSENT_SOURCE)


def worst(findings: Iterable[Finding]) -> Finding:
    return max(
        findings, key=lambda found: VERDICTS.index(found.verdict), default=Finding(CONFIRMED)
    )


def differs(same_code: bool, why: str) -> Finding:
    """A difference is wrong, unless other code made the file and may have worded it otherwise."""
    return Finding(WRONG, why) if same_code else Finding(NOT_CHECKED, f"made by other code; {why}")
