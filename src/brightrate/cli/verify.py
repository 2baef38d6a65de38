"""`brightrate verify`: is the archive whole, and does a fresh run give what it shows?"""

import json
import textwrap
from argparse import Namespace

from brightrate.common.archives import CHECKSUMS, read_archive
from brightrate.common.files import write_atomically
from brightrate.common.text import printable
from brightrate.config.scope import scope
from brightrate.engine.declaration import Role, files_of
from brightrate.errors import InputError
from brightrate.verify.checksums import changes
from brightrate.verify.findings import CONFIRMED, UNRUN, WRONG, Finding, Outcome

ONLY_CHECKSUMS = (
    "Checksums show only that the archive is undamaged, not that its results are right: "
    "anyone can write new ones. --rerun checks the results."
)
PAGE = "verification.html"


def run(arguments: Namespace) -> int:
    folder = arguments.report
    rerun = arguments.rerun or arguments.strict or arguments.run_analysis or folder
    _require_sense(arguments, bool(rerun))
    files = read_archive(arguments.archive)
    changed = changes(arguments.archive, files)
    files = {name: data for name, data in files.items() if name not in changed.left_over}
    if not arguments.json:
        print("\n".join(map(_shown, changed.told(len(files) - 1))), flush=True)
    found, fresh = dict.fromkeys(files.keys() - {CHECKSUMS}, UNRUN), dict[str, bytes]()
    for name, fault in changed.faults.items():
        found[name] = Finding(WRONG, f"{fault}, by the archive's own checksums")
    if rerun and not changed.faults:
        from brightrate.verify.archive import audit

        keep = folder and folder / "fresh"
        found, fresh = audit(files, arguments.seed, keep, arguments.run_analysis)
    outcome = Outcome(
        found,
        arguments.strict,
        f"{changed.note} {changed.ignored}".strip(),
        scope(files, files_of(Role.CLAIMS)),
    )
    if folder:
        from brightrate.verify.page import page

        write_atomically(folder / PAGE, page(outcome, arguments.archive, files, fresh))

    if arguments.json:
        print(json.dumps(outcome.as_json(), indent=1))
    else:
        if fresh:
            _explain(outcome)
        elif not changed.faults:
            print(ONLY_CHECKSUMS)
        if outcome.scope and not changed.faults:
            changes_told = (f"  {change}" for change in outcome.scope.changes)
            lines = ["", *outcome.scope.lines, outcome.scope.verdict, *changes_told]
            print("\n".join(map(_shown, lines)))
        print(f"\nPage: {folder / PAGE}\n" if folder else "")
        if fresh:
            print(f"{outcome.headline}.")
        print(_shown(outcome.last_line))
    return 0 if outcome.passed else 1


def _require_sense(arguments: Namespace, rerun: bool) -> None:
    if arguments.seed is not None and not rerun:
        raise InputError("--seed needs --rerun")
    if arguments.seed is not None and not 0 <= arguments.seed < 2**64:
        raise InputError(f"--seed must be from 0 to 2^64 - 1, but is {arguments.seed}")
    if folder := arguments.report:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is not empty; give --report a new folder")
        if folder.resolve().is_relative_to(arguments.archive.resolve()):
            raise InputError(f"{folder} lies in the archive; give --report a folder outside it")


def _shown(name: str) -> str:
    return printable(name.replace("\n", "\\n"))


def _explain(outcome: Outcome) -> None:
    for finding, names in outcome.groups().items():
        if finding.verdict == CONFIRMED:
            names = [name for name in names if name.startswith("results/")]
            names = [name.rpartition("/")[0] + "/" if "/parts/" in name else name for name in names]
        names = ["".join(name.partition(".state/receipts/")[:2]) for name in names]
        if names:
            print(f"\n{finding.verdict.upper()}: {_shown(finding.why)}")
            listed = "  ".join(map(_shown, dict.fromkeys(names)))
            lines = textwrap.fill(listed, 96, break_long_words=False, break_on_hyphens=False)
            print(textwrap.indent(lines, "  "))
