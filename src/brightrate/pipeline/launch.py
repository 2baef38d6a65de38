"""`brightrate run`: check the config, then hand over to Snakemake.

Snakemake would read --configfile itself, as UTF-8 only and with no limits, before the Snakefile
can object. So the config arguments go round it, in an environment variable.
"""

import argparse
import json
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from brightrate.errors import InputError
from brightrate.pipeline.config.load import load
from brightrate.pipeline.config.reader import parse
from brightrate.pipeline.config.schema import Config
from brightrate.pipeline.fingerprint import digest
from brightrate.pipeline.project import ROOT
from brightrate.protocols.kernel.compiler import cache_folder

REQUEST = "BRIGHTRATE_REQUEST"
CHOOSE_EXECUTOR = ("--profile", "--executor", "-e", "--jobs", "-j")


def requested_config(files: Sequence[str], overrides: Mapping[str, Any]) -> Config:
    """The folder's config.yaml, under the files and values that the command line names."""
    base = [Path("config.yaml")] if Path("config.yaml").exists() else []
    if not base and not files:
        raise InputError("there is no config.yaml here; `brightrate init DIR` starts a study")
    return load([*base, *map(Path, files)], overrides)


def launch(arguments: Sequence[str]) -> NoReturn:
    parser = argparse.ArgumentParser("brightrate run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="append", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    parser.add_argument("--directory", "-d", default=".")
    own, rest = parser.parse_known_args(arguments)

    # Both flags take many words, and so swallow a target that follows them.
    files, targets = [], []
    overrides: dict[str, Any] = {}
    for first, *others in own.configfile:
        more = [word for word in others if word.endswith((".yaml", ".yml", ".json"))]
        files += [os.path.relpath(file, own.directory) for file in (first, *more)]
        targets += [word for word in others if word not in more]
    for word in own.config:
        key, equals, value = word.partition("=")
        if not equals:
            targets.append(word)
            continue
        *sections, last = key.split(".")
        section = overrides
        for name in sections:
            if not isinstance(section.get(name), dict):
                section[name] = {}
            section = section[name]
        section[last] = value if key == "name" else parse(value, f"--config {key}")

    os.chdir(own.directory)
    if not {"-h", "--help", "--version"} & set(rest):
        requested_config(files, overrides)
    os.environ[REQUEST] = json.dumps({"files": files, "overrides": overrides})

    for index, word in enumerate(rest[1:], start=1):
        # A study has no workflow/ of its own, so the profiles are found in the package too.
        if rest[index - 1] == "--profile" and not Path(word).exists():
            shipped = ROOT / "workflow" / "profiles" / Path(word).name
            rest[index] = str(shipped) if shipped.is_dir() else word
    cores = ["--cores", "all"]
    if any(word.startswith(CHOOSE_EXECUTOR) for word in rest):
        cores, os.environ["PATH"] = [], os.pathsep.join([_python_folder(), *os.get_exec_path()])
    profile = ROOT / "workflow" / "profiles" / "default"
    workflow = ["--snakefile", str(ROOT / "Snakefile"), "--workflow-profile", str(profile)]

    from snakemake.cli import main

    main([*cores, *workflow, *targets, *rest])
    sys.exit()


def _python_folder() -> str:
    """Where cluster jobs find this Python. The Slurm executor needs a path that needs no quotes."""
    folder = Path(sys.executable).parent
    if shlex.quote(str(folder)) == str(folder):
        return str(folder)
    link = cache_folder() / f"environment-{digest(bytes(folder))[:16]}"
    if not link.is_symlink():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(folder.parent)
    return str(link / folder.name)
