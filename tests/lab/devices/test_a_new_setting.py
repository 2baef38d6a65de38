"""A new imperfection is declared once, and used where its physics is. That is all it takes."""

import json

import pytest

DECLARED = """
    jitter: float = Setting(
        "More dephasing.", power=RATE, at_least=0, without="no jitter"
    ).field(0)
    thermal: float = """
FALSE_SIGNALS = """
import json
from brightrate import Device, Sensor
from brightrate.lab.devices.calibration import false_signals

for noise in {"jitter": 2}, {"dephasing": 2}:
    device = Device(Sensor.from_rates([1], [1]), **noise)
    shots = device._experiment("driven", {"drive": 1.5, "period": 0.8, "turn": 0.1})
    print(json.dumps(false_signals(device, shots)))
"""


@pytest.fixture
def extended(study):
    devices = "src/brightrate/lab/devices"
    study.edit(f"{devices}/settings.py", "\n    thermal: float = ", DECLARED)
    study.edit(f"{devices}/dynamics.py", "= noise.dephasing,", "= noise.dephasing + noise.jitter,")
    return study


def test_it_reaches_the_flag_and_the_config(extended):
    def rates(*words):
        printed = extended.python("-m", "brightrate", "rate", "--json", *words)
        device = json.loads(printed)["device"]
        return device["bound"], device["reset"]["rate"]

    model = "--rates", "1/us", "--bright", "1"
    expected = pytest.approx(rates(*model, "--dephasing", "2/us"))
    assert rates(*model, "--jitter", "2000/ms") == expected
    (extended.folder / "mine.yaml").write_text(
        "model: {rates: [1], bright: [1]}\ndevice: {jitter: 2}"
    )
    assert rates("--config", "mine.yaml") == expected


def test_it_reaches_the_false_signals(extended):
    new, known = map(json.loads, extended.python("-c", FALSE_SIGNALS).splitlines())
    assert new["drive"] == pytest.approx(known["drive"])
    # The wrong T2 is that of the dephasing that `false_signals` knows of: 0.5 here, against 2.5.
    assert 0 < new["T2"] / known["T2"] < 0.5
