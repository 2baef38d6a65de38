"""One self-contained page: the verdict, the paper beside this run, the claims and the evidence."""

import json
from collections.abc import Mapping

from brightrate.common import paper
from brightrate.common.datasets import Datasets
from brightrate.lab.devices.advice import Advice
from brightrate.protocols.compared import HEADLINE
from brightrate.reporting.numbers import budget
from brightrate.reporting.pages.comparison import Comparison, listed
from brightrate.reporting.pages.summary import Summary
from brightrate.reporting.pages.templates import fill

# The rules that each rule reads.
Needs = Mapping[str, list[str]]


def page(
    files: Mapping[str, bytes],
    data: Datasets,
    analysis: Mapping[str, bytes],
    graph: Needs,
    **settings: object,
) -> str:
    """`files` are the run's own, and `analysis` those that the author's scripts made."""
    findings = Summary(files, data)
    is_paper = paper.is_its_model(data["model"]["gamma"], data["model"]["weight"])
    compared = Comparison(findings) if is_paper else None
    values = {
        "findings": findings,
        "title": compared.headline if compared else "Another model than the paper’s",
        "compared": compared,
        "listed": listed,
        "harmless": budget.HARMLESS,
        "protocols": HEADLINE,
        "advice": Advice.stored(data) if "device" in data else None,
        "own_numbers": json.loads(analysis.get("numbers.json", "{}")),
        "seed": json.loads(data["sweep"].attrs["config"])["seed"],
        "graph": _layout(graph),
    }
    return fill(__file__, html=True, images=files, analysis=analysis, **values, **settings)


def _layout(graph: Needs) -> dict[str, object]:
    """A row for each rule, under those that it reads, and no arrow that a longer route implies."""
    ancestors: dict[str, set[str]] = {}
    reads = {}
    for rule, needs in graph.items():
        implied = {ancestor for need in needs for ancestor in ancestors[need]}
        ancestors[rule] = implied | set(needs)
        reads[rule] = [need for need in needs if need not in implied]
    rows = {rule: row for row, rule in enumerate(graph)}
    edges = [(rows[need], rows[rule]) for rule in graph for need in reads[rule]]
    return {"rules": reads, "edges": edges}
