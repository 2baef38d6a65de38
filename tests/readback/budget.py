"""What the plot of a real sensor's rates and budget promises."""

from brightrate.common.datasets import Datasets
from brightrate.lab.devices.settings import SETTINGS
from readback import device
from readback.figure import Panel, Promise, Series, Words
from readback.printed import Phrase, Value

RATE = "Fisher information per time, in the model’s unit of time"


def plot(data: Datasets) -> list[Panel]:
    found = device.cases(data)
    built = found["as built"].rates
    bars = {"R": device.ideal_rate(data), "bound": float(data["device"]["bound"])}
    bars |= {name: built[name] for name in ("monitor", "reset", "driven") if name in built}
    top = _bars("As built", list(bars.values()))
    top += [Words(name, y=row) for row, name in enumerate(bars)]
    improved = [case for name, case in found.items() if name.startswith("no ")]
    if not improved:
        return [Panel(RATE, "", top)]

    bottom: list[Promise] = []
    for name, rate in built.items():
        bottom += _bars(name, [case.rates[name] for case in improved])
        bottom.append(Series(f"{name}, as built", x=rate))
    for row, case in enumerate(improved):
        factor = Value(max(case.rates.values()) / max(built.values()), step=0.01)
        without = SETTINGS[case.name.removeprefix("no ")].without
        bottom.append(Words(Phrase(f"{without}: ×", factor), y=row))
    return [Panel("", "", top), Panel(RATE, "", bottom)]


def _bars(label: str, rates: list[float]) -> list[Promise]:
    labels = [Words(Phrase(Value(rate, 3)), x=rate) for rate in rates]
    return [Series(label, rates, range(len(rates)), bars=True), *labels]
