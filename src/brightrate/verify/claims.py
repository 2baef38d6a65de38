"""Hold an archive's table of claims against a fresh one."""

import json
import math
from collections.abc import Iterator

from brightrate.claims.claim import Tolerance, judge
from brightrate.claims.protocol_rates import WHERE
from brightrate.common.datasets import Verdict
from brightrate.reporting.pages.verdicts import SKIPPED
from brightrate.verify.findings import NOT_CHECKED, WRONG, Finding, differs, worst

OTHER_POINT = Finding(NOT_CHECKED, "the verdicts agree, but some rows show another point")


def compare(stored: bytes, fresh: bytes, same_code: bool, source: bytes) -> Finding:
    """Judge claims.json. `source`, the archive's code for the claims, shows what it must list."""
    try:
        return worst(_findings(json.loads(stored), json.loads(fresh), same_code, source))
    except (LookupError, TypeError, ValueError, RecursionError):
        return Finding(WRONG, "it is not a table of claims")


def _findings(
    stored: list[Verdict], fresh: list[Verdict], same_code: bool, source: bytes
) -> Iterator[Finding]:
    theirs, ours = ({row["id"]: row for row in rows} for rows in (stored, fresh))
    if len(theirs) != len(stored) or not theirs:
        yield Finding(WRONG, "it lists a claim twice, or none")
    if missing := [name for name in ours if name not in theirs]:
        known = same_code or any(f"def {name}(".encode() in source for name in missing)
        yield differs(known, f"it lacks {len(missing)} of the claims, such as {missing[0]}")
    for name, row in theirs.items():
        if name in ours:
            yield from _row(row, ours[name], same_code)
        else:
            yield differs(same_code, f"this release has no claim {name}")


def _row(theirs: Verdict, ours: Verdict, same_code: bool) -> Iterator[Finding]:
    name, verdicts = ours["id"], (theirs["verdict"], ours["verdict"])
    if ours["verdict"] == "fail" or theirs["verdict"] not in ("pass", *SKIPPED):
        yield Finding(WRONG, f"the claim {name} fails")
    elif verdicts[0] != verdicts[1] and (same_code or "pass" in verdicts):
        yield differs(same_code, "{} is '{}', but '{}' afresh".format(name, *verdicts))
    elif any(
        theirs.get(key) != ours.get(key) for key in ("statement", "where", "relation", "reason")
    ):
        yield differs(same_code, f"the claim {name} is worded otherwise")
    if verdicts == ("pass", "pass"):
        yield from _numbers(theirs, ours, same_code)


def _numbers(theirs: Verdict, ours: Verdict, same_code: bool) -> Iterator[Finding]:
    """Compare the numbers of a claim that passes on both sides."""
    name = ours["id"]
    computed, expected, tolerance = _figures(theirs)
    our_computed, our_expected, our_tolerance = _figures(ours)
    if (
        judge(computed, str(theirs["relation"]), expected, Tolerance(tolerance, ""))["verdict"]
        != "pass"
    ):
        yield Finding(WRONG, f"{name} is said to pass, but its own numbers fail")
        return
    # A release that names no point may show any. Rates that a search found differ between releases.
    same_point = theirs.get("at", "") == ours["at"] and theirs["statement"] == ours["statement"]
    must_agree = same_point and (same_code or ours["where"] != WHERE)
    # One seed gives one sample. Any other value may move within its tolerance on another CPU.
    slack = 0 if ours.get("statistical") else 2 * our_tolerance
    same_tolerance = math.isclose(tolerance, our_tolerance, rel_tol=0.01)
    if not (_close(expected, our_expected) and same_tolerance):
        why = f"{name} is held against {expected:g}, but {our_expected:g} afresh"
        yield differs(must_agree, why) if same_point else OTHER_POINT
    elif not _close(computed, our_computed, slack):
        why = f"{name} shows {computed:g}, but {our_computed:g} afresh"
        yield differs(same_code or must_agree, why)
    elif same_code and not same_point:
        yield OTHER_POINT


def _figures(row: Verdict) -> tuple[float, float, float]:
    computed, expected, tolerance = row["computed"], row["expected"], row["tolerance"]
    if computed is None or expected is None or tolerance is None:
        raise ValueError("a claim that passes has numbers")
    return computed, expected, tolerance


def _close(x: float, y: float, absolute: float = 0) -> bool:
    return math.isclose(x, y, rel_tol=1e-6, abs_tol=absolute)
