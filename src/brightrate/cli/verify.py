"""`brightrate verify`: is the archive whole, and does a fresh run agree with it?"""

from argparse import Namespace

from tabulate import tabulate

from brightrate.cli import printable
from brightrate.errors import InputError
from brightrate.publication.zipped import differences, read_archive


def run(arguments: Namespace) -> int:
    if arguments.seed is not None and not arguments.rerun:
        raise InputError("--seed needs --rerun")
    files = read_archive(arguments.archive)
    if faults := differences(files):
        rows = [
            (fault, printable(ascii(name)[1:-1] if "\n" in name else name))
            for name, fault in faults.items()
        ]
        print(tabulate(rows, ("fault", "file"), disable_numparse=True))
        print(f"\nFAILED: the checksums do not match {len(faults)} of the files.")
        return 1
    print(f"All {len(files) - 1} files match their checksums.", flush=True)
    if not arguments.rerun:
        return 0

    from brightrate.audit.rerun import compare_with_rerun

    table = compare_with_rerun(files, arguments.seed)
    cells = [
        (
            row.file,
            row.variable,
            row.tolerance,
            f"{row.strain:.2g}",
            "ok" if row.agrees else "MISMATCH",
        )
        for row in table
    ]
    headers = ("file", "variable", "tolerance", "share of it used", "verdict")
    print("\n" + tabulate(cells, headers, disable_numparse=True) + "\n")
    if wrong := [f"{row.file}: {row.variable}" for row in table if not row.agrees]:
        print(f"FAILED: the fresh run differs in {', '.join(wrong)}.")
        return 1
    print(f"The fresh run agrees in all {len(table)} comparisons.")
    return 0
