"""What a command asks for: the config that it names, read into the settings of each run."""

import os
from collections.abc import MutableMapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING

from brightrate.common.mappings import pairs
from brightrate.common.project import ROOT
from brightrate.config import Request, RunSettings, Script, runs
from brightrate.config.load import Layers
from brightrate.engine import patches, receipts, software
from brightrate.errors import InputError

if TYPE_CHECKING:  # it cannot be the first of Snakemake's modules to be imported
    from snakemake.workflow import Workflow

# Cluster jobs read the Snakefile again. This variable names the run whose settings they need.
RUN = "BRIGHTRATE_RUN"


class Runs:
    """The config's run, and one more for each entry of its scan."""

    def __init__(self, workflow: "Workflow", config: MutableMapping[str, object]) -> None:
        if workflow.storage_settings.default_storage_provider:
            raise InputError(
                "--default-storage-provider would hide the results from the checks for stale "
                "ones; leave it out, and work on a disk that every job can see"
            )
        self.workflow, self.is_module = workflow, patches.is_module(workflow)
        self.root = patches.prefixed(workflow, "results/")
        self._given = deepcopy(config)
        self.settings = self._read()
        """Of each run by its name, the config's own first."""
        self.name, self._as_read = next(iter(self.settings)), deepcopy(self.settings)
        config.update(self.main)
        if workflow.is_main_process:
            for script in self.scripts.values():
                script["software"] = software.imported_as(script["imports"])
            for settings in self.settings.values():
                settings["request"] = self._request()

    @property
    def main(self) -> RunSettings:
        return self.settings[self.name]

    @property
    def folders(self) -> dict[Path, RunSettings]:
        return {self.root / run: settings for run, settings in self.settings.items()}

    @property
    def scripts(self) -> dict[str, Script]:
        return self.main["analysis"]["scripts"] if self.main["analysis"] else {}

    def changed_settings(self) -> list[str]:
        """Read the config again, and name the sections that it now gives otherwise."""
        try:
            now = self._read()
        except InputError:
            return ["it can no longer be read"]
        if now.keys() != self._as_read.keys():
            return ["its runs"]
        # `about` only quotes the others.
        return sorted(
            {key for run in now for key in pairs(self._as_read[run], now[run])} - {"about"}
        )

    def _read(self) -> dict[str, RunSettings]:
        if self.is_module:
            return runs.resolve(Layers([], self._given, "the module's config"))
        if not self.workflow.is_main_process:
            name = bytes.fromhex(os.environ[RUN]).decode()
            entries = receipts.settings(self.root / name)["scan"] or []
            names = [name, *(f"{name}-{entry}" for entry in entries)]
            return {run: receipts.settings(self.root / run) for run in names}
        files = patches.config_files(self.workflow)
        found = runs.resolve(runs.requested(files, self.workflow.config_settings.config))
        # Hex needs no quotes.
        patches.pass_to_jobs(self.workflow, RUN, next(iter(found)).encode().hex())
        return found

    def _request(self) -> Request:
        snakefile = Path(self.workflow.main_snakefile)
        is_ours = snakefile.resolve() == (ROOT / "Snakefile").resolve()
        return {
            "arguments": runs.arguments(),
            "snakefile": None if is_ours else os.path.relpath(snakefile),
            "configfiles": patches.config_files(self.workflow),
            "config": dict(self.workflow.config_settings.config),
        }
