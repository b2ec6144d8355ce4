"""What a result says of stability, of rest, and of its bound beside its measured error."""

import re

import numpy as np
import pytest
import scipy.linalg as sla

from numerics import (
    BilinearSystem,
    Reducer,
    Scenario,
    Settings,
    UnstableSystemError,
    example,
    reduce,
    simulate,
)
from numerics.reducer import stores_of

FOR_ALL_TIME = Scenario(None, np.inf, range=(0, 1))


def beside_a_rod(A, N, n=12):
    """A rod that carries the output, and a weakly coupled block with these matrices."""
    rod = np.eye(n, k=1) + np.eye(n, k=-1) - 2.5 * np.eye(n)
    whole = sla.block_diag(rod, A)
    whole[n, 0] = whole[n - 1, n] = 1e-6
    return BilinearSystem(
        A=whole,
        N=[None, sla.block_diag(0 * rod, N)],
        B=np.outer(np.eye(len(whole))[0], [1, 0]),
        C=np.eye(len(whole))[3],
    )


def hump(middle, width):
    """A and N whose determinant is negative only for u within `width` of `middle`."""
    A = np.array([[-1.0, width - middle], [width + middle, 0.0]])
    return A, np.array([[0.0, 1.0], [-1.0, 0.0]])


@pytest.mark.parametrize("seed", range(6))
def test_a_system_that_is_unstable_only_inside_its_range_is_refused_for_all_time(seed):
    rng = np.random.default_rng(seed)
    middle, width = (
        rng.choice([rng.uniform(0.1, 0.4), rng.uniform(0.6, 0.9)]),
        rng.uniform(0.002, 0.05),
    )
    system = beside_a_rod(*hump(middle, width))
    with pytest.raises(UnstableSystemError, match="held constant") as refusal:
        reduce(system, FOR_ALL_TIME)
    named = float(re.search(r"u = 1, (\S+) held", str(refusal.value))[1])
    assert abs(named - middle) <= width * 1.001


@pytest.mark.parametrize("omega", [3.0, 80.0])
def test_a_system_that_a_square_wave_pumps_is_refused_for_all_time(omega):
    A, N = np.array([[0, omega], [-omega, -0.02 * omega]]), np.array([[0, 0], [-0.3 * omega, 0]])
    with pytest.raises(UnstableSystemError, match="switching between") as refusal:
        reduce(beside_a_rod(A, N), FOR_ALL_TIME)
    half = float(re.search(r"period of (\S+),", str(refusal.value))[1]) / 2
    assert abs(np.linalg.eigvals(sla.expm(half * A) @ sla.expm(half * (A + N)))).max() > 1


def test_stability_that_is_only_the_roms_is_not_passed_off_as_the_systems():
    system = beside_a_rod(np.array([[-1.0, 30], [0, -1]]), -200 * np.eye(2))
    result = reduce(system, FOR_ALL_TIME, Settings(goal="measured", tolerance=0.05))
    assert result.bound.gain == np.inf
    assert any("system's own stability" in warning for warning in result.rom.b.warnings)
    assert "So is the system" not in result.measurement.stability.summary


@pytest.mark.parametrize("seed", range(10))
def test_a_rom_that_is_unstable_only_inside_the_range_is_found(seed):
    rng = np.random.default_rng(seed)
    middle, width = rng.uniform(0.1, 0.9), rng.uniform(0.002, 0.05)
    stability = stores_of(Reducer(beside_a_rod(-np.eye(2), -np.eye(2)))).given.stability
    A, N = hump(middle, width)
    rom = BilinearSystem(A=A, N=[0 * N, N], B=np.eye(2), C=[1, 0]).model
    box = ((0.0, 1.0),) * 2
    assert stability.unstable_input(rom, box, quick=True) == ()
    assert abs(stability.unstable_input(rom, box)[1] - middle) <= width


def warm_rod(n=20):
    """In kelvin, with a heater and a film whose h·Ta is a load of its own."""
    links, ends = np.diff(np.eye(n), axis=0), np.eye(n)[[0, -1]]
    return BilinearSystem(
        A=-20 * links.T @ links - np.outer(ends[1], ends[1]),
        N=[None, None, -np.outer(ends[1], ends[1])],
        B=np.column_stack([ends[0], ends[1], np.zeros(n)]),
        C=ends[0],
        X0=np.ones(n),
        output_units="K",
    )


def test_a_split_rom_that_drifts_at_rest_says_by_how_much_and_the_advice_mends_it():
    reducer = Reducer(warm_rod())
    scenario = Scenario([1, 300, 0], 20, 293.15, [(0, 1), (280, 300), (0, 0)])
    rest = Scenario([0, 293.15, 0], 20, 293.15)
    result = reducer.reduce(scenario, Settings(tolerance=0.01), measure=False)
    (warning,) = (text for text in result.warnings if "drifts" in text)
    u = [float(x) for x in re.search(r"u = (.*?), but", warning)[1].split(", ")]
    assert u == pytest.approx([0, 293.15, 0], abs=0.1)
    drift = abs(simulate(result.rom, rest).at(np.linspace(0, 20, 2001)) - 293.15).max()
    assert float(re.search(r"by (\S+) K", warning)[1]) == pytest.approx(drift, rel=0.05)
    joint = reducer.reduce(scenario, result.advice[-1].settings)
    assert abs(simulate(joint.rom, rest).at([1, 20]) - 293.15).max() < 1e-8
    assert not any("drifts" in text for text in joint.warnings)


def test_no_drift_is_reported_where_the_range_holds_no_input_of_rest():
    scenario = Scenario(None, 20, 293.15, [(0, 1), (0, 10), (0, 0)])
    result = Reducer(warm_rod()).reduce(scenario, Settings(tolerance=0.01), measure=False)
    assert not any("drifts" in text for text in result.warnings)


def test_a_late_pulse_outside_the_range_is_refused_for_all_time():
    scenario = Scenario("0.5 + pulse(t, 1001, 1021)", np.inf, range=(0, 1))
    with pytest.raises(ValueError, match=r"reaches 1\.5"):
        reduce(example("heat", 4).system, scenario)


def test_spa_says_when_its_frame_moves_the_match_from_zero():
    system = example("heat", 4).system
    settings = Settings(b_method="spa", tolerance=0.01)
    result = Reducer(system).reduce(FOR_ALL_TIME, settings, measure=False)
    assert result.rom.b.frame.shift > 0
    assert any("not at s = 0" in warning for warning in result.warnings)


def test_a_gain_that_vanishes_at_zero_is_not_called_the_steady_gain():
    omegas = np.array([1.0, 3, 7, 20])
    system = BilinearSystem.from_second_order(
        M=np.eye(4),
        K=np.diag(omegas**2),
        Damping=np.diag(0.02 * omegas),
        B=np.ones(4),
        Cv=np.ones(4),
    )
    result = Reducer(system).reduce(FOR_ALL_TIME, Settings(tolerance=0.3), measure=False)
    assert (result.relative_to, result.steady_gain) == ("peak gain", 0)
    assert result.bound.gain / result.relative_bound == pytest.approx(1 / 0.02, rel=0.01)


@pytest.mark.slow
def test_a_proved_rom_is_measured_too_and_warns_where_the_two_differ():
    package = example("package")
    scenario = Scenario(None, package.scenario.horizon, range=package.scenario.range)
    result = reduce(package.system, scenario, Settings(proof="corners", tolerance=0.05))
    assert result.tolerance_met and result.evidence == "bound"
    assert result.measurement.worst > 0.05
    assert any("both ways" in warning for warning in result.warnings)
    assert result.advice[0].settings.goal == "both"
