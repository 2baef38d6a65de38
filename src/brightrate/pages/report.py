"""One self-contained page: the verdict, the paper beside this run, the claims and the evidence."""

import json
from collections.abc import Mapping

from brightrate.common import paper
from brightrate.common.datasets import Datasets
from brightrate.devices.advice import Advice
from brightrate.pages.comparison import LARGER_SAMPLE, Comparison, listed
from brightrate.pages.summary import Summary
from brightrate.pages.templates import fill
from brightrate.protocols.compared import HEADLINE

Files = Mapping[str, bytes]
Graph = Mapping[str, list[str]]


def page(files: Files, data: Datasets, analysis: Files, graph: Graph, **settings: object) -> str:
    """`files` are the run's own, and `analysis` those that the author's scripts made."""
    findings = Summary(files, data)
    is_paper = paper.is_its_model(data["model"]["gamma"], data["model"]["weight"])
    values = {
        "findings": findings,
        "compared": Comparison(findings) if is_paper else None,
        "larger": LARGER_SAMPLE,
        "listed": listed,
        "protocols": HEADLINE,
        "advice": Advice.stored(data) if "device" in data else None,
        "own_numbers": json.loads(analysis.get("numbers.json", "{}")),
        "seed": json.loads(data["sweep"].attrs["config"])["seed"],
        "graph": _layout(graph),
    }
    return fill(__file__, html=True, images=files, analysis=analysis, **values, **settings)


def _layout(graph: Graph) -> dict[str, object]:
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
