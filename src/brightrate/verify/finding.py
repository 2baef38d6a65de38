"""What became of one file of an archive."""

from collections.abc import Iterable
from typing import NamedTuple

CONFIRMED, NOT_CHECKED, WRONG = VERDICTS = "confirmed", "not checked", "wrong"


class Finding(NamedTuple):
    verdict: str
    why: str = ""


def worst(findings: Iterable[Finding]) -> Finding:
    return max(
        findings, key=lambda found: VERDICTS.index(found.verdict), default=Finding(CONFIRMED)
    )


def differs(same_code: bool, why: str) -> Finding:
    """A difference is wrong, unless other code made the file and may have worded it otherwise."""
    return Finding(WRONG, why) if same_code else Finding(NOT_CHECKED, f"made by other code; {why}")
