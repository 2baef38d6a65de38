"""What earlier releases wrote otherwise than this one. All of it must still open and verify.

A file or a variable that they merely lack needs no entry here.
"""

import html
import re
from collections.abc import Collection, Mapping

from brightrate.common.environment import has_tex

# Receipts, settings and states.

# The only release whose receipts do not name it.
FIRST_RELEASE = "1.0.0"


def release_of(receipt: Mapping[str, object]) -> str:
    return str(receipt.get("release", FIRST_RELEASE))


def software_of(receipt: Mapping[str, object]) -> tuple[dict[str, str], dict[str, str]]:
    """A receipt's libraries, and its code if the digests of that can be held against ours."""

    def table(part: object, key: str) -> dict[str, str]:
        found = part.get(key) if isinstance(part, Mapping) else None
        return {name: str(each) for name, each in found.items()} if isinstance(found, dict) else {}

    if "release" in receipt:
        return table(receipt, "libraries"), table(receipt, "code")
    # Release 1.0 keeps them one level down, and digests code with its comments.
    return table(receipt.get("ingredients", receipt), "libraries"), {}


def ends_of(settings: Mapping[str, object]) -> list[str]:
    """The files with which a whole run ends. Up to release 1.4, its settings do not list them."""
    texts = settings.get("manuscript")
    wanted = {
        "summary.txt": True,
        "scan.nc": settings.get("scan"),
        ".state/exported": settings.get("export"),
        "manuscript.pdf": isinstance(texts, Mapping) and texts.get("path") and has_tex(),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def config_in_report(report: bytes) -> str | None:
    """A run folder of release 1.0 holds its config nowhere but in its report."""
    found = re.search(r"(?s)<pre>(name: .*?)</pre>", report.decode(errors="replace"))
    return html.unescape(found[1]) if found else None


# The note of an export, from before its last line became a checksum.
UNSEALED_NOTE = re.compile(r"brightrate .*\.\n(They are .*:\nR = .*\d\n)?\n([0-9a-f]{12}  \S.*\n)*")

# Archives.

# No release lacks these, so other code is no excuse for their absence.
ALWAYS_ARCHIVED = {
    *(f"{name}.nc" for name in ("model", "analytic", "reset", "direct")),
    *(f"{name}.nc" for name in ("sweep", "no_feedback", "convergence")),
    "claims.json",
    "numbers.json",
}
# Where the code of the claims has stood.
CODE_OF_CLAIMS = ("src/brightrate/verification/", "src/brightrate/claims/")
# Folders of the project that it no longer has.
FORMER_FOLDERS = ("profiles",)


def lists_what_scripts_need(archive: Collection[str]) -> bool:
    """Whether the archive would name a library that its scripts need. Both came in release 1.3."""
    return "data-availability.txt" in archive


# Devices.

# Release 1.0 tries no slower meters and no drive, and so has other rates and another tie.
SUPERSEDED_BY_THE_DRIVE = {"monitor", "reset", "efficiency", "case"}


def lacks_the_drive(variables: Collection[str]) -> bool:
    return "driven" not in variables


# Before release 1.4, the verdict on a device went by a better readout than its recipe did. So it
# may honestly name another protocol than ours. This is how those releases wrote it: in words, as
# entries of JSON, and as macros.
OTHER_VERDICT = re.compile(
    rb"(?s:Build the .*?% of the bound)|Its sensitivity is \S+"
    rb'|,\s*"device_(?:best|share|sensitivity)": \{[^{}]*\}'
    rb"|(?mi:^\\.*device_?(?:best|share|sensitivity)\b.*\n)"
)


def without_what_differs(text: bytes, release: str) -> bytes:
    """A text of that release, less what it worked out by another rule than this one does."""
    number = [int(part) for part in re.findall(r"[0-9]{1,9}", release)[:2]]
    return OTHER_VERDICT.sub(b"", text) if number < [1, 4] else text
