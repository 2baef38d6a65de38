"""Claims about continuous monitoring. An ODE solver integrates Eq. (9) in the user's basis."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from brightrate import paper
from brightrate.protocols.direct import direct
from brightrate.verification.claim import Claims, Outcome, Tolerance, judge
from brightrate.verification.simulated import SETTLED, Simulated
from brightrate.verification.subject import Array

claim = Claims()


class Path(NamedTuple):
    s: Array
    F: Array
    mismatch: Array
    """The integral of ‖G^½(s − s★)‖²."""


class Monitored(Simulated):
    def solver(self, scale: ArrayLike) -> Tolerance:
        return self.rounding(scale, 1e-7, "ODE solver")

    def integrate(self, times: Array) -> Path:
        self.rounding()  # which refuses a model that is too stiff
        m, bra, loss = float(self["analytic"]["m_star"]), self.b.conj(), self.channels.conj()
        A = self.G / 2 + m * np.outer(self.b, bra)

        def slope(_: float, y: Array) -> Array:
            s = y[:-2].copy().view(complex)
            rates = [2 * m * abs(bra @ s) ** 2, norm(loss @ (s - self.s_star)) ** 2]
            return np.append((self.b - A @ s).view(float), rates)

        size = min(self.R, times[0])
        floor = 1e-12 * np.array([size] * 2 * len(self.b) + [size**2] * 2)
        solution = solve_ivp(
            slope, (0, times[-1]), 0 * floor, "LSODA", times, rtol=1e-11, atol=floor
        )
        if not solution.success:
            raise ArithmeticError(solution.message)
        s = solution.y[:-2].T.copy().view(complex)
        return Path(s, solution.y[-2] + norm(s, axis=1) ** 2, solution.y[-1])

    @cached_property
    def path(self) -> Path:
        return self.integrate(self["direct"]["T"])

    @cached_property
    def settled(self) -> Path:
        return self.integrate(np.array([SETTLED]))


@claim("Eq. (9)")
def continuous_monitoring(run: Monitored) -> Outcome:
    """Integrating the monitored response and its record gives the stored F_dir."""
    return judge(run.path.F, "=", run["direct"]["F"], run.solver(run.path.F))


@claim("Eq. (9)")
def continuous_curve(run: Monitored) -> Outcome:
    """It also gives the smooth curve of Fig. 2, at every point."""
    F = run.integrate(run["direct"]["t"]).F
    # At early times the closed form is a difference of terms as large as RT.
    return judge(
        F, "=", run["direct"]["F_smooth"], run.solver(F + 1e-6 * run.R * run["direct"]["t"])
    )


@claim("Eqs. (10), (11)")
def information_balance(run: Monitored) -> Outcome:
    """F_dir and the accumulated mismatch from s★ add up to RT."""
    bound = run.R * run["direct"]["T"]
    return judge(run.path.F + run.path.mismatch, "=", bound, run.solver(bound))


@claim("SM III")
def fixed_quadrature(run: Monitored) -> Outcome:
    """⟨b|s⟩ stays real, so one quadrature serves throughout. Shown: its imaginary part."""
    return judge((run.path.s @ run.b.conj()).imag, "=", 0, run.solver(run.R))


@claim("After Eq. (10); SM IV")
def fixed_point(run: Monitored) -> Outcome:
    """Monitoring at m★ drives the response to s★. Shown: the final distance."""
    return judge(norm(run.settled.s - run.s_star), "=", 0, run.solver(norm(run.s_star)))


@claim("Eq. (13)")
def record_rate(run: Monitored) -> Outcome:
    """There the record gains information at the rate R, so F_dir/T tends to R."""
    rate = 2 * run["analytic"]["m_star"] * abs(run.settled.s @ run.b.conj()) ** 2
    return judge(rate, "=", run.R, run.solver(run.R))


def stationary_monitor(run: Monitored) -> tuple[Array, float]:
    """The only direction v and rate m for which m|v⟩⟨v| makes s★ stationary."""
    push = run.b - run.G @ run.s_star / 2
    return push / norm(push), float(norm(push) ** 2 / np.vdot(push, run.s_star).real)


@claim("SM III")
def forced_direction(run: Monitored) -> Outcome:
    """A rank-one monitor that holds s★ must point along b. Shown: the distance from b."""
    return judge(norm(stationary_monitor(run)[0] - run.b), "=", 0, run.rounding())


@claim("Eq. (8)")
def forced_rate(run: Monitored) -> Outcome:
    """Its rate must be m★ = 1/(2R)."""
    stored = run["analytic"]["m_star"]
    return judge(stationary_monitor(run)[1], "=", stored, run.rounding(stored))


@claim("Eq. (12)")
def direct_below_bound(run: Monitored) -> Outcome:
    """F_dir ≤ RT at every stopping time, with finite meters too."""
    data = run["direct"]
    bound = run.R * data["T"]
    return judge([data["F"], *data["F_finite"]], "≤", bound, run.rounding(bound))


@claim("Eq. (12)")
def direct_above_guarantee(run: Monitored) -> Outcome:
    """F_dir ≥ RT − C at every stopping time."""
    bound = run.R * run["direct"]["T"]
    return judge(run["direct"]["F"], "≥", bound - run["analytic"]["C"], run.rounding(bound))


@claim("Eq. (11)")
def deficit(run: Monitored) -> Outcome:
    """At long times, RT − F_dir settles at the stored constant."""
    stored = run["direct"]["deficit"]
    return judge(run.settled.mismatch, "=", stored, run.solver(stored))


@claim("SM IV")
def deficit_below_C(run: Monitored) -> Outcome:
    """That true deficit is at most C."""
    C = run["analytic"]["C"]
    return judge(run.settled.mismatch, "≤", C, run.solver(C))


def fitted_order(steps: Array, F_finite: ArrayLike, F: Array) -> float:
    errors = abs(np.asarray(F_finite) / F - 1).max(axis=1)
    return float(np.polyfit(np.log(steps), np.log(errors), 1)[0])


FIT = Tolerance(0.1, "higher orders bend a fit over finite steps")


@claim("SM III, VI")
def finite_meter_order(run: Monitored) -> Outcome:
    """As dt → 0, the finite meter approaches continuous monitoring, at first order or better."""
    times, steps = run.R * np.array([1, 2, 4]), run.R / 2 ** np.arange(8, 12)
    F_finite = [direct(run.sensor(), times, dt=dt) for dt in steps]
    return judge(fitted_order(steps, F_finite, run.integrate(times).F), "≥", 1, FIT)


@claim("SM VI")
def paper_finite_meter(run: Monitored) -> Outcome:
    """The paper's three steps already show that convergence. Shown: the fitted order."""
    data = run["direct"]
    run.require_paper("grids", (data["dt"], paper.DIRECT_DT), (data["T"], paper.TIMES))
    return judge(fitted_order(data["dt"], data["F_finite"], run.path.F), "≥", 1, FIT)
