"""The two edges of the model that the paper names: one excited level, and a singular G."""

import numpy as np

from brightrate.claims.claim import Claims, Outcome, judge
from brightrate.claims.monitoring import integrate, ode_tolerance
from brightrate.claims.plain import System
from brightrate.claims.sdp import channel_extension_rate
from brightrate.claims.subject import Subject
from brightrate.model import Sensor
from brightrate.protocols.direct import direct

claim = Claims[Subject]()

# Not 1, so that a wrong power of the rate would show.
QUBIT_RATE = 1.7


@claim("After Eq. (2); before Eq. (8)")
def qubit_case(run: Subject) -> Outcome:
    """For a qubit that decays at the rate γ, the bound is 1/γ, and monitoring collects
    T/γ − (1 − exp(−2γT))/(2γ²)."""
    gamma, T = QUBIT_RATE, np.array([0.3, 1, 10])
    bound = channel_extension_rate(System.of(np.ones(1), np.sqrt([[gamma]])))
    computed = [bound, *direct(Sensor.from_rates([gamma], [1]), T)]
    expected = [1 / gamma, *(T / gamma + np.expm1(-2 * gamma * T) / (2 * gamma**2))]
    return judge(computed, "=", expected, run.rounding(expected, 1e-5, "SDP solver"))


@claim("After Eq. (2); SM IV")
def singular_relaxation(run: Subject) -> Outcome:
    """A dark level, mixed into every other, makes G singular and changes neither R nor F_dir."""
    model, T = run.data["model"], run.data["direct"]["T"]
    mix = np.fft.fft(np.eye(len(model["gamma"]) + 1), norm="ortho")[:, 1:]
    jumps, b = (mix * np.sqrt(model["gamma"])).T, mix @ np.sqrt(model["weight"])
    widened = model.copy()
    widened["attrs"], widened["gamma_1"] = {"form": "jumps"}, 1.0
    widened["jumps_real"], widened["jumps_imag"] = jumps.real, jumps.imag
    widened["bright_real"], widened["bright_imag"] = b.real, b.imag
    dark = Subject(run.data | {"model": widened})
    F = integrate(dark, T).F
    computed = [np.full(len(T), Sensor.from_matrix(dark.G, b).R) * T, F]
    expected = [run.R * T, run.data["direct"]["F"]]
    return judge(computed, "=", expected, ode_tolerance(run, expected), T=T)
