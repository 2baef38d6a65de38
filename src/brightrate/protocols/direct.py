"""Weak monitoring with feedback. Along b and at the rate m_star, it is the optimum."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Complexes, Floats
from brightrate.common.settings import MAX_MAGNITUDE
from brightrate.errors import InputError
from brightrate.model import EPS, Sensor, excited_basis, excited_state, levels, require_sensor
from brightrate.protocols.meter import as_number, as_times, count_steps, meter_angle

# The record's integral is summed over (T/2, T), (T/4, T/2) and so on, with so many Gauss nodes in
# each. That reaches rounding for any rates, where the closed form cancels for slow ones.
HALVINGS, NODES = 56, 16


class Modes(NamedTuple):
    """The sensor and its monitor in the eigenbasis of G, as real vectors, the fastest mode first.

    In that order, the eigensolver keeps the small eigenvalues' relative accuracy.
    """

    gamma: Floats
    b: Floats
    axes: Floats
    """Rows along which the meter shrinks the response. It records the first."""


def direct(
    sensor: Sensor,
    times: ArrayLike,
    *,
    dt: float | None = None,
    m: float | None = None,
    direction: ArrayLike | None = None,
) -> Floats:
    """The Fisher information of monitoring with feedback: the record plus a final readout.

        F = F_record + ‖s‖²,   dF_record/dt = 2m (Re⟨v|s⟩)²

    Here s is the `response`. All of ⟨v|s⟩ shrinks, but only its real part is recorded.

    Args:
        sensor: The ideal sensor.
        times: The stopping times T, one or of shape (n,), in the sensor's unit of time.
        dt: The time between meters, of which each T must be a multiple. Without it, monitoring is
            continuous.
        m: The monitoring rate, per that unit. The default is m_star.
        direction: The state v that is monitored, in the basis that was given. It is normalised for
            you, and its phase matters. The default is the bright state.

    Returns:
        F at each time, of shape (n,), in the square of that unit.

    >>> direct(Sensor.from_rates([1, 9], [1, 1]), [1, 40]).round(3)
    array([ 0.321, 21.939])
    >>> direct(Sensor.from_rates([1, 9], [1, 1]), 40, m=0.9, direction=[9, 1]).round(3)
    array([18.629])
    """
    require_sensor(sensor)
    T, rate = as_times(times), sensor.m_star if m is None else _as_rate(m)
    modes = _along_bright(sensor) if direction is None else _along(sensor, direction)[0]
    if dt is None:
        return _continuous(modes, rate, T)
    dt = as_number(dt, "dt")
    steps, phi = count_steps(T, dt), meter_angle(rate, dt, "m_star" if m is None else "m")
    return _finite_meter(modes, phi, dt, steps.tolist())


def response(
    sensor: Sensor, times: ArrayLike, *, m: float = 0, direction: ArrayLike | None = None
) -> Floats | Complexes:
    """The response s(t): under a weak signal θ, the sensor's state is |g⟩ + θ|s⟩/2.

    Under continuous monitoring with feedback, it starts at 0 and follows

        ds/dt = b − Gs/2 − m v⟨v|s⟩

    Args:
        sensor: The ideal sensor.
        times: The times t, one or of shape (n,), in the sensor's unit of time.
        m: The monitoring rate, per that unit. At 0 the sensor evolves freely.
        direction: The state v that is monitored, as for `direct`.

    Returns:
        A row for each time, in the basis that was given and in that unit. It is real if it can be.

    >>> sensor = Sensor.from_rates([1, 9], [1, 1])
    >>> response(sensor, 40, m=sensor.m_star).round(4), sensor.s_star.round(4)
    (array([[0.7071, 0.0786]]), array([0.7071, 0.0786]))
    """
    require_sensor(sensor)
    T, (modes, basis) = as_times(times), _along(sensor, direction)
    rates, vectors = _relaxation(modes, _as_rate(m))
    s: Complexes = (_growth(rates, T) * (modes.b @ vectors)) @ (basis @ vectors).T
    s = s @ excited_basis(sensor).T
    return s.real if abs(s.imag).max() <= 16 * EPS * abs(s).max() else s


def long_time_deficit(sensor: Sensor) -> float:
    """The limit of RT − F. The paper bounds it by C."""
    modes = _along_bright(sensor)
    rates, vectors = _relaxation(modes, sensor.m_star)
    # With s* = A⁻¹b, the mismatch integral is C − 2 m* ∫⟨b|δ⟩² dt.
    along_b = (modes.b @ vectors) ** 2 / rates
    integral = float(along_b @ (1 / np.add.outer(rates, rates)) @ along_b)
    return sensor.C - 2 * sensor.m_star * integral


def _as_rate(m: float) -> float:
    if not 0 <= (rate := as_number(m, "m")) < MAX_MAGNITUDE:
        raise InputError(f"m must be from 0 to {MAX_MAGNITUDE:g}, but is {rate:g}")
    return rate


def _along_bright(sensor: Sensor) -> Modes:
    """This monitor stays within the sensor's own modes."""
    b = np.sqrt(sensor.weights[::-1])
    return Modes(sensor.rates[::-1], b, b[None])


def _along(sensor: Sensor, direction: ArrayLike | None) -> tuple[Modes, Complexes]:
    """Any other may fill every level. Also gives each mode as a column, in the given basis."""
    channels, b = levels(sensor)
    v = b if direction is None else excited_state(sensor, direction, "direction")
    vectors, roots, _ = np.linalg.svd(channels.T)
    gamma = np.pad(roots**2, (0, len(b) - len(roots)))
    # Each complex amplitude is two real ones. All of ⟨v|s⟩ shrinks, so v and iv are both axes.
    basis = np.kron(vectors, [1, 1j])
    real = (np.array([b, v, 1j * v]) @ basis.conj()).real
    return Modes(np.repeat(gamma, 2), real[0], real[1:]), basis


def _relaxation(modes: Modes, m: float) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of A = G/2 + m|v⟩⟨v|."""
    return np.linalg.eigh(np.diag(modes.gamma / 2) + m * modes.axes.T @ modes.axes)


def _growth(rates: Floats, t: Floats | float) -> Floats:
    """(1 − exp(−a t))/a, with the rates a along a new last axis. A dark state's is t."""
    times = np.asarray(t)[..., None]
    exponent = np.maximum(times * rates, np.finfo(float).tiny)
    return np.asarray(-np.expm1(-exponent) / exponent * times)


def _continuous(modes: Modes, m: float, T: Floats) -> Floats:
    """Solve ds/dt = b − As in the eigenbasis of A, and integrate the record's share."""
    rates, vectors = _relaxation(modes, m)
    b, v = modes.b @ vectors, modes.axes[0] @ vectors
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    widths = 0.5 ** np.arange(1, HALVINGS + 1)
    shares = np.outer(widths, (3 + nodes) / 2)

    def total(t: float) -> float:
        seen = _growth(rates, t * shares) @ (v * b)
        record = 2 * m * t * widths @ seen**2 @ weights / 2
        return float(record + np.sum((b * _growth(rates, t)) ** 2))

    return np.array([total(t) for t in T])


def _finite_meter(modes: Modes, phi: float, dt: float, steps: list[int]) -> Floats:
    """Iterate s → free step → (1 − (1 − cos φ)|v⟩⟨v|) s, recording (Re⟨v|s⟩)² sin²φ each time."""
    # On x = (s, 1) a step is linear and its record quadratic, so 2ⁿ steps take n doublings.
    axes, start = np.pad(modes.axes, ((0, 0), (0, 1))), np.eye(len(modes.b) + 1)[-1]
    drift = np.diag(np.append(np.exp(-modes.gamma * dt / 2), 1))
    drift[:-1, -1] = modes.b * _growth(modes.gamma / 2, dt)

    @cache
    def leap(level: int) -> tuple[Floats, Floats]:
        if level == 0:
            seen = axes @ drift
            move = drift - 2 * np.sin(phi / 2) ** 2 * axes.T @ seen
            return move, np.sin(phi) ** 2 * np.outer(seen[0], seen[0])
        move, gain = leap(level - 1)
        return move @ move, gain + move.T @ gain @ move

    def total(n: int) -> float:
        x, record = start, 0.0
        for level in range(n.bit_length()):
            if n >> level & 1:
                move, gain = leap(level)
                x, record = move @ x, record + x @ gain @ x
        return float(record + x[:-1] @ x[:-1])

    return np.array([total(n) for n in steps])
