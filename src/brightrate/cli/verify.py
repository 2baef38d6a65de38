"""`brightrate verify`: is the archive whole, and does a fresh run give what it shows?"""

import textwrap
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Mapping

from brightrate.errors import InputError
from brightrate.publication.zipped import CHECKSUMS, differences, read_archive
from brightrate.text import printable
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, VERDICTS, WRONG, Finding

ONLY_CHECKSUMS = (
    "Checksums show only that the archive is undamaged, not that its results are right: "
    "anyone can write new ones. --rerun checks the results."
)


def run(arguments: Namespace) -> int:
    if arguments.seed is not None and not arguments.rerun:
        raise InputError("--seed needs --rerun")
    if arguments.seed is not None and not 0 <= arguments.seed < 2**64:
        raise InputError(f"--seed must be from 0 to 2^64 - 1, but is {arguments.seed}")
    files = read_archive(arguments.archive)
    found = dict.fromkeys(files.keys() - {CHECKSUMS}, Finding(NOT_CHECKED))
    if faults := differences(files):
        print(f"FAILED: the checksums do not match {len(faults)} of the files.\n")
        for name, fault in faults.items():
            print(f"{fault:<9}{_shown(name)}")
            found[name] = Finding(WRONG)
    else:
        print(f"All {len(found)} files match their checksums.", flush=True)
        if arguments.rerun:
            from brightrate.verify.archive import audit

            _explain(found := audit(files, arguments.seed))
        else:
            print(ONLY_CHECKSUMS)
    counts = Counter(finding.verdict for finding in found.values())
    print("\n" + ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS))
    return 1 if counts[WRONG] else 0


def _shown(name: str) -> str:
    return printable(name.replace("\n", "\\n"))


def _explain(found: Mapping[str, Finding]) -> None:
    """Files with one finding stand together, and what is wrong comes last."""
    groups = defaultdict(list)
    for name, finding in sorted(found.items()):
        folder, receipt, _ = name.partition(".state/receipts/")
        if finding.verdict != CONFIRMED or name.startswith("results/"):
            parts = finding.verdict == CONFIRMED and "/parts/" in name
            groups[finding].append(folder + receipt if not parts else name.rpartition("/")[0] + "/")
    for finding in sorted(groups, key=lambda finding: VERDICTS.index(finding.verdict)):
        print(f"\n{finding.verdict.upper()}: {_shown(finding.why or 'a fresh run gives the same')}")
        names = "  ".join(map(_shown, dict.fromkeys(groups[finding])))
        print(
            textwrap.indent(
                textwrap.fill(names, 96, break_long_words=False, break_on_hyphens=False), "  "
            )
        )
