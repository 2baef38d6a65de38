"""`rate` on three devices, against the commit that BRIGHTRATE_AGAINST names, or the last."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from earlier import committed
from timing import best_of

from brightrate.common.files import write_atomically
from brightrate.common.project import ROOT

DEVICES = {
    "a transmon": "--t1 100 --t2 80 --thermal 0.02 --efficiency 0.6 --readout-errors 0.01 0.03",
    "two levels and a delay": "--rates 1 9 --bright 1 1 --dephasing 0.2 --cycle 0.05 --delay 0.08",
    "four heated levels": "--rates 1 2 4 8 --bright 1 1 1 1 --dephasing 0.2 --thermal 0.05",
}


def rate(root: Path, flags: str) -> None:
    environment = os.environ | {"PYTHONPATH": str(root / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-P", "-m", "brightrate", "rate", *flags.split()]
    subprocess.run(command, env=environment, check=True, capture_output=True)


def measure() -> Iterator[tuple[str, str]]:
    commit = os.environ.get("BRIGHTRATE_AGAINST", "HEAD")
    with TemporaryDirectory() as folder:
        for name, data in committed(commit).items():
            write_atomically(Path(folder, name), data)
        for what, flags in DEVICES.items():
            new, old = best_of(5, partial(rate, ROOT, flags), partial(rate, Path(folder), flags))
            yield f"`rate` for {what}", f"{new / old:.2f}× {commit} ({new:.1f} s, {old:.1f} s)"
