"""One self-contained page: the verdict, the figures, the claims and the evidence."""

import base64
import json
from collections.abc import Mapping
from typing import Any

from brightrate.publication import verdicts
from brightrate.publication.findings import Findings
from brightrate.publication.templates import fill

Graph = Mapping[str, list[str]]


def page(findings: Findings, images: Mapping[str, bytes], graph: Graph, **settings: Any) -> str:
    return fill(
        __file__,
        html=True,
        findings=findings,
        verdicts=verdicts,
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        seed=json.loads(findings.data["sweep"]["attrs"]["config"])["seed"],
        graph=_layout({**graph, "report": list(graph)}),
        **settings,
    )


def _layout(graph: Graph) -> dict[str, Any]:
    """Columns by depth, without the arrows that a longer route implies."""
    depth: dict[str, int] = {}
    ancestors: dict[str, set[str]] = {}
    edges = []
    for stage, needs in graph.items():
        implied = {ancestor for need in needs for ancestor in ancestors[need]}
        ancestors[stage] = implied | set(needs)
        depth[stage] = max((depth[need] + 1 for need in needs), default=0)
        edges += [(need, stage) for need in needs if need not in implied]
    # What only the report reads stands next to it, so that no arrow passes behind a box.
    for stage in graph:
        if [target for source, target in edges if source == stage] == ["report"]:
            depth[stage] = depth["report"] - 1
    places = {}
    for stage, column in depth.items():
        peers = [other for other in depth if depth[other] == column]
        # A lone Monte Carlo stage keeps to the bottom row, out of the way of the other arrows.
        row = (
            3
            if stage in ("no_feedback", "convergence")
            else peers.index(stage) + (4 - len(peers)) / 2
        )
        places[stage] = (2 + 140 * column, 20 + 44 * row)
    return {"places": places, "edges": edges, "width": 140 * max(depth.values()) + 104}
