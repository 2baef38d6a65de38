"""`brightrate estimate`: the signal, from a lab's record."""

import json
import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict

from brightrate.cli import dials, record_file
from brightrate.cli.model import required, sensor_of
from brightrate.cli.plots import plot_path, write_or_warn
from brightrate.common import times
from brightrate.common.text import say
from brightrate.config.load import device_of
from brightrate.errors import InputError
from brightrate.lab.devices.advice import hz_per_root_hz
from brightrate.lab.devices.calibration import false_signals
from brightrate.lab.devices.device import Device
from brightrate.lab.devices.estimates import Estimate, estimate
from brightrate.lab.devices.experiments import Alternated, Experiment, Shots
from brightrate.lab.devices.protocols import DEVICE_PROTOCOLS
from brightrate.lab.devices.records import Record

FLAGS = {"drive": "drive", "period": "wait", "turn": "turn", "m": "m", "gain": "gain"}
CAVEAT = (
    "the error is statistical. It rests on your calibration of the sensor, the readout and the "
    "settings, and on a resonant signal of known phase within the range"
)
ALTERNATED_CAVEAT = (
    "the error is statistical. An error in your calibration scales θ, but makes no false signal. "
    "The + and - pulses must be equally strong, and the signal resonant, of known phase and within "
    "the range"
)


def run(arguments: Namespace) -> None:
    plot, column, table = plot_path(arguments), arguments.column, None
    if not arguments.decay_curve:  # then these flags of `fit` can only mean the record
        column, table = column or arguments.signal_column, arguments.table
        arguments.signal_column = arguments.table = None
    layers = required(arguments)
    sensor, unit = sensor_of(layers)
    device = device_of(sensor, layers.validate(), layers) or Device(sensor)
    dialled = _dialled(arguments)
    experiment: Experiment = device._calibrated(arguments.protocol, dialled)
    if arguments.alternate or arguments.sign_column:
        Alternated.of(experiment)  # a monitor is refused before its file is read
    values, signs, source, order, warnings = record_file.read(
        arguments.file, experiment, column, table, arguments.alternate, arguments.sign_column
    )
    experiment = experiment if signs is None else Alternated.of(experiment)
    try:
        record = Record(experiment, values, signs)
        del values, signs  # of ten million shots, they are half the memory
        found = estimate(experiment, record)
    except InputError as error:
        raise InputError(f"{arguments.file}, {source}: {error}") from None
    found.warnings.extend(warnings)
    if arguments.protocol != "monitor" and device._readout.efficiency == 1:
        effect = "scales" if order else "biases"
        found.warnings.append(f"the readout is taken to be perfect, and any error in it {effect} θ")
    notes, false = [ALTERNATED_CAVEAT if order else CAVEAT], None
    if isinstance(experiment, Shots):
        false = false_signals(device, experiment)
        notes.append(f"the signs did not alternate, so {dials.false_signals(false, unit)}")
    drawn = None
    if not arguments.no_plot:
        from brightrate.reporting.figures.record_plot import draw

        drawn = write_or_warn(lambda: draw(experiment, record, found, unit), plot, found.warnings)
    rates = {
        "reached": 1 / (found.theta_se**2 * found.time),
        "predicted": experiment.rate(),
        "bound": device.bound(),
    }
    if arguments.json:
        found.warnings.extend(arguments.doubts)
        more: dict[str, object] = {
            "rates": rates,
            "time_unit": unit or "unknown",
            "notes": notes,
            "plot": drawn,
        }
        more |= {"dialled": dialled, "alternated": bool(order), "false_signals": false}
        print(json.dumps(asdict(found) | more, indent=1))
        return
    settings = dials.dialled(dialled, unit) + (f"; signs {order}" if order else "")
    say(*_lines(found, rates, unit, source, settings, drawn), *(f"Note: {n}." for n in notes))


def _dialled(arguments: Namespace) -> dict[str, float]:
    given = {name: getattr(arguments, flag) for name, flag in FLAGS.items()}
    needed = DEVICE_PROTOCOLS[arguments.protocol].dials
    for name, value in given.items():
        if name in needed and value is None:
            raise InputError(f"give --{FLAGS[name]}, as you dialled it; `rate` suggests settings")
        if name not in needed and value:
            raise InputError(f"--{FLAGS[name]} does not go with --protocol {arguments.protocol}")
    return {name: given[name] for name in needed}


def _lines(
    found: Estimate,
    rates: dict[str, float],
    unit: str | None,
    source: str,
    settings: str,
    plot: str | None,
) -> Iterator[str]:
    def with_error(scale: float) -> str:
        value, error = found.theta * scale, found.theta_se * scale
        decimals = max(1 - math.floor(math.log10(error)), 0)
        return f"{value:.{decimals}f} ± {error:.{decimals}f}"

    second = times.seconds(unit)
    yield f"θ            {with_error(1)} rad/{unit or 'unit of time'} (one standard error)"
    if second:
        yield f"             {with_error(1 / (2 * math.pi * second))} Hz of Rabi frequency"
    if second:
        each = (f"{name} {hz_per_root_hz(rate, unit):.4g}" for name, rate in rates.items())
        yield f"Sensitivity  {', '.join(each)}, in Hz/√Hz"
    else:
        each = (f"{name} {1 / math.sqrt(rate):.4g}" for name, rate in rates.items())
        yield f"Sensitivity  {', '.join(each)}, as the error times √T"
    time = f"{found.time * second:.4g} s" if second else f"a time of {found.time:.4g}"
    yield f"Record       {found.shots:,} values from {source}, over {time}"
    yield f"Dialled      {settings}"
    yield f"Range        {' to '.join(dials.frequency(end, unit) for end in found.range)}"
    if plot:
        yield f"Plot         {plot}"
    yield from (f"Warning: {warning}." for warning in found.warnings)
