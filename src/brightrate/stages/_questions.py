"""What some rules ask of a study, and only they: which of our files a text or a script needs."""

import re
import time
from functools import cached_property
from itertools import product
from pathlib import Path

from snakemake.io import ancient
from snakemake.iocontainers import Wildcards

from brightrate.common.zips import names_in
from brightrate.config import RATES_PER_JOB
from brightrate.engine import patches, receipts, specs
from brightrate.engine.graph import Graph
from brightrate.engine.study import InputFunction, Study
from brightrate.writing.manuscript.source import named_files, pdf_names, plain_text

# A pessimistic speed, for the scheduler's time limit.
SECONDS_PER_MATRIX_ELEMENT_STEP = 3e-9
# More than any fit of a measured curve gives.
FITTED_MODES = 8

# How a text names one of its plots, or one of its numbers. Another name may be a script's.
OF_BEYOND = re.compile(
    r"beyond/|\\brBeyond"
    r"|\{beyond_(?:break_even_(?:efficiency|delay)|deficit|settles_at|useful_range)\}"
)


class Questions:
    def __init__(self, study: Study) -> None:
        self.runs, self.texts = study.runs, study.runs.main["manuscript"]

    @property
    def _targets(self) -> list[str]:
        return sorted(map(str, getattr(self.runs.workflow.dag_settings, "targets", ())))

    @cached_property
    def _graph(self) -> Graph:
        """Snakemake asks for inputs only once it has read all rules."""
        return Graph(self.runs)

    # The theory and the Monte Carlo.

    def curve(self, wildcards: Wildcards) -> list[str]:
        """The measured curve as an input, unless its name or date would trip Snakemake up."""
        path = str(self.runs.settings[wildcards.run]["curve"]["path"])
        awkward = set(path) & set("{}<>") or Path(path).stat().st_mtime > time.time()
        return [] if awkward else [ancient(path)]

    def minutes(self, wildcards: Wildcards) -> int:
        """A generous time limit for a Monte Carlo job."""
        values = self.runs.settings[wildcards.run]
        sampling, times = values["no_feedback"], values["times"]
        levels = 1 + min(len(values["model"].get("bright", range(FITTED_MODES))), 64)
        most = max(sampling["sweep_trajectories"], sampling["final_trajectories"])
        dt = min(sampling["dt"], *sampling["convergence"]["dt"], times[0])
        # A final QFI costs about ten steps for each level.
        steps = times[-1] / dt + 10 * levels * len(times)
        work = RATES_PER_JOB * min(most, sampling["trajectories_per_job"]) * steps
        return 11 + int(work * levels**2 * SECONDS_PER_MATRIX_ELEMENT_STEP / 60)

    # The archive.

    def beyond_is_begun(self, run: str) -> bool:
        """Whether a part of `beyond` is a target, or is made, or is about to be for a script."""
        for_scripts = any(script["beyond"] for script in self.runs.scripts.values())
        return (
            any(path.startswith(f"results/{run}/beyond/") for path in self._targets)
            or any((self.runs.root / run).glob("beyond/*.nc"))
            or (for_scripts and run == self.runs.name)
        )

    def _archive_is_asked_for(self, wildcards: Wildcards) -> bool:
        return f"results/{wildcards.run}/archive.zip" in self._targets

    def beyond_to_archive(self, wildcards: Wildcards) -> list[str]:
        """An archive has `beyond` whole or not at all, in the run and in each entry of its scan."""
        begun = filter(self.beyond_is_begun, self.runs.settings)
        ends = [f"results/{run}/beyond/summary.txt" for run in begun]
        # An archive from before `beyond` was begun still stands, until a new one is asked for.
        if not self._archive_is_asked_for(wildcards):
            packed = archived(self.runs.root / wildcards.run)
            return [path for path in ends if not packed or path in packed]
        return ends

    def others_to_archive(self, wildcards: Wildcards) -> list[str]:
        """Results that no whole run needs. A new archive holds those that are made or asked for."""
        if self._archive_is_asked_for(wildcards):
            runs = self.runs.folders
            held = {*self._targets, *(str(run / n) for run in runs for n in receipts.contents(run))}
        elif not (held := set(archived(self.runs.root / wildcards.run))):
            return []
        graph, seen = self._graph, set[tuple[Path, str]]()
        ends = [f"results/{wildcards.run}/summary.txt", *self.beyond_to_archive(wildcards)]
        usual = {job.id for end in map(graph.job, ends) if end for job in graph.upstream(end, seen)}
        others = [
            job
            for rule, run in product(graph.rules, self.runs.folders)
            if graph.declared(rule).archived
            for path in graph.outputs(rule, run)[:1]
            if path in held and (job := graph.job(path)) and job.id not in usual
        ]
        # The same archive must get the same list, whichever of these were there before it.
        behind = {need.id for job in others for need in graph.needs(job)}
        return [patches.outside_module(job.outputs[0]) for job in others if job.id not in behind]

    # The author's texts.

    def pdfs(self) -> list[str]:
        return pdf_names(self.texts["paths"])

    def typeset(self) -> list[str]:
        return [*self.pdfs(), "submission.zip"]

    def letters(self) -> list[str]:
        return [f"letter-{Path(path).stem}.pdf" for path in self.texts["letters"]]

    def text_has_beyond(self, wildcards: Wildcards) -> bool:
        """Whether a text names a plot or a number of beyond/, or an export can offer them."""
        export = self.texts["export"]
        if export and (self.beyond_is_begun(wildcards.run) or Path(export, "beyond").is_dir()):
            return True
        mains = map(Path, self.texts["paths"] + self.texts["letters"])
        return any(OF_BEYOND.search(plain_text(main)) for main in mains)

    def own_files(self, _: Wildcards) -> list[str]:
        """The files that the text names, and that a rule of the user's own makes."""
        if not (rules := self._graph.own_rules):
            return []
        mains = list(map(Path, self.texts["paths"] + self.texts["letters"]))
        named = {path for main in mains for path in named_files(main)}
        named -= {str(main.with_suffix(".pdf")) for main in mains}
        return [
            patches.outside_module(path)
            for path in sorted(named)
            # A pattern such as {name}.pdf fits any word, so then the file must be there.
            if any(
                rule.is_producer(path) and (rule.wildcard_names <= {"run"} or Path(path).is_file())
                for rule in rules
            )
        ]

    # The author's scripts.

    def script_inputs(self, usual: list[str], beyond: list[str]) -> InputFunction:
        """The datasets that a script reads, of the run and of the entries of its scan."""

        def datasets(run: str, patterns: list[str]) -> dict[str, str]:
            optional = {"fit": "curve.path", "device": "device", "scan": "scan"}
            more = [
                name for name, key in optional.items() if specs.lookup(self.runs.settings[run], key)
            ]
            paths = [path.format(run=run) for path in patterns]
            paths += [f"results/{run}/{name}.nc" for name in more]
            return {path.split("/", 2)[2].removesuffix(".nc"): path for path in paths}

        def files(wildcards: Wildcards) -> list[str]:
            script, run = self.runs.scripts[wildcards.script], wildcards.run
            offered = datasets(run, [*usual, *beyond])
            chosen = list(datasets(run, usual).values()) if script["reads_all"] else []
            for entry in self.runs.settings[run]["scan"] or ():
                own = datasets(f"{run}-{entry}", usual)
                offered |= {f"scan/{entry}/{name}": path for name, path in own.items()}
            for read, (name, path) in product(script["reads"], offered.items()):
                if _is_reached(name, read, is_a_start=script["reads_all"]):
                    chosen.append(path)
            if script["needs"]:
                chosen.append(f"results/{run}/parts/reads-{wildcards.script}.zip")
            return list(dict.fromkeys(chosen))

        return files

    def scripts_needed(self, wildcards: Wildcards) -> list[str]:
        needs = self.runs.scripts[wildcards.script]["needs"]
        return [f"results/{wildcards.run}/parts/script-{name}.zip" for name in needs]


def archived(folder: Path) -> list[str]:
    """The files in a run's archive, if it has one."""
    archive = folder / "archive.zip"
    return names_in(archive) if archive.is_file() else []


def _is_reached(dataset: str, read: str, is_a_start: bool) -> bool:
    """Whether a lookup leads to this dataset. A script may go on to build the rest of its path."""
    if read == "scan":  # which is the table alone
        return dataset == "scan"
    is_within = f"{read}/".startswith(f"{dataset}/")
    if dataset == "scan" and read.count("/") > 1:
        return False
    return is_within or dataset.startswith(read if is_a_start else f"{read}/")
