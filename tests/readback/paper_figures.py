"""What Fig. 1 and Fig. 2 promise."""

import numpy as np

from brightrate.common.datasets import Datasets
from brightrate.common.paper import SYMBOL_SIZE
from readback.figure import Panel, Series, Words
from readback.printed import Phrase, Value

TIME, FRACTION = r"Sensing time $\gamma_1 T$", r"$F(T)\,/\,(RT)$"
# Fig. 2 may leave out a symbol that lies within this share of the time axis from another.
CROWDING = 1 / 50
FORMULAS = (r"$|s_{\!\star\!}\rangle=G^{-1}|b\rangle$", r"$V_r=e^{ir\phi Y_b/2}$", r"$r=\pm1$")
# Fig. 1 has room for this many modes, and the modes share this stretch of its width.
MODES, LEFT, WIDTH = 5, 27, 71
# The heights at which it prints the amplitudes of the two states.
BRIGHT, OPTIMAL = 76, 86


def fig1(data: Datasets) -> list[Panel]:
    gamma, weight = data["model"]["gamma"], data["model"]["weight"]
    m_star = Value(1 / (2 * float(np.sum(weight / gamma))), 3)
    words = [*map(Words, FORMULAS), Words(Phrase(r"$m_\star=", m_star, r"\,\gamma_1$"))]
    words.append(Words(r"$\gamma_1|s_{\!\star\!}\rangle$", y=OPTIMAL, within=3))
    count, slots = len(gamma), dict(enumerate(range(len(gamma))))
    if count > MODES:
        slots = {0: 0, 1: 1, 2: 2, MODES - 1: count - 1}
        words.append(Words(f"{count - len(slots)} more"))
    room = WIDTH / min(count, MODES)
    for slot, mode in slots.items():
        rate, b = [Value(gamma[mode], 3)] if mode else [], weight[mode] ** 0.5
        for label, y in (
            (Phrase(rf"$|\mu_{{{mode + 1}}}\rangle$"), None),
            (Phrase("$", Value(b, 2), "$"), BRIGHT),
            (Phrase("$", Value(b / gamma[mode], 2), "$"), OPTIMAL),
            (Phrase("$", *rate, r"\,\gamma_1$"), None),
        ):
            words.append(Words(label, x=LEFT + (slot + 0.5) * room, y=y, within=4.5))
    return [Panel("", "", words)]


def fig2(data: Datasets) -> list[Panel]:
    direct, reset, final = data["direct"], data["reset"], data["no_feedback"]
    R, C, t, T = data["analytic"]["R"], data["analytic"]["C"], direct["t"], final["T"]
    meter = Phrase(r"Finite meter, $\gamma_1 dt=", Value(direct["dt"].max(), 3), "$")
    F_finite, near = direct["F_finite"][direct["dt"].argmax()], CROWDING * T.max()
    # Where squares would hide the guarantee, they stand further apart.
    covers = abs(F_finite - (R * T - C)) / T / R <= SYMBOL_SIZE
    apart = np.where(covers.any(), 2.5 * near + np.diff(T, prepend=0).max(), near)
    series = [
        Series("Bound $RT$", y=1),
        Series("Guarantee $RT-C$", t, (R * t - C) / R / t, cropped=True),
        Series("Direct monitoring", t, direct["F_smooth"] / t / R),
        Series(meter, direct["T"], F_finite / direct["T"] / R, crowding=apart),
        Series("Periodic reset", reset["t"], reset["F_smooth"] / reset["t"] / R),
        Series("No feedback", T, final["F"] / T / R, final["F_se"] / T / R, crowding=near),
    ]
    return [Panel(TIME, FRACTION, series)]
