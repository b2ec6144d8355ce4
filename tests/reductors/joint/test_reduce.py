"""What a joint reduction does with each kind of system and of request."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import (
    BilinearSystem,
    Cancelled,
    InputError,
    OrderError,
    Reducer,
    Samples,
    Scenario,
    Settings,
    example,
    reduce,
)
from numerics.reductors.joint import surrogate
from tests.reductors.joint.models import building, plate
from tests.reductors.joint.reference import Plain, searched_errors


def springs(count=12):
    K = 50 * (2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1))
    ends = np.eye(count)[[0, -1]]
    return BilinearSystem.from_second_order(
        M=np.eye(count), K=K, Damping=0.02 * K, B=ends[0], C=ends[1]
    )


def exact_linear_error(system, rom, horizon):
    """Return ∫|g − g̃| dt + |D − D̃|, the peak error for one input in [−1, 1]."""
    times = np.linspace(0, horizon, 20_001)
    responses = []
    for model in (Plain(system), Plain(rom)):
        poles, vectors = np.linalg.eig(model.A)
        residues = (model.C @ vectors)[0] * np.linalg.solve(vectors, model.B)[:, 0]
        responses.append((np.expm1(times[:, None] * poles) @ (residues / poles)).real)
    return abs(np.diff(responses[0] - responses[1])).sum() + abs(system.D - rom.D).item()


@pytest.mark.parametrize("method", ["auto", "spa"])
def test_a_linear_model_that_rings_gets_its_exact_peak_gain(method):
    system, settings = springs(), Settings(peak_tolerance=0.002, joint_method=method)
    result = reduce(system, Scenario(None, 60, range=(-1, 1)), settings)
    assert result.rom.order < system.n
    exact = exact_linear_error(system, result.rom.joint, 60)
    assert result.peaks.outputs[0].worst == pytest.approx(exact, rel=0.03)


@pytest.mark.slow
def test_a_large_structure_is_projected_in_its_energy():
    system = springs(130)
    result = reduce(system, Scenario(None, 60, range=(-1, 1)), Settings(peak_tolerance=2e-4))
    (error,) = result.peaks.outputs
    assert 0 < error.surrogate_error < 3e-5
    assert error.worst == pytest.approx(exact_linear_error(system, result.rom.joint, 60), rel=0.2)


def test_an_unstable_model_over_a_finite_horizon():
    heat = example("heat", 6).system
    system = replace(heat, A=heat.A + 19 * sp.eye_array(heat.n))
    result = reduce(system, Scenario(None, 1, range=(0, 1)), Settings(peak_tolerance=1e-3))
    (error,) = result.peaks.outputs
    assert np.linalg.eigvals(system.A.toarray()).real.max() > 1
    assert error.worst <= 1e-3
    assert result.rom.order < system.n / 3
    found = searched_errors(system, result.rom.joint, result.scenario, [0], 60)
    assert 0.6 * error.worst < found[0] < 1.25 * error.worst


def test_for_all_time_the_steady_state_is_covered():
    system, scenario = plate(8, films=1)
    result = reduce(system, scenario.until(math.inf), Settings(peak_tolerance=[0.1, 2]))
    assert [error.tolerance for error in result.peaks.outputs] == [0.1, 2]
    assert all(0 < e.steady <= 1.01 * e.worst <= 1.01 * e.tolerance for e in result.peaks.outputs)


@pytest.mark.parametrize(("method", "made"), [("galerkin", plate(6)), ("bt", building(3, 3))])
def test_the_bases_give_the_rom(method, made):
    system, scenario = made
    reducer = Reducer(system)
    result = reducer.reduce(scenario, Settings(joint_order=12, joint_method=method))
    (V, W), rom = reducer.bases(result)["joint"], result.rom.joint
    assert (rom.order, result.evidence, result.peaks.outputs[0].tolerance) == (12, None, None)
    np.testing.assert_allclose(W.T @ (system.model.mass @ V), np.eye(12), atol=1e-7)
    np.testing.assert_allclose(W.T @ (system.A @ V), rom.A, atol=1e-8 * abs(rom.A).max())
    np.testing.assert_allclose(V @ rom.X0, system.X0)
    rng = np.random.default_rng(0)
    for u in rng.uniform(*np.transpose(scenario.range), (50, system.m)):
        assert np.linalg.eigvals(Plain(rom).frozen(u)).real.max() < 0


def test_another_tolerance_or_order_keeps_the_surrogate():
    system, scenario = plate(11, films=1)
    reducer, stages = Reducer(system), []
    first = reducer.reduce(scenario, Settings(peak_tolerance=0.5))
    looser, again = (
        reducer.reduce(scenario, settings, progress=lambda stage, _: stages.append(stage))
        for settings in (Settings(peak_tolerance=2), first.resolved)
    )
    assert not any("Building" in stage for stage in stages)
    assert looser.rom.order < first.rom.order
    np.testing.assert_allclose(again.rom.joint.A, first.rom.joint.A)


@pytest.mark.slow
def test_a_poor_surrogate_is_found_out_and_grown(monkeypatch):
    monkeypatch.setattr(surrogate, "_ACCURACY", 10.0)
    system, scenario = plate(11, films=1)
    result = reduce(system, scenario, Settings(peak_tolerance=0.3))
    errors = result.peaks.outputs
    assert all(0 < error.surrogate_error <= 0.03 for error in errors)
    found = searched_errors(system, result.rom.joint, result.scenario, [2], 60)
    assert all(found < [1.25 * error.worst for error in errors])


def test_a_cancelled_reduction_leaves_the_reducer_usable():
    system, scenario = plate(11, films=1)
    reducer, settings, fractions = Reducer(system), Settings(peak_tolerance=2), []

    def cancel(stage, fraction):
        if "Building" in stage and fraction is not None:
            fractions.append(fraction)
            if fraction > 0.5:
                raise Cancelled

    with pytest.raises(Cancelled):
        reducer.reduce(scenario, settings, progress=cancel)
    assert fractions == sorted(fractions)
    assert reducer.reduce(scenario, settings).peaks.is_met


def test_without_a_range_only_the_loads_reach_to_zero():
    system, _ = plate(6, films=1)
    scenario = Scenario(["20", "5 + sin(t)", "3 + t/10", "293.15 + t"], 10, 293.15)
    box = reduce(system, scenario, Settings(peak_tolerance=1)).rom.range
    np.testing.assert_allclose(box, [(0, 20), (0, 6), (3, 4), (293.15, 303.15)], rtol=2e-3)


def test_an_order_whose_rom_is_unstable_is_refused():
    with pytest.raises(OrderError, match="unstable at a constant input"):
        reduce(*building(3, 3), Settings(joint_order=12, joint_method="galerkin"))


def test_the_b_subsystems_order_serves_and_a_method_that_it_lacks_is_noted():
    result = reduce(*plate(6, films=1), Settings(b_order=5, b_method="birka"))
    assert result.rom.joint.order == 5 and result.evidence is None
    assert any("cannot be made by BIRKA" in note for note in result.notes)


def test_b_method_spa_means_joint_spa():
    result = reduce(*plate(6, films=1), Settings(b_method="spa", joint_order=6))
    assert result.rom.joint.method == "spa"
    assert result.rom.joint.D.any()


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        (Settings(peak_tolerance=[1, 2, 3]), InputError, "3 peak tolerances.*2 outputs"),
        (Settings(joint_order=1), OrderError, "cannot hold the 2 initial directions"),
        (Settings(joint_order=37), OrderError, "at most 36"),
    ],
)
def test_refusals_say_what_to_give(settings, error, message):
    system, scenario = plate(6, films=1)
    system = replace(system, X0=np.column_stack([np.ones(36), np.arange(36)]))
    with pytest.raises(error, match=message):
        reduce(system, scenario, settings)


@pytest.mark.parametrize("method", ["galerkin", "spa"])
def test_a_start_from_a_steady_state_stays_there(method):
    system, scenario = plate(6, films=1)
    full, u = Plain(system), np.array([12, 3, 1.7, 44])
    system = replace(system, X0=np.linalg.solve(full.frozen(u), -full.forcing(u)))
    settings = Settings(joint_order=6, joint_method=method)
    result = reduce(system, Scenario(None, 200, 1, scenario.range), settings)
    held = Scenario([Samples([0, 50], [value, value]) for value in u], 50)
    assert Plain(result.rom.joint).end_output(held) == pytest.approx(system.C @ system.X0[:, 0])
    assert all(error.at_rest < 1e-7 for error in result.peaks.outputs)


def test_a_system_that_never_moves():
    system, _ = plate(6, films=1)
    result = reduce(system, Scenario([0, 0, 5, 293.15], 10, 293.15))
    assert (result.rom.order, result.peaks.is_met) == (1, True)
