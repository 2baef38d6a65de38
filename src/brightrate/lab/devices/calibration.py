"""The false signal that a wrong calibration makes, if the signs do not alternate."""

from dataclasses import replace

import numpy as np

from brightrate.lab.devices.device import Device
from brightrate.lab.devices.dynamics import Dynamics
from brightrate.lab.devices.experiments import Shots
from brightrate.lab.devices.resets import DrivenReset
from brightrate.lab.devices.settings import SETTINGS, Imperfections
from brightrate.model import Sensor, levels

# The true time falls short of the stated one by this share. The drive or turn is off by the second.
SHORTER, MISDIALLED = 0.1, 0.01
ROUNDING = 1e-12


def false_signals(device: Device, shots: Shots) -> dict[str, float]:
    """The θ that is read from no signal, if only T1 is shorter, only T2, or the pulse stronger."""
    channels, bright = levels(device.sensor)
    decay, faster = np.sum(abs(channels) ** 2, axis=0), 1 / (1 - SHORTER)
    # A coherence fades at half the rates at which its level and g are left, and by its dephasing.
    leak, dephasing = np.asarray(device.leak), np.asarray(device.dephasing)
    by_decay = ((1 + device.thermal) * decay + device.thermal * decay.sum() + leak) / 2
    noise = Imperfections(**{name: getattr(device, name) for name in SETTINGS})
    # T2 stays as it is, unless the shorter T1 forbids that.
    short_t1 = replace(
        noise, leak=faster * leak, dephasing=np.maximum(dephasing - (faster - 1) * by_decay, 0)
    )
    short_t2 = replace(noise, dephasing=faster * (dephasing + by_decay) - by_decay)
    dialled = shots.dialled

    def on(sensor: Sensor, imperfections: Imperfections) -> Shots:
        pulse = DrivenReset(Dynamics(sensor, imperfections), shots.readout, 0, None)
        return Shots(pulse, sensor.R, dialled)

    dial = "drive" if shots.drive else "turn"
    truths = {
        "T1": on(Sensor.from_jumps(faster**0.5 * channels, bright), short_t1),
        "T2": on(device.sensor, short_t2),
        dial: Shots(shots.pulse, shots.R, dialled | {dial: (1 + MISDIALLED) * dialled[dial]}),
    }
    return {name: _read_as(shots, truth.at(0).mean) for name, truth in truths.items()}


def _read_as(shots: Shots, mean: float) -> float:
    """The θ of this mean. Beyond the range, `estimate` would refuse it, and the slope must do."""
    stated = shots.at(0)
    if abs(mean - stated.mean) < ROUNDING * abs(stated.mean):
        return 0
    theta = shots.signal_for(mean)
    return (mean - stated.mean) / stated.slope if theta is None else theta
