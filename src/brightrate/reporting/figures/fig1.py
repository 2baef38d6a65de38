"""Fig. 1: the sensor's own levels, and the loop that monitors it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from brightrate.common.colours import BLUE, GREY, ORANGE, PALE
from brightrate.common.datasets import Datasets
from brightrate.reporting.figures.canvas import Look

Point = tuple[float, float]

WIDTH, HEIGHT = 100, 90
GROUND, EXCITED = 47, 76
MAX_LEVELS = 5
COHERENCE = r"$g$–$b$ coherence $X_b=|g\rangle\langle b|+|b\rangle\langle g|$"


def scheme(data: Datasets, width: float, new: Callable[..., Figure] = Figure) -> Figure:
    figure = new(figsize=(width, width * HEIGHT / WIDTH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, HEIGHT))
    axes.set_axis_off()
    _levels(axes, data["model"]["gamma"], data["model"]["weight"])
    _loop(axes, float(data["analytic"]["m_star"]))
    return figure


def _levels(axes: Axes, gamma: np.ndarray, weight: np.ndarray) -> None:
    _text(axes, (3.5, 87), "(a)")
    _box(axes, (9, 70, 89, 18), PALE, "none")
    _text(axes, (17.5, 83.5), "Excited")
    _text(axes, (17.5, EXCITED - 1), r"$|b\rangle$", color=BLUE)
    axes.plot([9, 98], [GROUND] * 2, color="black", linewidth=1.4)
    _text(axes, (4.5, GROUND), r"$|g\rangle$")
    _arrow(axes, (17.5, GROUND), (17.5, 71.5), color=BLUE, arrowstyle="<|-|>", linewidth=1.4)
    _text(axes, (11, 59), r"$\theta H_b$", color=BLUE)

    modes: list[int | None] = list(range(len(gamma)))
    if len(modes) > MAX_LEVELS:
        modes = [*modes[: MAX_LEVELS - 2], None, modes[-1]]
    crowded = len(modes) > 3
    if crowded:
        _text(axes, (26, 73), r"$|b_\mu|^2$", size=7.5, color=BLUE)
    for slot, mode in enumerate(modes):
        x, half = 30 + 68 * (slot + 0.5) / len(modes), min(10, 26 / len(modes))
        if mode is None:
            _text(axes, (x, EXCITED + 3), r"$\cdots$")
            _text(axes, (x, 59), f"{len(gamma) - len(modes) + 1} more", size=7.5, color=GREY)
            continue
        index = f"_{{{mode + 1}}}"
        axes.plot([x - half, x + half], [EXCITED + 2] * 2, color="black", linewidth=1.4)
        _text(axes, (x, EXCITED + 6.5), rf"$|\mu{index}\rangle$")
        share = _number(weight[mode], 2)
        label = f"${share}$" if crowded else rf"$|b{index}|^2={share}$"
        _text(axes, (x, 73), label, size=7.5, color=BLUE)
        _decay(axes, x, gamma[mode], gamma[-1], crowded)


def _decay(axes: Axes, x: float, gamma: float, fastest: float, crowded: bool) -> None:
    """A wavy arrow, which is thicker for a faster mode."""
    y = np.linspace(69, GROUND + 4, 120)
    thickness = 0.8 + np.log(gamma) / np.log(max(fastest, 9))
    wave = x - 4 + 0.9 * np.sin(np.linspace(0, 8 * np.pi, len(y)))
    axes.plot(wave, y, color=ORANGE, linewidth=thickness)
    _arrow(axes, (x - 4, GROUND + 4.3), (x - 4, GROUND), color=ORANGE, linewidth=thickness)
    rate = rf"${'' if gamma == 1 else _number(gamma, 3)}\,\gamma_1$"
    if crowded:
        _text(axes, (x + 0.5, 59), rate, rotation=90)
    else:
        _text(axes, (x - 2, 59), rate, ha="left")


def _loop(axes: Axes, m_star: float) -> None:
    _text(axes, (3.5, 38.5), "(b)")
    rate = rf"$m_\star={_number(m_star, 3)}\,\gamma_1$"
    for box, fill, lines in (
        ((9, 23, 26, 15), PALE, ("Sensor", r"$|s\rangle\to G^{-1}|b\rangle$")),
        ((42, 23, 29, 15), "white", (r"Weak meter on $X_b$", rate)),
        ((80, 23, 18, 15), "white", ("Record", r"$\dot F_{\mathrm{rec}}\to R$")),
        ((42, 2, 29, 14), "white", ("Feedback", r"$V_r=e^{ir\phi Y_b/2}$")),
    ):
        left, bottom, width, height = box
        _box(axes, box, fill, "black")
        for line, level in zip(lines, (0.72, 0.3), strict=True):
            _text(axes, (left + width / 2, bottom + level * height), line, size=8.5)
    _arrow(axes, (35, 30.5), (42, 30.5))
    _arrow(axes, (71, 30.5), (80, 30.5))
    _text(axes, (75, 33.5), "$r$")
    _arrow(axes, (89, 23), (71, 9), connectionstyle="angle,angleA=90,angleB=0,rad=4")
    _text(axes, (80.5, 12), r"$r=\pm1$", size=8.5)
    _arrow(axes, (42, 9), (22, 23), connectionstyle="angle,angleA=0,angleB=90,rad=4")
    _text(axes, (32, 12), "realign", size=8.5)
    _text(axes, (56.5, 41.5), COHERENCE, size=8, color=GREY)


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if exponent and 0 < int(exponent) < 5:
        return f"{float(mantissa) * 10 ** int(exponent):.0f}"
    return rf"{mantissa}{{\times}}10^{{{int(exponent)}}}" if exponent else mantissa


def _text(axes: Axes, at: Point, text: str, size: float = 9, **style: Any) -> None:
    scale = axes.get_figure(root=True).get_figwidth() / 3.375  # type: ignore[union-attr]
    style = {"ha": "center", "va": "center"} | style
    axes.text(*at, text, fontsize=size * scale, **style)


def _box(axes: Axes, box: tuple[float, float, float, float], fill: str, edge: str) -> None:
    style = "round,pad=0,rounding_size=1.5"
    axes.add_patch(FancyBboxPatch(box[:2], *box[2:], style, fc=fill, ec=edge, linewidth=0.7))


def _arrow(axes: Axes, start: Point, end: Point, **style: Any) -> None:
    options: Look = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "mutation_scale": 8}
    axes.add_patch(FancyArrowPatch(start, end, shrinkA=0, shrinkB=1, **options | style))
