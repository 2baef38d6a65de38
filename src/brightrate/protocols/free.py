"""Free evolution from the ground state, and free decay of the bright state."""

import numpy as np
from numpy.typing import ArrayLike

from brightrate.common.arrays import Floats
from brightrate.model import Sensor, require_sensor
from brightrate.protocols.meter import as_times


def free(sensor: Sensor, times: ArrayLike) -> Floats:
    """The quantum Fisher information ‖s(T)‖² after one uninterrupted interrogation.

        s(T) = 2G⁻¹[1 − exp(−GT/2)] b

    Args:
        sensor: The ideal sensor.
        times: The stopping times T, one or of shape (n,), in the sensor's unit of time.

    Returns:
        F at each time, of shape (n,), in the square of that unit.

    >>> free(Sensor.from_rates([1, 9], [1, 1]), [1, 40]).round(3)
    array([0.334, 2.025])
    """
    require_sensor(sensor)
    return information(sensor, as_times(times))


def response(sensor: Sensor, t: Floats | float) -> Floats:
    """s(t) = 2 b (1 − exp(−γt/2))/γ, with the modes along a new last axis."""
    growth = -np.expm1(-np.multiply.outer(t, sensor.rates) / 2)
    return np.asarray(2 * np.sqrt(sensor.weights) / sensor.rates * growth)


def information(sensor: Sensor, t: Floats) -> Floats:
    """F_Q = ‖s‖², for times of any shape."""
    return np.asarray(np.sum(response(sensor, t) ** 2, axis=-1))


def information_rate(sensor: Sensor, t: Floats) -> Floats:
    """dF_Q/dt = 2 s·ds/dt."""
    slope = np.sqrt(sensor.weights) * np.exp(-np.multiply.outer(t, sensor.rates) / 2)
    return np.asarray(2 * np.sum(response(sensor, t) * slope, axis=-1))


def survival(sensor: Sensor, t: Floats) -> Floats:
    """The decay curve P(t) = ⟨b|exp(−Gt)|b⟩."""
    return np.exp(-np.multiply.outer(t, sensor.rates)) @ sensor.weights
