"""Where a run has not converged, and the settings that mend it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brightrate.common.datasets import Datasets
from brightrate.common.text import counted
from brightrate.model import Sensor
from brightrate.protocols import grids
from brightrate.protocols.controlled import CONTROLLED, PLAIN
from brightrate.protocols.direct import direct
from brightrate.protocols.grids import DT, FINER_DT, FINER_TIMES, RATES, TIMES, Grids
from brightrate.protocols.meter import MAX_STEPS
from brightrate.reporting.numbers import budget
from brightrate.reporting.numbers.formatting import with_error

# A bias is worth a warning if it is real, is not harmless, and passes so many standard errors of
# the headline.
MATTERS = 2
# A run is far too short if direct monitoring has less than the first share of the bound. If a
# usual length is costly, one that reaches the second is advised.
UNSETTLED, SETTLED = 0.8, 0.9
# Typed in the model's own unit, the times would make sense if they ended so many C/R on.
SENSIBLE = (5, 10_000)
# From so many seconds of one core on, the advice says what it costs.
COSTLY = 300
# So many rates are put between the neighbours of a peak.
REFINED = 9


class Doubt(NamedTuple):
    key: str
    """The setting at fault."""
    text: str
    mend: Grids
    """Empty if no run can afford it, or if the next one's settings mend it too."""
    price: str = ""

    def __str__(self) -> str:
        """The warning. Its lines after the first are ready to paste at the end of a config."""
        lines = [f"{self.key}: {self.text}"]
        if self.mend:
            lines += [f"# To mend it{self.price}, add to the config:", *_as_lines(self.mend)]
        return "\n".join(lines)


def of(data: Datasets) -> list[Doubt]:
    run = _Run(data)
    # A longer run needs other grids, and another peak another step, so nothing is said of these.
    found = [*run.too_short()] or [*run.second_peak()] or [*run.step(), *run.rates()]
    # A config may have each key once. Where two mend one, the later has both in mind.
    later = found[-1].mend if found else {}
    earlier = [d._replace(mend={k: v for k, v in d.mend.items() if k not in later}) for d in found]
    return earlier[:-1] + found[-1:]


class _Run:
    def __init__(self, data: Datasets) -> None:
        self.data, self.budget = data, budget.of(data)
        self.sensor = Sensor.from_rates(data["model"]["gamma"], np.sqrt(data["model"]["weight"]))
        stored = {
            TIMES: data["direct"]["T"],
            grids.DIRECT_DT: data["direct"]["dt"],
            RATES: data["sweep"]["m"],
            DT: data["sweep"]["dt"],
            FINER_DT: data["convergence"]["dt"][1:],
            FINER_TIMES: data["convergence"]["T"],
            grids.SWEEP: data["sweep"]["trajectories"],
            grids.FINAL: data["no_feedback"]["trajectories"],
        }
        self.settings: Grids = {key: values.tolist() for key, values in stored.items()}
        self.settings[grids.ESTIMATOR] = CONTROLLED if "F_controlled" in data["sweep"] else PLAIN
        self.T: float = self.settings[TIMES][-1]

    def too_short(self) -> Iterator[Doubt]:
        if (reached := 1 - self.budget.length) >= UNSETTLED:
            return
        sensor, weak = self.sensor, grids.weak_step(self.sensor)
        spacing = grids.time_spacing(sensor)
        while grids.TIME_POINTS * spacing > grids.USUAL_STEPS * weak:
            shorter = grids.round_down(spacing / 2)
            if self._direct_at(grids.TIME_POINTS * shorter) < SETTLED:
                break
            spacing = shorter
        times = grids.stopping_times(spacing, [2 * weak])
        samples = {key: self.settings[key] for key in (grids.SWEEP, grids.FINAL, grids.ESTIMATOR)}
        text = (
            f"the run ends at T = {self.T:g}, and the sensor takes C/R = {sensor.C / sensor.R:.3g} "
            f"to settle, so no protocol shows its rate yet. Direct monitoring has {reached:.3g} of "
            f"the bound here, and {self._direct_at(times[-1]):.3g} at T = {times[-1]:g}"
        )
        mend = grids.suitable(sensor, {TIMES: times, **samples})
        yield self._doubt(TIMES, text + self._in_own_unit(), mend)

    def _direct_at(self, T: float) -> float:
        return float(direct(self.sensor, T)[0] / (self.sensor.R * T))

    def _in_own_unit(self) -> str:
        model, settling = self.data["model"], self.sensor.C / self.sensor.R
        gamma_1, unit = float(model["gamma_1"]), model.attrs.get("time_unit", "unknown")
        if not SENSIBLE[0] < self.T * gamma_1 / settling < SENSIBLE[1]:
            return ""
        unit = "the model's own unit" if unit == "unknown" else unit
        return (
            f". The times look as if they were typed in {unit}, but they count in units of "
            f"1/gamma_1, which is {1 / gamma_1:.4g} of that"
        )

    def step(self) -> Iterator[Doubt]:
        dt, bias = self.settings[DT], self.budget.step
        if bias is None:
            times = sorted({*self.settings[FINER_TIMES], self.T})
            mend = {FINER_TIMES: times}
            steps = self.settings[FINER_DT]
            if not (steps and all(grids.divides(step, times) for step in steps)):
                mend[FINER_DT] = [dt / 2, dt / 4]
            text = f"the step is not checked at T = {self.T:g}, so no feedback may be biased there"
            yield self._doubt(FINER_TIMES if steps else FINER_DT, text, mend)
        elif self._matters(bias):
            size = with_error(abs(bias.size), bias.error)
            text = (
                f"a step of {dt:g} is too long: smaller ones show that it puts no feedback {size} "
                f"of the bound too {'high' if bias.size > 0 else 'low'}"
            )
            yield self._doubt(DT, text, self._with_step(self._mended_step()))

    def _mended_step(self) -> float:
        """The run's step, or if that is at fault one whose bias hardly shows."""
        dt, bias = self.settings[DT], self.budget.step
        if not (bias and self._matters(bias)):
            return float(dt)
        aim = max(self.budget.sampling, budget.HARMLESS / 2)
        most = min(dt * aim / abs(bias.size), grids.weak_step(self.sensor))
        return grids.step_within([dt], grids.round_down(most))

    @staticmethod
    def _with_step(dt: float) -> Grids:
        return {DT: dt, FINER_DT: [dt / 2, dt / 4]}

    def second_peak(self) -> Iterator[Doubt]:
        """A grid that ends on a slope, or has too few rates, gets the warning of `rates`."""
        m, best = self.data["sweep"]["m"], self.data["no_feedback"]["m_opt"][-1]
        if not (rival := self.budget.rival) or budget.on_an_edge(m, best) or len(m) < 3:
            return
        ours = self.data["sweep"]["F"][:, -1].max() / (self.sensor.R * self.T)
        text = (
            f"no feedback {'is' if rival.is_certain else 'may be'} too low: a rough sample at "
            f"m = {_rounded(rival.m):g}, which the grid does not come near, gives "
            f"{with_error(rival.F, rival.error)} of the bound, against {ours:.3g} at its best "
            f"rate, m = {best:g}"
        )
        rates = grids.monitor_rates(self.sensor, reach=2 * rival.m)
        longest = min(grids.weak_step(self.sensor), grids.longest_step(rates[-1]))
        dt = self._mended_step()
        mend = {RATES: rates} | self._with_step(grids.step_within([dt], min(dt, longest)))
        if self.settings[FINER_TIMES][-1] != self.T:
            mend[FINER_TIMES] = [*self.settings[FINER_TIMES], self.T]
        if grids.sampling_seconds(self.sensor, self.settings | mend) > COSTLY:
            mend |= {grids.ESTIMATOR: CONTROLLED, **grids.CONTROLLED_SAMPLES}
        yield self._doubt(RATES, text, mend)

    def rates(self) -> Iterator[Doubt]:
        m, best, peak = self.data["sweep"]["m"], self.data["no_feedback"]["m_opt"], self.budget.peak
        edge, times = budget.on_an_edge(m, best), self.data["direct"]["T"]
        if edge.any():
            upper = edge & (best == m[-1])
            at, side = (upper, "upper") if upper.any() else (edge, "lower")
            when = "the last T" if at[-1] else f"T = {times[at][0]:g}"
            text = (
                f"the best rate is on the {side} edge of the grid (m = {best[at][0]:g}) at "
                f"{at.sum()} of {counted(len(times), 'time')}, including {when}, so no feedback "
                "may be too low"
            )
            if peak and not at[-1] and self._matters(peak.over_grid):
                text += f". At the last T it is, by about {peak.over_grid.size:.2g} of the bound"
            rates = grids.monitor_rates(self.sensor, reach=2 * m[-1] if upper.any() else 0)
        elif peak is None:
            text = f"{counted(len(m), 'rate')} cannot show where no feedback peaks"
            text += ", so it may be too low"
            rates = grids.monitor_rates(self.sensor)
        elif self._matters(peak.over_grid):
            text = (
                f"the best rate, near m = {_rounded(peak.m):g}, falls between two of the grid, so "
                f"no feedback is about {peak.over_grid.size:.2g} of the bound too low"
            )
            rates = self._around(peak.m)
        else:
            return
        mend, longest = {RATES: rates}, grids.longest_step(rates[-1])
        if 2 * rates[-1] * max([self.settings[DT], *self.settings[FINER_DT]]) > 1:
            dt = self._mended_step()
            mend |= self._with_step(grids.step_within([dt], min(dt, longest)))
        yield self._doubt(RATES, text, mend)

    def _around(self, m: float) -> list[float]:
        """The usual rates, with more near `m` if they too are sparse there."""
        rates = grids.monitor_rates(self.sensor, reach=2 * m)
        above = int(np.searchsorted(rates, m, "right"))
        if rates[above] - rates[above - 1] < m / 4:
            return rates
        more = np.geomspace(m / 3, 3 * m, REFINED)
        return sorted({*rates, *map(_rounded, more)})

    def _matters(self, bias: budget.Bias) -> bool:
        noise = max(MATTERS * self.budget.sampling, budget.SIGNIFICANT * bias.error)
        return abs(bias.size) > max(noise, budget.HARMLESS)

    def _doubt(self, key: str, text: str, mend: Grids) -> Doubt:
        mended = self.settings | mend
        seconds, steps = grids.sampling_seconds(self.sensor, mended), grids.most_steps(mended)
        cost = f"about {_duration(seconds)} of one core"
        if steps > MAX_STEPS:
            ending = (
                f"The Monte Carlo cannot afford to mend it: that takes {steps:.2g} steps a "
                f"trajectory, where {MAX_STEPS:.0e} is the limit, and {cost}"
            )
            return Doubt(key, f"{text}. {ending}", {})
        price = f", at a cost of {cost}" if seconds > COSTLY else ""
        changed = {name: value for name, value in mend.items() if value != self.settings[name]}
        return Doubt(key, text, changed, price)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _duration(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("hours", 3600):
        if seconds > 2 * length:
            return f"{_rounded(seconds / length):g} {unit}"
    return f"{seconds / 60:.0f} minutes"


def _as_lines(settings: Grids) -> Iterator[str]:
    """Each key is dotted, so that none repeats one that the config has."""
    for key, value in settings.items():
        gaps = np.diff(value if isinstance(value, list) else [])
        if isinstance(value, str):
            yield f"{key}: {value}"
        elif len(gaps) > 3 and np.allclose(gaps, gaps[0], rtol=1e-9, atol=0):
            for part, number in ("start", value[0]), ("stop", value[-1]), ("step", gaps[0]):
                yield f"{key}.{part}: {number:.12g}"
        elif isinstance(value, list):
            yield f"{key}: [{', '.join(f'{number:.12g}' for number in value)}]"
        else:
            yield f"{key}: {value:.12g}"
