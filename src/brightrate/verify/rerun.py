"""Compute an archive's run afresh. Only its config and its measured curve are used, as data."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from brightrate.errors import InputError
from brightrate.files import digest, write_atomically
from brightrate.pipeline.config.load import load
from brightrate.pipeline.config.write import portable, render
from brightrate.pipeline.results import receipts


class Rerun:
    def __init__(self, files: Mapping[str, bytes], study: Path) -> None:
        if "config.yaml" not in files:
            raise InputError("the archive has no config.yaml")
        path = study / "config.yaml"
        path.write_bytes(files["config.yaml"])
        try:
            self.config = portable(load([path], {"scan": None, "manuscript": None}))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the archive's config.yaml")) from None
        path.write_text(render(self.config), "utf-8")
        if curve := self.config.model.decay_curve:
            if curve not in files:
                raise InputError(f"the archive lacks its measured curve, {curve}")
            write_atomically(study / curve, files[curve])
        self.study, self.folder = study, study / "results" / self.config.name

    def make(self, *targets: str, seed: int | None = None) -> dict[str, bytes]:
        """Run on this machine, whatever the referee's own Snakemake is set to do."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("SNAKEMAKE_")}
        command = [sys.executable, "-P", "-m", "brightrate", "run", *targets, "--keep-going"]
        command += ["--directory", str(self.study), "--workflow-profile", "none", "--quiet", "all"]
        command += [] if seed is None else ["--config", f"seed={seed}"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        # A claim that fails afresh is a finding, and the other files are still there to compare.
        errors = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
        causes = [line.partition("; log: ")[0] for line in errors if "claims failed" not in line]
        if done.returncode and (causes or not errors):
            raise InputError(f"the fresh run stopped:\n{chr(10).join(causes) or done.stderr}")
        return read_run(self.folder)

    def adopt(self, job: str, name: str, data: bytes) -> None:
        """Go on from the archive's own copy of a file, once it has been judged."""
        receipt = receipts.read(self.folder)[job]
        receipt["outputs"][name] = digest(data)
        write_atomically(self.folder / name, data)
        write_atomically(
            self.folder / receipts.RECEIPTS / f"{job}.json", json.dumps(receipt).encode()
        )


def read_run(folder: Path) -> dict[str, bytes]:
    """What the jobs of a run wrote."""
    names = [name for receipt in receipts.read(folder).values() for name in receipt["outputs"]]
    return {name: (folder / name).read_bytes() for name in names}
