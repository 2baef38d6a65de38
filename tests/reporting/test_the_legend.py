"""Fig. 2 makes room for its legend, whatever it has to list."""

from dataclasses import replace

import pytest
from scratch import datasets

from brightrate.protocols.compared import PROTOCOLS
from brightrate.reporting.figures import canvas, fig2


@pytest.mark.parametrize("xscale", ["linear", "log"])
@pytest.mark.parametrize(
    "labels", [[], ["Toy"], list("abcde"), ["A protocol whose name goes on and on"]]
)
def test_further_curves_leave_it_on_the_page_and_off_the_curves(
    labels, xscale, paper_run, monkeypatch
):
    more = [replace(PROTOCOLS[2], name=label, label=label) for label in labels]
    monkeypatch.setattr(fig2, "PROTOCOLS", (*PROTOCOLS, *more))
    with canvas.style():
        figure = fig2.comparison(datasets(paper_run), 3.375, xscale)
        figure.draw_without_rendering()
    (axes,) = figure.axes
    box = axes.get_legend().get_window_extent()
    assert len(axes.get_legend().get_texts()) == 6 + len(labels)
    assert figure.bbox.count_contains(box.corners()) == 4
    is_above = box.y0 >= axes.bbox.y1 - 1
    assert is_above or axes.bbox.count_contains(box.corners()) == 4
    assert is_above or axes.transData.inverted().transform(box.p1)[1] < fig2.ROOM_FOR_LEGEND
