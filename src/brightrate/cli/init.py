"""`brightrate init`: a folder with a config that is ready to run."""

import shlex
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from brightrate.cli import lock
from brightrate.cli.model import given, sensor_of
from brightrate.common import requirements
from brightrate.common.files import write_atomically
from brightrate.common.project import ROOT
from brightrate.common.text import complain, read_bytes, say
from brightrate.config import runs
from brightrate.config.load import Layers, check, check_runnable, flat, portable
from brightrate.config.schema import Config, json_schema
from brightrate.config.yaml_text import render
from brightrate.errors import InputError
from brightrate.lab.tables.limits import MAX_MEGABYTES
from brightrate.protocols import grids
from brightrate.protocols.controlled import PLAIN

DRAFT = ROOT / "examples" / "draft"


def run(arguments: Namespace) -> None:
    folder, layers = arguments.folder, given(arguments)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose a folder")
    config = Config() if layers is None else _with_grids(layers)
    files = {"config.schema.json": json_schema().encode()}
    written = portable(config, folder)
    if curve := config.model.decay_curve:
        files[str(written.model.decay_curve)] = read_bytes(Path(curve), MAX_MEGABYTES)
    if arguments.manuscript:
        for name in "main.tex", "references.bib":
            files[f"draft/{name}"] = (DRAFT / name).read_bytes()
        paths = {"manuscript": "draft/main.tex", "export": "draft/generated"}
        written = written.model_copy(update=paths)
    if arguments.analysis:
        files["analysis/gain.py"] = (ROOT / "examples" / "analysis" / "gain.py").read_bytes()
        written = written.model_copy(update={"analysis": "analysis"})
    files["config.yaml"] = render(written).encode()

    for name, data in reversed(files.items()):
        path = folder / name
        if path.exists() and (name == "config.yaml" or path.read_bytes() != data):
            raise InputError(f"{path} exists, and init overwrites nothing")
    for name, data in files.items():
        write_atomically(folder / name, data)
    # What git and a stranger need. A folder that has its own of either keeps it.
    lock.write_ignore(folder)
    if not (folder / requirements.LOCK).exists():
        try:
            lock.write_lock(folder, written.analysis)
        except InputError as error:
            complain(f"warning: the study has no {requirements.LOCK}: {error}")
    say(f"Wrote {folder / 'config.yaml'}. Next: cd {shlex.quote(str(folder))} && brightrate run")


def _with_grids(layers: Layers) -> Config:
    """What the user set stays. Grids that suit that and the model fill in the rest."""
    is_set = [key for key in grids.KEYS if layers.has(key)]
    if "model" in layers.values or is_set:
        name = {"name": "sensor"} if "model" in layers.values else {}
        sensor, _ = sensor_of(layers)
        with layers.blame("model"):
            check_runnable(sensor)
        settings = flat(layers.validate())
        theirs = {key: settings[key] for key in is_set}
        # The paper's model keeps the paper's method.
        chosen = grids.suitable(sensor, ({} if name else {grids.ESTIMATOR: PLAIN}) | theirs)
        if not name:  # the paper's model keeps the paper's grids, where they fit
            with suppress(InputError):
                return _checked(layers)
        layers.fall_back_on(name | chosen)
    return _checked(layers)


def _checked(layers: Layers) -> Config:
    runs.resolve(layers)  # which checks the entries of a scan
    return check(layers)
