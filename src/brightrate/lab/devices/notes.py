"""What a device's rates alone do not say."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from brightrate.common.text import counted
from brightrate.lab.devices import resets
from brightrate.lab.devices.cases import Case
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS, at_an_edge
from brightrate.lab.devices.rates import AS_BUILT, EQUAL_METER, TIE, DrivenRate, to_dial

# From this ratio of rates on, the answer says how many digits it has.
STIFF = 1e8
# A sensor that lasts this many lifetimes R gives its monitor time to settle.
LONG_LIVED = 100
# So many thresholds are tried at the most, between the two mean counts.
THRESHOLDS = 200


def notes(cases: Mapping[str, Case]) -> list[str]:
    now = cases[AS_BUILT]
    dialled = cases[to_dial({name: case.rates for name, case in cases.items()})]
    device, found = now.device, [*_edges(now), *(_edges(dialled) if dialled is not now else [])]
    if device._dynamics.trapped:
        found.append(_until_trapped(cases.get(EQUAL_METER, now)))
    if (stiffness := device._dynamics.stiffness) > STIFF:
        accuracy = 10 ** np.ceil(np.log10(max(1e-6, 1e-16 * stiffness)))
        found.append(f"the rates span {stiffness:.0e}, and the answers are good to {accuracy:.0e}")
    if device._dynamics.excited > 1 and device.readout_errors is device.counts is None:
        rates = cases.get(EQUAL_METER, now).rates
        monitor, driven = rates.monitor.rate, rates.by_name["driven"]
        name, rate = (
            DEVICE_PROTOCOLS["monitor" if monitor > driven else "driven"].words,
            max(monitor, driven),
        )
        found.append(
            "the plain reset assumes a readout that tells the excited levels apart; with one that "
            f"reads only whether the sensor is in g, the {name} is best, at {rate:.4g}"
        )
    if np.any(device.detuning):
        found.append(
            "with a detuning, the driven reset and every recipe keep the last pulse on the "
            "signal's axis. A pulse of another phase was not tried, and may do much better"
        )
    if device.counts is not None and now.rates.driven:
        found.append(_threshold(device, now.rates.driven))
    return list(dict.fromkeys(filter(None, found)))


def _until_trapped(now: Case) -> str:
    device = now.device
    lasts = 1 / float(np.max(device.leak))
    if lasts < LONG_LIVED * device.sensor.R:
        fate = "which leaves the monitor little time to settle; with a fast repump it reaches"
    else:
        fate = "and until then the monitor reaches"
    rate = replace(device, repump=100 * device._dynamics.fastest / device.sensor.R)._monitor().rate
    better = ", which beats both resets" if rate > now.rates.of_resets else ""
    return f"the sensor lasts {lasts:.3g} or more on average, {fate} {rate:.4g}{better}"


def _edges(case: Case) -> Iterator[str]:
    """The settings that a limit of the search has set, and not the sensor."""
    device, rates, R = case.device, case.rates, case.device.sensor.R
    yield rates.monitor.note
    plain = DrivenRate(rates.reset.rate, 0, rates.reset.period, np.pi / 2)
    if device.readout_errors is not None or device.counts is not None:
        plain = device.driven(drive=0)
    for protocol, best in ("reset", plain), ("driven", rates.driven):
        if best and (protocol == "reset" or best.drive):
            scaled = replace(best, drive=best.drive * R, period=best.period / R)
            for setting in resets.at_an_edge(device._dynamics, scaled):
                yield at_an_edge(protocol, setting, getattr(best, setting))


def _threshold(device: Device, best: DrivenRate) -> str:
    """What calling each shot bright or dark would gain over the mean count, if anything."""
    if not (errors := _errors_by_threshold(*device._readout.means)):
        return ""
    options = {
        count: replace(device, counts=None, readout_errors=errors[count]) for count in errors
    }

    def best_for(pulse: DrivenRate) -> int:
        """The readout changes neither p nor its slope, so the pulse is followed only once."""
        R, protocol = (
            device.sensor.R,
            resets.DrivenReset(device._dynamics, device._readout, 0, None),
        )
        p = np.array(protocol.population(pulse.drive * R, pulse.period / R, pulse.turn)[0])

        def information(count: int) -> float:
            readout = options[count]._readout
            variance = float(readout.variance(p))
            return readout.step**2 / variance if variance else 0.0

        return max(options, key=information)

    # The usual threshold makes the fewest errors. If most shots end in one state, it pays to move
    # it away from that state, and then to tune the pulse again.
    tried: dict[int, DrivenRate] = {}
    count = usual = min(errors, key=lambda count: sum(errors[count]))
    while count not in tried:
        tried[count] = options[count].driven()
        count = best_for(tried[count])
    offers, to_beat = [], best.rate
    for count in usual, max(tried, key=lambda count: tried[count].rate):
        if (rate := tried[count].rate) > TIE * to_beat:
            flag = f"--readout-errors {errors[count][0]:g} {errors[count][1]:g}"
            offers.append(f"above {counted(count, 'photon')} gives {rate:.4g} ({flag})")
            to_beat = rate
    if not offers:
        return ""
    return (
        f"the driven reset's {best.rate:.4g} goes by the mean count. Calling a shot bright "
        f"{', and '.join(offers)}. Give those errors in place of --counts, for their recipe"
    )


def _errors_by_threshold(of_g: float, of_rest: float) -> dict[int, list[float]]:
    """If a shot is bright above so many photons, its errors are the two Poisson tails."""
    from scipy.special import pdtr, pdtrc

    dark, bright = sorted((of_g, of_rest))
    found = {}
    for count in np.unique(np.floor(np.linspace(dark, bright, THRESHOLDS))):
        tails = [float(f"{tail:.3g}") for tail in (pdtrc(count, dark), pdtr(count, bright))]
        if sum(tails) < 1:
            found[int(count)] = tails if of_g < of_rest else tails[::-1]
    return found
