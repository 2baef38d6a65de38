"""Claims about `device.nc`: the device as built, less each imperfection, and at break-even."""

import json

import numpy as np

from brightrate.claims import protocol_rates
from brightrate.claims.claim import Claims, Outcome, Tolerance, judge
from brightrate.claims.hardware import moments
from brightrate.claims.protocol_rates import DRIVEN, MONITOR, RESET, WHERE, Bench, Case, stored_at
from brightrate.claims.subject import Subject
from brightrate.common.settings import RATE, TIME
from brightrate.lab.devices.settings import SETTINGS

claim = Claims(protocol_rates.claim)

# device.nc is in the model's own units.
POWERS = {name: setting.power for name, setting in SETTINGS.items()}
POWERS |= dict.fromkeys(["bound", "monitor", "reset", "best_period"], TIME)
POWERS |= {"driven": TIME, "driven_period": TIME, "best_m": RATE, "best_drive": RATE}


def bench(run: Subject) -> Bench:
    data, gamma_1 = run.data["device"], float(run.data["model"]["gamma_1"])
    given, cases = json.loads(data.attrs["config"])["device"], []
    for i, name in enumerate(data["case"]):
        settings = {key: value for key, value in given.items() if not name.endswith(f"no {key}")}
        is_plain = name == "only g or not"
        if name.startswith("equal meter") or (is_plain and "equal meter" in data["case"]):
            means, squares = moments(settings)
            noise = np.sum(np.sqrt(squares - means**2)) / (means[1] - means[0])
            settings["efficiency"] = 1 / (1 + noise**2)
        if is_plain:
            error = (1 - np.sqrt(settings.pop("readout_efficiency"))) / 2
            settings["readout_errors"] = [error, error]
        if name == "1% errors":
            settings["readout_errors"] = [0.01, 0.01]
        if name == "break-even":
            settings["efficiency"] = data["efficiency"][i]
        if name == "equal detectors":
            settings["readout_efficiency"] = settings["efficiency"]
        stored = stored_at(data, (*MONITOR, *RESET, *DRIVEN), i)
        if name == "as built":
            stored["bound"] = float(data["bound"])
        for part in settings, stored:
            part |= {key: np.multiply(x, gamma_1 ** POWERS.get(key, 0)) for key, x in part.items()}
        cases.append(Case(settings, stored))
    return Bench(run, cases)


@claim(WHERE)
def device_cases(bench: Bench) -> Outcome:
    """Each case has the config's efficiency, and at break-even the monitor ties with the better
    reset. Shown: a ratio."""
    ratios, data = [], bench.run.data["device"]
    for i, (settings, stored) in enumerate(bench.cases):
        ratios.append(data["efficiency"][i] / settings.get("efficiency", 1))
        if data["case"][i] == "break-even":
            ratios.append(stored["monitor"] / max(stored["reset"], stored.get("driven", 0)))
    return judge(ratios, "=", 1, Tolerance(1e-5, "the search for the tie"))
