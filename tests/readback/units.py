"""The unit of every stored variable, from its dimension as a power of time."""

from collections.abc import Iterator, Mapping

from brightrate.engine.netcdf import opened
from readback.printed import require_none

# θ is a rate, so a Fisher information is a time squared, and its rate of growth is a time.
POWERS = {
    4: "squares",
    2: "C deficit F F_direct F_finite F_free F_se F_smooth mean "
    "F_plain F_plain_se F_controlled F_controlled_se with_F "
    "F_record F_record_se F_feedback F_record_feedback",
    1: "R R_high R_low T T_max t dt lifetime slow_lifetime s_free s_star tau_limit tau_opt "
    "rate_limit settles_at until rate bound monitor reset driven cycle delay best_period "
    "driven_period",
    0: "P_exc weight mode size trajectories efficiency best_gain case imperfection "
    "qubits shared controls among reading total extrapolated residuals bright_real bright_imag",
    -1: "gamma gamma_max gamma_b m m_opt m_star best_m best_drive theta theta_half fine "
    "bias bias_se",
    -2: "squared_error squared_error_se",
}
POWER = {name: power for power, names in POWERS.items() for name in names.split()}
SCALED = {
    4: "1/gamma_1^4",
    2: "1/gamma_1^2",
    1: "1/gamma_1",
    0: "1",
    -1: "gamma_1",
    -2: "gamma_1^2",
}
AS_GIVEN = {1: "user's time unit", 0: "1", -1: "1/(user's time unit)"}
# Whatever their dataset, these are not in units of gamma_1.
OTHERS = {
    **dict.fromkeys(
        ["gamma_1", "rates_real", "rates_imag", "matrix_real", "matrix_imag"], AS_GIVEN[-1]
    ),
    **dict.fromkeys(["jumps_real", "jumps_imag"], f"sqrt({AS_GIVEN[-1]})"),
    **dict.fromkeys(["background", "measured", "fitted", "left_out"], "as in the file"),
    **dict.fromkeys(["R_own", "T_max_own"], AS_GIVEN[1]),
    "C_own": f"({AS_GIVEN[1]})^2",
    "m_star_own": AS_GIVEN[-1],
    "best_turn": "rad",
    "value": "as the setting's",
}
# A scan stores these as fractions of the bound.
FRACTIONS = ("entry", "direct", "finite_meter", "reset", "no_feedback", "no_feedback_se")


def check(files: Mapping[str, bytes]) -> None:
    for path in (name for name in files if name.endswith(".nc")):
        with opened(files[path]) as file:
            units = {name: getattr(each, "units", "") for name, each in file.variables.items()}
            require_none(_faults(path, units, getattr(file, "time_unit", None)), path)


def _faults(path: str, units: Mapping[str, str], time_unit: str | None) -> Iterator[str]:
    system = {"device.nc": AS_GIVEN, "fit.nc": {1: str(time_unit), 0: "1"}}.get(path, SCALED)
    true = {name: system[power] for name, power in POWER.items() if power in system} | OTHERS
    if path == "scan.nc":
        true |= dict.fromkeys(FRACTIONS, "1")
        true |= {f"base_{name}": unit for name, unit in true.items()}
    for name, unit in units.items():
        if name not in true:
            yield f"nothing accounts for the unit of {name}"
        elif unit != true[name]:
            yield f"{name} is in {true[name]}, but is said to be in {unit}"
