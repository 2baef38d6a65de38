"""Account for every file of an archive."""

import json
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from brightrate import project
from brightrate.pipeline.results import receipts
from brightrate.publication.archive import documents
from brightrate.publication.zipped import CHECKSUMS, WORKING, run_files, run_name
from brightrate.verify import datasets, texts
from brightrate.verify.excuses import Excuses
from brightrate.verify.finding import (
    ABSENT_SOURCE,
    CONFIRMED,
    NOT_CHECKED,
    OTHER_SOURCE,
    RECORD,
    WRONG,
    Finding,
    differs,
    worst,
)
from brightrate.verify.rerun import Rerun
from brightrate.verify.results import NONSENSE, Examination

Files = Mapping[str, bytes]

DOCUMENTS_CODE = ("publication/archive.py", "publication/archive.jinja", "paper.py")
# In the crate: Snakemake's version, and the sizes of files, which a rerun changes for receipts.
INCIDENTAL = re.compile(rb'"(contentSize|version)": "[\d.]+"')


def audit(
    files: Files, seed: int | None, keep: Path | None
) -> tuple[dict[str, Finding], dict[str, bytes]]:
    """The finding on each file, and the fresh run's own files. `keep` is a folder for that run."""
    stored, extra = run_files(files), dict[str, Finding]()
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        rerun = Rerun(files, Path(temporary))
        print(f"Computing afresh, with seed {rerun.config.seed}.", file=sys.stderr, flush=True)
        if rerun.config.model.decay_curve:
            # A fit is known to few digits. Going on from the archive's keeps the rest exact.
            made = rerun.make("fit")["fit.nc"]
            same_code = not Excuses(files).other_code("fit", receipts.read(rerun.folder)["fit"])
            extra["fit.nc"] = datasets.compare_fits(stored.get("fit.nc"), made, same_code)
            if extra["fit.nc"].verdict != WRONG:
                rerun.adopt("fit", "fit.nc", stored["fit.nc"])
        has_beyond = any(name.startswith("beyond/") for name in stored)
        fresh = rerun.make("summary", *(["beyond"] if has_beyond else []))
        found = account(files, rerun.folder, rerun.config.model.decay_curve)
        if keep:
            shutil.copytree(rerun.study, keep, ignore=shutil.ignore_patterns(*WORKING))
        if seed is not None and seed != rerun.config.seed:
            print(f"Sampling again, with seed {seed}.", file=sys.stderr, flush=True)
            extra |= datasets.compare_samples(stored, rerun.make("convergence", seed=seed))
    folder = f"results/{rerun.config.name}/"
    for name, finding in extra.items():
        found[folder + name] = worst([finding, found.get(folder + name, finding)])
    return found, {folder + name: data for name, data in fresh.items()} | (_derived(files) or {})


def account(files: Files, fresh: Path, curve: str | None = None) -> dict[str, Finding]:
    """`fresh` is the folder of a run of the archive's config."""
    if run_name(files) != fresh.name:
        why = f"it is not the config of results/{run_name(files)}/"
        return {"config.yaml": Finding(WRONG, why)}
    folder, source = f"results/{fresh.name}/", project.source_files()
    changed = {name for name, data in source.items() if files.get(name) != data}
    found = {folder + name: found for name, found in Examination(files, fresh).findings().items()}
    found |= _documents(files)
    records = {folder + receipts.path(job) for job in (*receipts.read(fresh), "archive")}
    records |= {"provenance.json"}
    if b'"uncommitted": []' not in files.get("provenance.json", b""):
        records.add("uncommitted.patch")
    for name in files.keys() - found.keys() - {CHECKSUMS}:
        if name in ("config.yaml", curve) or (name in source and name not in changed):
            found[name] = Finding(CONFIRMED)
        elif name in source:
            found[name] = OTHER_SOURCE
        else:
            found[name] = (
                RECORD if name in records else _stranger(files, name, folder, bool(changed))
            )
    return dict.fromkeys(changed - files.keys(), ABSENT_SOURCE) | found


def _stranger(files: Files, name: str, folder: str, other_code: bool) -> Finding:
    """A file that has no counterpart in this release, or in its run."""
    if name == "uncommitted.patch" or receipts.among([name.removeprefix(folder)]):
        return Finding(NOT_CHECKED, "a record that this release would not have written")
    if name.startswith("results/"):
        own = name.startswith(folder) and _has_receipt(files, name.removeprefix(folder))
        return differs(not (own and other_code), "no stage of this run makes it")
    if name.partition("/")[0] in ("src", "profiles", *project.FILES):
        return Finding(NOT_CHECKED, "source that this release does not have")
    return differs(not other_code, "it is no part of an archive")


def _has_receipt(files: Files, name: str) -> bool:
    """Whether a stage that this release does not know claims the file."""
    key = json.dumps(name).encode()
    return any(key in data for path, data in files.items() if f"/{receipts.RECEIPTS}/" in path)


def _derived(files: Files) -> dict[str, bytes] | None:
    try:
        return documents(files, json.loads(files["provenance.json"]))
    except NONSENSE:
        return None


def _documents(files: Files) -> dict[str, Finding]:
    if not (derived := _derived(files)):
        return {"provenance.json": Finding(WRONG, "it does not describe this archive")}
    same_code, found = not any(map(Excuses(files).differs, DOCUMENTS_CODE)), {}
    for name, data in derived.items():
        if name not in files:
            found[name] = differs(same_code, "it is missing")
        elif not name.endswith(".json"):
            found[name] = texts.compare(name, files[name], data, same_code)
        elif INCIDENTAL.sub(b"", files[name]) == INCIDENTAL.sub(b"", data):
            found[name] = Finding(CONFIRMED)
        else:
            found[name] = Finding(NOT_CHECKED, "metadata that this release would write otherwise")
    return found
