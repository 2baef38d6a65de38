import os
import re
import tracemalloc

import llvmlite.binding as llvm
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sensors import random_model

from brightrate import Sensor, no_feedback
from brightrate.claims import plain
from brightrate.protocols.kernel import compiler, driver, target
from brightrate.protocols.kernel.driver import Kernel
from brightrate.protocols.meter import meter_angle
from brightrate.protocols.moments import pool
from brightrate.protocols.no_feedback import all_branches, sample, streams

PAPER = Sensor.from_rates([1, 9], [1, 1])


@pytest.mark.parametrize("kind", ["qubit", "resonant", "degenerate", "singular", "complex", "five"])
@pytest.mark.parametrize(("m", "dt"), [(0.4, 0.3), (1, 0.5), (2, 0.02)])
def test_each_branch_matches_full_density_matrices(kind, m, dt):
    _, jumps, b = random_model(kind)
    meter = plain.kraus(b, meter_angle(m, dt))
    probability, record, states = plain.branches(plain.System.of(b, jumps), meter, dt, 8)
    F, likelihood = all_branches(Sensor.from_jumps(jumps, b), m, dt, 8)
    assert_allclose(likelihood, probability, rtol=1e-9)
    assert_allclose(F, record + plain.qfi(states), rtol=1e-8)


@pytest.mark.slow
def test_the_looped_code_for_many_modes_matches_too():
    rates, b = np.geomspace(1, 30, 8), np.full(8, 8**-0.5)
    system = plain.System.of(b, np.diag(np.sqrt(rates)))
    p, record, states = plain.branches(system, plain.kraus(b, meter_angle(1, 0.2)), 0.2, 7)
    F, likelihood = all_branches(Sensor.from_rates(rates, b), 1, 0.2, 7)
    assert_allclose(likelihood @ F, p @ (record + plain.qfi(states)), rtol=1e-8)


def test_sums_over_branches_match_the_reference(reference):
    for row in reference["no_feedback_exact_over_all_branches"]:
        F, probability = all_branches(PAPER, row["m"], row["dt"], row["steps"])
        assert probability @ F == pytest.approx(row["F"], rel=1e-9)


@pytest.mark.parametrize("m", [1e-2, 1e-6, 1e-10])
def test_nearly_pure_states_against_sixty_digits(m):
    """Three meters that all read +1, with an impurity that falls to 1e-13."""
    dt, b = 0.01, np.sqrt(PAPER.weights)
    with mpmath.workdps(60):
        system, half = plain.System.of(np.ones(2), np.diag([1.0, 3.0])), mpmath.sqrt(0.5)
        generator = mpmath.matrix(system.generator.real.tolist())
        generator[9:, :9] *= half
        channel = mpmath.expm(generator * dt)
        X, phi = mpmath.matrix([[0, 1, 1], [1, 0, 0], [1, 0, 0]]) * half, meter_angle(m, dt)
        K = mpmath.eye(3) + (mpmath.cos(phi / 2) - 1) * X * X + mpmath.sin(phi / 2) * X
        state, record = mpmath.matrix([1] + 17 * [0]), 0
        for _ in range(3):
            rho, sigma = (
                mpmath.matrix(x.tolist()) for x in np.reshape(list(channel * state), (2, 3, 3))
            )
            x, slope = (mpmath.sin(phi) * np.trace((X * part).tolist()) for part in (rho, sigma))
            record += slope**2 / (1 - x**2)
            rho, sigma = K * rho * K / (1 + x), K * sigma * K / (1 + x)
            sigma -= rho * slope / (1 + x)
            state = mpmath.matrix([*rho, *sigma])
        values, vectors = mpmath.eigsy(rho)
        turned = vectors.T * sigma * vectors
        qfi = sum(2 * turned[i, j] ** 2 / (values[i] + values[j]) for i, j in np.ndindex(3, 3))
    F, _ = all_branches(Sensor.from_rates([1, 9], b), m, dt, 3)
    assert F[0] == pytest.approx(float(record + qfi), rel=1e-9)


def test_sampled_paths_follow_numpys_sfc64():
    """Replay NumPy's draws through the branch probabilities, and land on the same records."""
    m, dt, steps, seeds = 0.8, 0.5, 6, streams(3, "test", range(20))
    F, _ = all_branches(PAPER, m, dt, steps)
    chances = [all_branches(PAPER, m, dt, n)[1] for n in range(steps + 1)]
    sampled, _ = Kernel(PAPER, meter_angle(m, dt), dt).run(np.array([steps]), seeds)
    for seed, value in zip(seeds, sampled[0], strict=True):
        bits = np.random.SFC64()
        bits.state = bits.state | {"state": {"state": np.append(seed[:3], np.uint64(0))}}
        record = 0
        for n, draw in enumerate(np.random.Generator(bits).random(steps)):
            record |= int(draw > chances[n + 1][record] / chances[n][record]) << n
        assert value == pytest.approx(F[record], rel=1e-12)


def test_splitting_the_work_changes_no_bit():
    def run(block):
        return sample(PAPER, np.array([1.0, 2.0]), 0.3, 0.02, 1, "sweep", block)

    whole = run(range(7000))
    for size in (1024, 2048, 4096):
        parts = pool(run(range(7000)[first : first + size]) for first in range(0, 7000, size))
        assert_array_equal([parts.mean, parts.squares], [whole.mean, whole.squares])


def test_streams_differ_by_seed_stage_and_trajectory():
    keys = [(1, "sweep"), (2, "sweep"), (1, "final")]
    words = np.array([streams(*key, range(1000)) for key in keys])
    assert len(np.unique(words)) == words.size
    assert_array_equal(streams(1, "sweep", range(500, 1000)), words[0, 500:])


def test_a_record_too_long_to_skip_normalising():
    F, error = no_feedback(PAPER, [2000, 4000], m=1, dt=0.5, trajectories=64)
    assert abs(F[1] - 2 * F[0]) < 5 * error[1] + 1


def test_memory_does_not_grow_with_the_sample():
    def peak(count):
        tracemalloc.start()
        no_feedback(PAPER, [0.1, 0.2], m=0.3, dt=0.1, trajectories=count)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    compiler.load(2)
    assert peak(500_000) < 1.2 * peak(5000)


@pytest.mark.slow
def test_results_do_not_depend_on_the_width(monkeypatch):
    def run():
        return no_feedback(PAPER, [1, 3], m=0.3, dt=0.02, trajectories=99)

    usual, cpu = run(), target.chosen()
    other = (4, 8) if cpu.lanes(2) == (16, 16) else (16, 16)
    code = compiler.link(
        compiler.build(compiler.Order(compiler.Routine.TRAJECTORY, (2,)), other, cpu)
    )
    monkeypatch.setattr(driver, "load", lambda _: (code, other[1]))
    assert_allclose(run(), usual, rtol=1e-12)


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="it names x86 CPUs")
def test_the_width_follows_the_cpu_and_the_modes():
    target.host()
    avx2, avx512 = target.Target("haswell", ""), target.Target("skylake-avx512", "")
    assert (avx2.instructions(), avx512.instructions()) == ("AVX2", "AVX-512")
    assert avx2.lanes(2) < avx512.lanes(2) == avx2.lanes(8)


@pytest.mark.slow
def test_the_kernel_compiles_for_arm():
    source = re.sub(
        r"(?m)^target .*",
        "",
        compiler.build(
            compiler.Order(compiler.Routine.TRAJECTORY, (1,)), (4, 8), target.host(), "llvm"
        ).decode(),
    )
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    assert re.search(r"fmla\s+v\d+\.2d", arm.emit_assembly(llvm.parse_assembly(source)))
