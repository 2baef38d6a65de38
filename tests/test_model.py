import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from sensors import SPECTRA, random_model

from brightrate import InputError, Sensor


def test_the_papers_example(reference):
    sensor = Sensor.from_rates([1, 9], [1, 1])
    for name in ("R", "C", "gamma_b"):
        assert getattr(sensor, name) == pytest.approx(reference[name], rel=1e-9)
    assert sensor.m_star == pytest.approx(0.9)


@pytest.mark.parametrize("kind", SPECTRA)
def test_every_form_gives_the_pseudoinverse_in_any_unit(kind):
    for seed in range(20):
        G, jumps, b = random_model(kind, seed)
        unit = 10.0 ** np.random.default_rng(seed).integers(-20, 20)
        s_star = np.linalg.pinv(G, rcond=1e-12) @ b / unit
        for sensor in Sensor.from_matrix(G * unit, 3 * b), Sensor.from_jumps(jumps * unit**0.5, b):
            assert_allclose(sensor.rates / unit, sorted(set(SPECTRA[kind]) - {0}), rtol=1e-8)
            assert_allclose(sensor.s_star, s_star, atol=1e-8 / unit)
            assert_allclose(sensor.R, np.vdot(b, s_star).real, rtol=1e-8)
            assert_allclose(sensor.C, np.vdot(s_star, s_star).real, rtol=1e-8)
            assert_allclose(sensor.gamma_b, np.vdot(b, G @ b).real * unit, rtol=1e-8)


def test_qutip_objects():
    G, jumps, b = random_model("complex")
    expected, ket = Sensor.from_matrix(G, b).R, qutip.Qobj(b)
    lifted = [qutip.Qobj(np.append(0, row)) for row in jumps]
    operators = [qutip.basis(4, 0) * row.dag() for row in lifted]
    for sensor in (
        Sensor.from_matrix(qutip.Qobj(G), ket),
        Sensor.from_jumps([qutip.Qobj(row) for row in jumps], ket),
        Sensor.from_jumps(operators, qutip.Qobj(np.append(0, b))),
    ):
        assert_allclose(sensor.R, expected, rtol=1e-12)


def test_a_very_slow_mode_is_kept_or_refused_but_never_dropped():
    assert_allclose(Sensor.from_rates([1e-30, 1], [1e-10, 1]).R, 1e10 + 1)
    turn = np.array([[3, 4], [-4, 3]]) / 5
    assert_allclose(Sensor.from_jumps(np.diag([1e-9, 1]) @ turn, turn.sum(axis=0)).R, 5e17, 1e-5)
    with pytest.raises(InputError, match="slow but real"):
        Sensor.from_matrix(turn.T @ np.diag([1e-18, 1]) @ turn, turn.sum(axis=0))
    with pytest.warns(UserWarning, match="known only to"):
        Sensor.from_matrix(turn.T @ np.diag([1e-13, 1]) @ turn, turn.sum(axis=0))


@pytest.mark.parametrize(
    ("form", "given", "bright", "cause"),
    [
        ("rates", [0, 1], [1, 1], "ker G"),
        ("jumps", [[1, 1]], [1, 0], "ker G"),
        ("rates", [-1, 1], [1, 1], "not negative"),
        ("rates", [1j], [1], "real"),
        ("rates", [1, np.nan], [1, 1], "finite"),
        ("rates", [1, 9], [1, 1, 1], "2 entries"),
        ("rates", [1, 9], [0, 0], "nonzero"),
        ("rates", [], [], "list of numbers"),
        ("rates", ["fast"], [1], "list of numbers"),
        ("rates", [1] * 300, [1] * 300, "may have 256"),
        ("jumps", [[1, 0], [1]], [1, 1], "one length"),
        ("jumps", [np.eye(2)], [1, 1], "one ground state"),
        ("matrix", [[1, 2, 3], [4, 5, 6]], [1, 1], "square"),
        ("matrix", [[1, 1j], [1j, 1]], [1, 1], "Hermitian"),
        ("matrix", [[1, 2], [2, 1]], [1, 1], "positive semidefinite"),
    ],
)
def test_errors_name_the_cause(form, given, bright, cause):
    with pytest.raises(InputError, match=cause):
        getattr(Sensor, f"from_{form}")(given, bright)


def test_qutip_objects_in_every_form():
    ket, other = qutip.Qobj([[1], [2j]]), qutip.Qobj([[2], [1j]])
    for jumps in (ket, ket.full(), ket.full().ravel(), [ket.full()], ket.dag(), qutip.QobjEvo(ket)):
        assert pytest.approx(0.2) == Sensor.from_jumps(jumps, ket).R
    G, expected = ket.proj() + other.proj(), Sensor.from_jumps([ket, other], [1, 1]).R
    values, vectors = G.eigenstates()
    for sensor in (
        Sensor.from_jumps([ket.full(), other], [[1], [1]]),
        Sensor.from_jumps(vectors * np.sqrt(values), [1, 1]),
        Sensor.from_matrix(qutip.QobjEvo(G), [qutip.Qobj([[1], [1]])]),
    ):
        assert pytest.approx(expected) == sensor.R
    with pytest.raises(InputError, match=r"depend on time.*op\(0\)"):
        Sensor.from_matrix(qutip.QobjEvo([G, lambda t: t]), ket)
    with pytest.raises(InputError, match=r"bright must be a list of numbers or a ket"):
        Sensor.from_matrix(G, ket.proj())
    with pytest.raises(InputError, match="superoperator"):
        Sensor.from_jumps([qutip.spre(G)], ket)
