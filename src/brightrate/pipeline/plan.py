"""The jobs of a run: each one's slice of the config, what it reads and what it writes."""

from pathlib import Path
from typing import Any

from brightrate.decay.limits import MAX_MEGABYTES
from brightrate.pipeline.config.load import RATES_PER_JOB
from brightrate.pipeline.config.schema import Config
from brightrate.pipeline.config.write import portable, render
from brightrate.pipeline.fingerprint import digest, software
from brightrate.pipeline.state import Job
from brightrate.text import read_bytes

DATASETS = ["model", "analytic", "reset", "direct", "sweep", "no_feedback", "convergence"]
FIGURES = [f"figures/fig{number}.{kind}" for number in (1, 2) for kind in ("pdf", "png")]
EVIDENCE = ["sweep", "direct_dt", "no_feedback_dt", "reset_period", "decay"]
# These gather files from outside the run folder, so they run whenever they are asked for.
ON_REQUEST = ("archive", "publish")


class Plan(dict[str, Job]):
    """Jobs by name, each after the jobs that it needs."""

    def add(
        self,
        name: str,
        needs: list[str],
        settings: dict[str, Any] | None = None,
        outputs: list[str] | None = None,
        stage: str | None = None,
        **context: Any,
    ) -> str:
        stage, settings = stage or name, settings or {}
        ingredients = {
            "settings": {key: digest(value) for key, value in settings.items()},
            "needs": {need: self[need].fingerprint for need in needs},
            **software(stage),
        }
        outputs = [f"{name}.nc"] if outputs is None else outputs
        self[name] = Job(
            name, stage, settings, needs, outputs, digest(ingredients), ingredients, context
        )
        return name


def make_plan(config: Config) -> Plan:
    plan = Plan()
    _theory(plan, config)
    _monte_carlo(plan, config)
    _verification(plan, config)
    _publication(plan, config)
    return plan


def _theory(plan: Plan, config: Config) -> None:
    model = config.model.given()
    if curve := model.pop("decay_curve", None):
        model |= {"decay_curve": Path(curve).name}
        settings = {"model": model, "sha256": digest(read_bytes(Path(curve), MAX_MEGABYTES))}
        plan.add("fit", [], settings, curve=curve)
    plan.add("model", ["fit"] if curve else [], {"model": model})
    plan.add("analytic", ["model"])
    plan.add("reset", ["model"], {"times": config.times})
    plan.add("direct", ["model"], {"times": config.times, "direct.dt": config.direct.dt[::-1]})


def _monte_carlo(plan: Plan, config: Config) -> None:
    sampling, convergence = config.no_feedback, config.no_feedback.convergence

    def parts(prefix: str, needs: list[str], settings: dict[str, Any]) -> list[str]:
        """One job for each block of trajectories."""
        settings, size = dict(settings), sampling.trajectories_per_job
        total, names = settings.pop("trajectories"), []
        for block, first in enumerate(range(0, total, size)):
            name, share = f"{prefix}-{block}", {"trajectories": [first, min(first + size, total)]}
            names.append(plan.add(name, needs, settings | share, [f"parts/{name}.nc"], "sample"))
        return names

    common = {"seed": config.seed, "times": config.times, "dt": sampling.dt}
    sweep, rates = common | {"trajectories": sampling.sweep_trajectories}, sampling.monitor_rates
    groups = []
    # Groups count from the start of the grid, so new rates at its end disturb the last one only.
    for group, first in enumerate(range(0, len(rates), RATES_PER_JOB)):
        own = {"stream": "sweep", "monitor_rates": rates[first : first + RATES_PER_JOB]}
        groups += parts(f"sweep-{group}", ["model"], sweep | own)
    plan.add("sweep", groups, sweep | {"monitor_rates": rates})

    final = common | {"trajectories": sampling.final_trajectories}
    fresh = parts("final", ["model", "sweep"], final | {"stream": "final"})
    plan.add("no_feedback", ["sweep", *fresh], final)

    steps = [dt for dt in convergence.dt[::-1] if dt != sampling.dt]
    finer = []
    for index, dt in enumerate(steps):
        step = {"stream": f"convergence at {dt!r}", "dt": dt, "times": convergence.times}
        finer += parts(f"convergence-{index}", ["model", "sweep"], final | step)
    settings = final | {"dt": [sampling.dt, *steps], "times": convergence.times}
    plan.add("convergence", ["no_feedback", *finer], settings)


def _verification(plan: Plan, config: Config) -> None:
    groups = {
        "dynamics": (["model", "analytic", "direct"], {}),
        "bound": (["model", "analytic"], {}),
        "kernel": (["model"], {"seed": config.seed}),
    }
    checks = [
        plan.add(f"check-{group}", needs, settings, [f"parts/check-{group}.json"], f"check_{group}")
        for group, (needs, settings) in groups.items()
    ]
    plan.add("claims", [*DATASETS, *checks], outputs=["claims.json", "claims.md"])


def _publication(plan: Plan, config: Config) -> None:
    fit = ["fit"] if "fit" in plan else []
    curves = ["model", "analytic", "reset", "direct", "no_feedback"]
    look = {f"figures.{key}": value for key, value in config.figures.model_dump().items()}
    plan.add("figures", curves, look, FIGURES)
    plan.add(
        "evidence", [*fit, *DATASETS], outputs=[f"evidence/{name}.png" for name in EVIDENCE + fit]
    )
    plan.add("numbers", DATASETS, outputs=["numbers.json", "numbers.tex", "figures/fig2.csv"])

    shown = [*fit, *DATASETS, "claims", "figures", "evidence", "numbers"]
    text = render(portable(config))
    settings = {"name": config.name, "config": text}
    versions = {k: v for job in plan.values() for k, v in job.ingredients["libraries"].items()}
    plan.add(
        "report", shown, settings | {"versions": versions}, ["report.html"], graph=_graph(plan)
    )
    plan.add("summary", [*shown, "report"], {"name": config.name}, ["summary.txt"])

    everything = list(plan)
    plan.add("archive", everything, settings, ["archive.zip"], curve=config.model.decay_curve)
    plan.add("publish", everything, {"name": config.name}, [])


def _graph(plan: Plan) -> dict[str, list[str]]:
    """Each stage with the stages that it reads. Partial jobs count as the stage that they serve."""
    owners = {"check": "claims", "final": "no_feedback"}
    graph: dict[str, set[str]] = {}

    def stage(name: str) -> str:
        return owners.get(prefix := name.partition("-")[0], prefix)

    for job in plan.values():
        graph.setdefault(stage(job.name), set()).update(map(stage, job.needs))
    return {name: sorted(needs - {name}) for name, needs in graph.items()}
