"""`estimate` reads a record as `fit` reads a curve, whatever its size."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from brightrate import Device, Sensor
from brightrate.lab.tables import text

PULSE = {"drive": 0.7, "period": 1.2, "turn": 0.1}
FLAGS = "--protocol", "driven", "--drive", 0.7, "--wait", 1.2, "--turn", 0.1, "--json"
QUBIT = Device(Sensor.from_rates([1], [1]))


def shots(theta, count, seed):
    record = QUBIT.simulate(theta, count, "driven", seed=seed, **PULSE)
    return [str(int(shot)) for shot in record]


def estimated(command, lines, *flags):
    Path("record.csv").write_text("\n".join(lines) + "\n")
    return json.loads(command("estimate", "record.csv", "--t1", 1, *FLAGS, *flags))


@pytest.mark.parametrize("count", [2_000, 300_000])
@pytest.mark.parametrize("gap", ["0", "NA"])
def test_two_tables_stay_two(command, count, gap):
    first, second = shots(0.1, count, 1), shots(-0.1, count, 2)
    first[count // 2] = gap
    lines = ["shot", *first, "", "", "# the second run", *second]
    for number, part in enumerate([first, second], 1):
        alone = estimated(command, part, "--no-plot")
        assert estimated(command, lines, "--table", number, "--no-plot") == alone
    assert "--table" in command("estimate", "record.csv", "--t1", 1, *FLAGS, fails=True)


def test_a_table_that_never_varies_is_not_merged_either():
    lines = [*"000000", "", "# again", *"010110"]
    assert [len(table) for table in text.tables("\n".join(lines))] == [6, 6]


@pytest.mark.parametrize("mark", ["NA", "nan", '""'])
@pytest.mark.parametrize("has_index", [False, True])
def test_missing_shots_are_counted_and_keep_their_places(command, mark, has_index):
    whole = shots(0.1, 40_000, 3)
    lines = [mark if 10_000 <= i < 20_000 or i == 0 else shot for i, shot in enumerate(whole)]
    rest = estimated(command, [shot for shot in lines if shot != mark], "--no-plot")
    if has_index:
        lines = [f"{i},{shot}" for i, shot in enumerate(lines)]
    found = estimated(command, lines)
    assert (found["theta"], found["theta_se"]) == pytest.approx((rest["theta"], rest["theta_se"]))
    assert (found["shots"], found["time"]) == (29_999, pytest.approx(40_000 * 1.2))
    assert set(found["warnings"]) - set(rest["warnings"]) == {
        "10,001 of the 40,000 values are missing, and were skipped"
    }
    assert found["plot"]


def test_six_million_shots_with_one_missing(command):
    lines = shots(0.1, 1000, 4) * 6000
    lines[4_000_000] = "NA"
    assert estimated(command, lines, "--no-plot")["shots"] == 5_999_999


def test_accountants_negatives_are_numbers():
    rows = [f"{t},({2.4 - t / 10:.1f})" for t in range(8)]
    (table,) = text.tables("\n".join(["(1),(2)", *rows, "8,0.3"]))
    assert table.columns[1].values == pytest.approx([*(np.arange(8) / 10 - 2.4), 0.3])


def test_the_signal_in_hertz_is_the_rabi_frequency(command):
    theta = estimated(command, shots(0.1, 40_000, 5), "--no-plot")["theta"]
    said = command("estimate", "record.csv", "--t1", 1, "--time-unit", "ms", *FLAGS[:-1])
    hertz = float(re.search(r"(\S+) ± \S+ Hz of Rabi", said)[1])
    assert hertz == pytest.approx(1000 * theta / (2 * math.pi), abs=0.01)


def test_a_monitors_first_readings_are_left_out():
    """They come before the response has built up, so they would pull θ towards 0."""
    device, dials = Device(Sensor.from_rates([1], [1]), cycle=0.1), {"m": 0.5, "gain": 1}
    record = device.simulate(0.1, 20_000, "monitor", seed=1, **dials)
    memory = int(device._experiment("monitor", dials).memory)

    def theta_if_flipped(start, end):
        changed = record.copy()
        changed[start:end] = 1
        return device.estimate(changed, "monitor", **dials).theta

    assert theta_if_flipped(0, 2 * memory) == theta_if_flipped(0, 0)
    assert theta_if_flipped(4 * memory, 6 * memory) != theta_if_flipped(0, 0)


def save(name, record):
    """The same shots, as one lab or another would save them."""
    import h5py
    from scipy.io import savemat

    grid, letters = record.reshape(8, -1), np.where(record, np.resize(["e", "f"], len(record)), "g")
    match name:
        case "booleans.npy":
            np.save(name, record.astype(bool))
        case "letters.npy":
            np.save(name, letters)
        case "repeats.npy":
            np.save(name, np.asfortranarray(grid.astype(bool)))
        case "tall.npy":
            np.save(name, record.reshape(-1, 10).astype(np.uint8))
        case "fields.npy":
            np.save(name, np.rec.fromarrays([range(len(record)), record > 0], names="n,excited"))
        case "signed.npz":
            np.savez(name, shots=grid, sign=np.resize([1, -1], grid.shape), repeat=range(8))
        case "repeats.mat":
            savemat(name, {"shots": grid.astype(bool)})
        case "repeats.h5" | "version73.mat":
            with h5py.File(name, "w") as file:
                file["shots"] = grid.astype(bool) if name.endswith("h5") else grid.T
                file["shots"].attrs.update(
                    {} if name.endswith("h5") else {"MATLAB_class": "double"}
                )
        case "repeats.txt":
            np.savetxt(name, grid, "%d", header="a row for each repeat")
        case "booleans.csv":
            Path(name).write_text("n,e\n" + "".join(f"{i},{x > 0}\n" for i, x in enumerate(record)))
        case "letters.csv":
            Path(name).write_text("outcome\n" + "".join(f'"{x.upper()}"\n' for x in letters))
        case "heading.csv":
            np.savetxt(name, record, "%d", header="e", comments="")


@pytest.mark.parametrize(
    "name",
    [
        *("booleans.npy", "letters.npy", "repeats.npy", "tall.npy", "fields.npy", "signed.npz"),
        *("repeats.mat", "repeats.h5", "version73.mat", "repeats.txt"),
        *("booleans.csv", "letters.csv", "heading.csv"),
    ],
)
def test_records_as_labs_save_them(command, name):
    record = QUBIT.simulate(0.2, 4000, "driven", seed=1, alternate=True, **PULSE)
    save(name, record)
    found = json.loads(command("estimate", name, "--t1", 1, *FLAGS, "--alternate", "--no-plot"))
    expected = QUBIT.estimate(record, "driven", alternate=True, **PULSE)
    assert (found["theta"], found["shots"]) == (expected.theta, 4000)


def test_one_repeat_can_be_picked_and_an_odd_one_has_no_order(command):
    record = QUBIT.simulate(0.2, 1001, "driven", seed=1, records=3, **PULSE)
    np.save("r.npy", record)
    found = json.loads(command("estimate", "r.npy", "--t1", 1, *FLAGS, "--no-plot", "--column", 2))
    assert found["theta"] == QUBIT.estimate(record[1], "driven", **PULSE).theta
    assert "an odd number" in command(
        "estimate", "r.npy", "--t1", 1, *FLAGS, "--alternate", fails=True
    )


def test_letters_and_booleans_in_python():
    record = QUBIT.simulate(0.2, 1000, "driven", seed=1, **PULSE)
    forms = record, record > 0, list(np.where(record, "e", "g"))
    assert len({QUBIT.estimate(form, "driven", **PULSE).theta for form in forms}) == 1


@pytest.mark.parametrize("readout", [(), ("--counts", 500, 700)])
def test_raw_voltages_are_refused(command, readout):
    iq = np.random.default_rng(0).normal([560, -300], 50, (1000, 2))
    np.save("complex.npy", iq @ [1, 1j])
    np.save("pairs.npy", iq)
    np.savetxt("one.txt", iq[:, 0])
    np.savetxt("digitiser.csv", iq, "%d", ",", header="I,Q")
    for name in "complex.npy", "pairs.npy", "one.txt", "digitiser.csv":
        said = command("estimate", name, "--t1", 1, *FLAGS, *readout, fails=True)
        assert "classify each one first" in said, name


@pytest.mark.parametrize(
    ("name", "flags"), [("r.csv", ()), ("r.npz", ()), ("r.npz", ("--column", 1))]
)
def test_a_column_of_numbers_comes_before_one_of_booleans(command, name, flags):
    record = QUBIT.simulate(0.2, 4000, "driven", seed=1, **PULSE)
    valid = np.arange(4000) % 7 > 0
    np.savez("r.npz", is_valid=valid, shot=record)
    rows = (f"{mark},{shot:.0f}\n" for mark, shot in zip(valid, record, strict=True))
    Path("r.csv").write_text("is_valid,shot\n" + "".join(rows))
    found = json.loads(command("estimate", name, "--t1", 1, *FLAGS, "--no-plot", *flags))
    assert found["theta"] == QUBIT.estimate(record, "driven", **PULSE).theta
    assert ("and not" in " ".join(found["warnings"])) == (not flags)
