"""The variables of each dataset, as types that mypy can check. docs/formats.md says what they mean.

Nothing here runs, so an edit to this file reruns no stage.
"""

from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from brightrate.arrays import Floats

Words = NDArray[np.str_]


class Dataset(TypedDict):
    attrs: dict[str, str]


class Model(Dataset):
    """Of the three forms in which a model can be given, it has one."""

    mode: Floats
    gamma: Floats
    weight: Floats
    gamma_1: float
    bright_real: Floats
    bright_imag: Floats
    rates_real: NotRequired[Floats]
    rates_imag: NotRequired[Floats]
    jumps_real: NotRequired[Floats]
    jumps_imag: NotRequired[Floats]
    matrix_real: NotRequired[Floats]
    matrix_imag: NotRequired[Floats]


class Analytic(Dataset):
    mode: Floats
    t: Floats
    R: float
    C: float
    gamma_b: float
    m_star: float
    s_star: Floats
    P_exc: Floats
    s_free: Floats
    F_free: Floats


class Reset(Dataset):
    T: Floats
    t: Floats
    F: Floats
    tau_opt: Floats
    F_smooth: Floats
    rate_limit: float
    tau_limit: float


class Direct(Dataset):
    T: Floats
    t: Floats
    dt: Floats
    F: Floats
    F_finite: Floats
    F_smooth: Floats
    deficit: float


class Part(Dataset):
    """The sums of one Monte Carlo job."""

    size: int
    mean: Floats
    squares: Floats


class Sample(Dataset):
    T: Floats
    F: Floats
    F_se: Floats
    trajectories: int


class Sweep(Sample):
    m: Floats
    dt: float


class NoFeedback(Sample):
    m_opt: Floats
    dt: float


class Convergence(Sample):
    m_opt: Floats
    dt: Floats


class Fit(Dataset):
    mode: Floats
    lifetime: Floats
    weight: Floats
    R: float
    R_low: float
    R_high: float
    extrapolated: float
    background: float
    t: Floats
    measured: Floats
    fitted: Floats
    residuals: Floats
    left_out: NotRequired[Floats]


class ProtocolRates(Dataset):
    """Each protocol's rate and best settings, for some devices. Release 1.0 has no driven reset."""

    monitor: Floats
    best_m: Floats
    best_gain: Floats
    cycle: Floats
    reset: Floats
    best_period: Floats
    driven: NotRequired[Floats]
    best_drive: NotRequired[Floats]
    driven_period: NotRequired[Floats]
    best_turn: NotRequired[Floats]


class Device(ProtocolRates):
    bound: float
    case: Words
    efficiency: Floats


class Imperfections(ProtocolRates):
    imperfection: Words
    value: Floats
    bound: Floats


class Winners(ProtocolRates):
    efficiency: Floats
    delay: Floats


class Optimum(Dataset):
    T: Floats
    F: Floats
    F_direct: Floats
    settles_at: float
    deficit: float


class Estimation(Dataset):
    theta: Floats
    fine: Floats
    cycle: float
    T: float
    reading: Floats
    rate: Floats
    theta_half: float
    total: Floats
    bias: Floats
    bias_se: Floats
    squared_error: Floats
    squared_error_se: Floats


# A stage has those that its rule names as inputs.
Datasets = TypedDict(
    "Datasets",
    {
        "model": Model,
        "analytic": Analytic,
        "reset": Reset,
        "direct": Direct,
        "sweep": Sweep,
        "no_feedback": NoFeedback,
        "convergence": Convergence,
        "fit": Fit,
        "device": Device,
        "beyond/optimum": Optimum,
        "beyond/imperfections": Imperfections,
        "beyond/winners": Winners,
        "beyond/estimation": Estimation,
    },
    total=False,
)


class Number(TypedDict):
    """An entry of numbers.json."""

    value: float | list[float]
    error: float | None
    text: str
    macro: str
    description: str
    source: str
    limit: NotRequired[bool]
    """It is for a sentence with "at most", and so is rounded up."""


class Verdict(TypedDict):
    """A row of claims.json. The numbers are None if the claim did not run."""

    id: str
    statement: str
    where: str
    at: NotRequired[str]
    computed: float | None
    relation: str | None
    expected: float | None
    tolerance: float | None
    reason: str
    verdict: str
