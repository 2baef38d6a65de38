"""Compute an archive's run afresh. Only its config and its measured curve are used, as data."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from brightrate.errors import InputError
from brightrate.pipeline.config.load import load
from brightrate.pipeline.config.write import portable, render
from brightrate.pipeline.results.store import dataset_files, decode
from brightrate.publication import numbers
from brightrate.publication.zipped import run_files
from brightrate.verification.agreement import Comparison, Data, compare


def compare_with_rerun(files: Mapping[str, bytes], seed: int | None) -> list[Comparison]:
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        fresh = _rerun(files, seed, Path(temporary))
    return compare_runs(run_files(files), fresh)


def compare_runs(stored: Mapping[str, bytes], fresh: Mapping[str, bytes]) -> list[Comparison]:
    """Both are the files of a run folder, by name."""
    names = dataset_files(fresh)
    old, new = (
        {stage: decode(run[name], name) for stage, name in names.items() if name in run}
        for run in (stored, fresh)
    )
    rows = compare(old, new)
    checks: dict[str, Callable[[Any], Iterator[Comparison]]] = {
        "claims.json": lambda table: _verdicts(table, json.loads(fresh["claims.json"])),
        "numbers.json": lambda table: _numbers(table, old),
    }
    for name, check in checks.items():
        try:
            rows += check(json.loads(stored[name]))
        except (LookupError, TypeError, ValueError):
            rows.append(Comparison(name, "all", "readable", np.inf))
    return rows


def _rerun(files: Mapping[str, bytes], seed: int | None, study: Path) -> dict[str, bytes]:
    if "config.yaml" not in files:
        raise InputError("the archive has no config.yaml")
    path = study / "config.yaml"
    path.write_bytes(files["config.yaml"])
    try:
        config = portable(
            load([path], {"name": "rerun"} | ({} if seed is None else {"seed": seed}))
        )
    except InputError as error:
        raise InputError(str(error).replace(str(path), "the archive's config.yaml")) from None
    path.write_text(render(config), "utf-8")
    if curve := config.model.decay_curve:
        if curve not in files:
            raise InputError(f"the archive lacks its measured curve, {curve}")
        (study / curve).parent.mkdir()
        (study / curve).write_bytes(files[curve])

    print(f"Computing afresh, with seed {config.seed}.", file=sys.stderr, flush=True)
    # The claims need every dataset, and no figure.
    command = [sys.executable, "-P", "-m", "brightrate", "run", "claims", "--quiet", "all"]
    if subprocess.run(command, cwd=study, stdout=subprocess.DEVNULL, check=False).returncode:
        raise InputError("the fresh run stopped, for the reason above")
    folder = study / "results" / "rerun"
    return {file.name: file.read_bytes() for file in sorted(folder.iterdir()) if file.is_file()}


def _verdicts(stored: list[dict[str, str]], fresh: list[dict[str, str]]) -> Iterator[Comparison]:
    now = {row["id"]: row["verdict"] for row in fresh}
    shared = [row for row in stored if row["id"] in now]
    changed = [row["id"] for row in shared if row["verdict"] != now[row["id"]]]
    for name in changed or [f"{len(shared)} verdicts"]:
        yield Comparison("claims.json", name, "equal", np.inf if changed or not shared else 0)


def _numbers(stored: Data, datasets: Data) -> Iterator[Comparison]:
    """The quoted numbers must be those of the archive's own datasets, which were just compared."""
    read = numbers.collect(datasets)
    shared = [name for name in read if name in stored]
    changed = [n for n in shared if not np.allclose(stored[n]["value"], read[n]["value"], 1e-9, 0)]
    for name in changed or [f"{len(shared)} numbers"]:
        yield Comparison(
            "numbers.json", name, "as in the datasets", np.inf if changed or not shared else 0
        )
