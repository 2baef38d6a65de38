"""Account for every file of an archive."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from brightrate import project
from brightrate.pipeline.results import receipts
from brightrate.publication.archive import documents
from brightrate.publication.zipped import CHECKSUMS, run_files, run_name
from brightrate.verify import datasets, texts
from brightrate.verify.finding import CONFIRMED, NOT_CHECKED, WRONG, Finding, differs, worst
from brightrate.verify.rerun import Rerun
from brightrate.verify.results import NONSENSE, Examination

Files = Mapping[str, bytes]

RECORD = Finding(NOT_CHECKED, "records of when and where it ran, which no rerun can confirm")


def audit(files: Files, seed: int | None) -> dict[str, Finding]:
    stored, extra = run_files(files), dict[str, Finding]()
    with TemporaryDirectory(prefix="brightrate-") as temporary:
        rerun = Rerun(files, Path(temporary))
        print(f"Computing afresh, with seed {rerun.config.seed}.", file=sys.stderr, flush=True)
        if rerun.config.model.decay_curve:
            # A fit is known to few digits. Going on from the archive's keeps the rest exact.
            same_code = not any("/decay/" in name for name in changed_source(files))
            fit = datasets.compare_fits(
                stored.get("fit.nc"), rerun.make("fit")["fit.nc"], same_code
            )
            if (extra.setdefault("fit.nc", fit)).verdict != WRONG:
                rerun.adopt("fit", "fit.nc", stored["fit.nc"])
        has_beyond = any(name.startswith("beyond/") for name in stored)
        rerun.make("summary", *(["beyond"] if has_beyond else []))
        found = account(files, rerun.folder, rerun.config.model.decay_curve)
        if seed is not None and seed != rerun.config.seed:
            print(f"Sampling again, with seed {seed}.", file=sys.stderr, flush=True)
            extra |= datasets.compare_samples(stored, rerun.make("convergence", seed=seed))
    for name, finding in extra.items():
        path = f"results/{rerun.config.name}/{name}"
        found[path] = worst([finding, found.get(path, finding)])
    return found


def changed_source(files: Files) -> set[str]:
    source = project.source_files()
    return {name for name, data in source.items() if files.get(name) != data}


def account(files: Files, fresh: Path, curve: str | None = None) -> dict[str, Finding]:
    """`fresh` is the folder of a run of the archive's config."""
    folder, source, changed = (
        f"results/{fresh.name}/",
        project.source_files(),
        changed_source(files),
    )
    if run_name(files) != fresh.name:
        return {
            "config.yaml": Finding(WRONG, f"it is not the config of results/{run_name(files)}/")
        }
    found = {folder + name: found for name, found in Examination(files, fresh).findings().items()}
    found |= _documents(files, same_code=not any("publication/" in name for name in changed))
    for name in files.keys() - found.keys() - {CHECKSUMS}:
        if name in ("config.yaml", curve) or (name in source and name not in changed):
            found[name] = Finding(CONFIRMED)
        elif name in ("provenance.json", "uncommitted.patch") or (
            name.startswith(f"{folder}{receipts.RECEIPTS}/") and name.endswith(".json")
        ):
            found[name] = RECORD
        elif name.startswith("results/"):
            own = name.startswith(folder) and _has_receipt(files, name.removeprefix(folder))
            found[name] = differs(not (own and changed), "no stage of this run makes it")
        elif name in source or name.partition("/")[0] in ("src", "profiles", *project.FILES):
            found[name] = Finding(NOT_CHECKED, "source that differs from the code that verifies it")
        else:
            found[name] = differs(not changed, "it is no part of an archive")
    absent = Finding(NOT_CHECKED, "source of this release that the archive does not have")
    return dict.fromkeys(changed - files.keys(), absent) | found


def _has_receipt(files: Files, name: str) -> bool:
    """Whether a stage that this release does not know claims the file."""
    key = json.dumps(name).encode()
    return any(key in data for path, data in files.items() if f"/{receipts.RECEIPTS}/" in path)


def _documents(files: Files, same_code: bool) -> dict[str, Finding]:
    try:
        derived = documents(files, json.loads(files["provenance.json"]))
    except NONSENSE:
        return {"provenance.json": Finding(WRONG, "it does not describe this archive")}
    found = {}
    for name, data in derived.items():
        if name not in files:
            found[name] = differs(same_code, "it is missing")
        elif name.endswith(".json") and files[name] != data:
            found[name] = Finding(
                NOT_CHECKED, "metadata that these libraries would write otherwise"
            )
        else:
            found[name] = texts.compare(name, files[name], data, same_code)
    return found
