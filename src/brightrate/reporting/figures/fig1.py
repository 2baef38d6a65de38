"""Fig. 1: the sensor's levels, and the loop that monitors it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, FancyArrowPatch, FancyBboxPatch, Rectangle

from brightrate.common.colours import BLUE, GREEN, GREY, ORANGE, PALE
from brightrate.common.datasets import Datasets
from brightrate.reporting.figures.canvas import Look

Point = tuple[float, float]

WIDTH, HEIGHT = 100, 102
# The heights of the levels, and of the bars that show two states' amplitudes on them.
GROUND, BRIGHT, OPTIMAL, EXCITED = 48, 72.5, 82, 93
SIGNAL_X, METER_X = 17.5, 56.5
MAX_LEVELS = 5
# The general schematic is drawn as for these modes, but prints none of their values.
SOME_RATES, SOME_AMPLITUDES = (1, 3, 9), (0.55, 0.7, 0.45)


class Mode(NamedTuple):
    name: str
    gamma: float
    b: float
    rate_label: str
    b_label: str
    s_label: str


def scheme(
    data: Datasets, width: float, new: Callable[..., Figure] = Figure, general: bool = False
) -> Figure:
    """It shows the model's own modes and values, unless it is the `general` schematic."""
    figure = new(figsize=(width, width * HEIGHT / WIDTH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, HEIGHT))
    axes.set_axis_off()
    if general:
        first, second, last = _general_modes()
        _levels(axes, [first, second, "", last], r"$|s_{\!\star\!}\rangle$")
        _loop(axes, r"$m_\star=1/(2R)$")
    else:
        modes: list[Mode | str] = list(_own_modes(data))
        if len(modes) > MAX_LEVELS:
            modes[MAX_LEVELS - 2 : -1] = [f"{len(modes) - MAX_LEVELS + 1} more"]
        _levels(axes, modes, r"$\gamma_1|s_{\!\star\!}\rangle$")
        _loop(axes, rf"$m_\star={_number(float(data['analytic']['m_star']), 3)}\,\gamma_1$")
    return figure


def _own_modes(data: Datasets) -> Iterator[Mode]:
    gammas, amplitudes = data["model"]["gamma"], np.sqrt(data["model"]["weight"])
    for index, (gamma, b) in enumerate(zip(gammas, amplitudes, strict=True), start=1):
        rate = rf"{'' if gamma == 1 else _number(gamma, 3)}\,\gamma_1"
        yield Mode(str(index), gamma, b, rate, _number(b, 2), _number(b / gamma, 2))


def _general_modes() -> Iterator[Mode]:
    for index, gamma, b in zip("12d", SOME_RATES, SOME_AMPLITUDES, strict=True):
        yield Mode(index, gamma, b, rf"\gamma_{index}", f"b_{index}", rf"b_{index}/\gamma_{index}")


def _levels(axes: Axes, modes: list[Mode | str], optimal: str) -> None:
    """A text in place of a mode stands for those that are left out."""
    _text(axes, (3.5, HEIGHT - 3), "(a)")
    _box(axes, (9, BRIGHT - 2.5, 89, HEIGHT - BRIGHT + 1.5), PALE, "none")
    _text(axes, (SIGNAL_X, EXCITED + 3), "Excited")
    axes.plot([9, 98], [GROUND] * 2, color="black", linewidth=1.4)
    _text(axes, (4.5, GROUND), r"$|g\rangle$")
    foot, head = (SIGNAL_X, GROUND), (SIGNAL_X, BRIGHT - 1.5)
    _arrow(axes, foot, head, color=BLUE, arrowstyle="<|-|>", linewidth=1.4)
    _text(axes, (11, 63), r"$\theta H_b$", color=BLUE)

    drawn = [mode for mode in modes if isinstance(mode, Mode)]
    _text(axes, (SIGNAL_X, BRIGHT + 2), r"$|b\rangle$", color=BLUE)
    _text(axes, (SIGNAL_X, OPTIMAL + 2), optimal, color=GREEN)
    half, is_crowded = min(10, 27 / len(modes)), len(drawn) > 3
    for slot, mode in enumerate(modes):
        x = 27 + 71 * (slot + 0.5) / len(modes)
        if isinstance(mode, str):
            _text(axes, (x, EXCITED), r"$\cdots$")
            _text(axes, (x, 59), mode or r"$\cdots$", size=7.5, color=GREY)
            continue
        axes.plot([x - half, x + half], [EXCITED] * 2, color="black", linewidth=1.4)
        _text(axes, (x, EXCITED + 4), rf"$|\mu_{{{mode.name}}}\rangle$")
        for y, amplitude, label, colour in (
            (BRIGHT, mode.b, mode.b_label, BLUE),
            (OPTIMAL, mode.b / mode.gamma, mode.s_label, GREEN),
        ):
            # A bar as long as the level is an amplitude of 1.
            for length, fill in (2 * half, "white"), (2 * half * amplitude, colour):
                axes.add_patch(Rectangle((x - half, y - 0.8), length, 1.6, fc=fill, linewidth=0))
            _text(axes, (x, y + 3.8), f"${label}$", size=6.5 if is_crowded else 7.5, color=colour)
        _decay(axes, x, mode, drawn[-1].gamma, is_crowded)


def _decay(axes: Axes, x: float, mode: Mode, fastest: float, is_crowded: bool) -> None:
    """A wavy arrow, which is thicker for a faster mode."""
    y = np.linspace(BRIGHT - 3.5, GROUND + 4, 120)
    thickness = 0.8 + np.log(mode.gamma) / np.log(max(fastest, 9))
    wave = x - 4 + 0.9 * np.sin(np.linspace(0, 8 * np.pi, len(y)))
    axes.plot(wave, y, color=ORANGE, linewidth=thickness)
    _arrow(axes, (x - 4, GROUND + 4.3), (x - 4, GROUND), color=ORANGE, linewidth=thickness)
    if is_crowded:
        _text(axes, (x + 0.5, 59), f"${mode.rate_label}$", rotation=90)
    else:
        _text(axes, (x - 2, 59), f"${mode.rate_label}$", ha="left")


def _loop(axes: Axes, rate: str) -> None:
    _text(axes, (3.5, 38.5), "(b)")
    for box, fill, lines in (
        ((9, 23, 26, 15), PALE, ("Sensor", r"$|s_{\!\star\!}\rangle=G^{-1}|b\rangle$")),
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
    _probe(axes)


def _probe(axes: Axes) -> None:
    """A dashed lead, from a ring round the g–b transition down to the meter."""
    dashed: Look = {"linewidth": 0.7, "linestyle": (0, (3, 1.5))}
    ring, y = (SIGNAL_X, GROUND + 8), GROUND - 5
    axes.add_patch(Ellipse(ring, 8, 3, fill=False, ec=GREY, linewidth=0.7))
    side = SIGNAL_X + 6.5
    lead = [(SIGNAL_X + 4, ring[1]), (side, ring[1]), (side, y), (METER_X, y), (METER_X, 41)]
    axes.plot(*zip(*lead, strict=True), color=GREY, **dashed)
    _arrow(axes, (METER_X, 41), (METER_X, 38), color=GREY)
    blank = {"fc": "white", "ec": "none", "pad": 1}
    _text(axes, ((side + METER_X) / 2, y), "$g$–$b$ coherence", size=8, color=GREY, bbox=blank)
    formula = r"$X_b=|g\rangle\langle b|+|b\rangle\langle g|$"
    _text(axes, (METER_X + 2.5, y), formula, size=8, color=GREY, ha="left")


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
