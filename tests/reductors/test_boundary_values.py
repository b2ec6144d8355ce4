"""Penalties that drive or pin a state, against exact responses of the model as given."""

from dataclasses import replace

import numpy as np
import pytest

from numerics import BilinearSystem, InputError, Reducer, Scenario, Settings, reduce, simulate
from numerics.io.project.snapshot import restore_snapshot, take_snapshot
from numerics.reductors.boundary_values import Imposed
from tests.support import exact, hard_models
from tests.support import reference as ref


def assert_responses_agree(system, rom, frequencies):
    for frequency in frequencies:
        error = exact.response(system, frequency) - exact.response(rom, frequency)
        assert np.linalg.norm(error.astype(float)) <= 1.001 * rom.bound_l2 + 1e-9


@pytest.mark.parametrize("lumped", [False, True])
@pytest.mark.parametrize("penalty", [1e15, 1e30])
def test_a_boundary_value_that_follows_the_input_is_imposed_with_a_note(penalty, lumped):
    system = hard_models.penalised_rod(14, penalty, driven=True, lumped=lumped)
    reducer = Reducer(system)
    result = reducer.reduce()
    assert reducer.system is system
    assert result.rom.order < 10 and "sets 1 boundary value through a penalty" in result.notes[0]
    error = reducer.compare(result.rom, result.scenario).error
    if penalty < 1e16:  # The lag is more than rounding, and no bound counts it.
        assert (result.evidence, result.tolerance_met) == ("measured", False)
        assert result.bound.total == result.rom.b.bound_l2 == np.inf
        assert "not proved" in result.warnings[0]
        assert error <= result.settings.tolerance * result.output_norm
        return
    assert result.tolerance_met and result.evidence == "bound"
    assert_responses_agree(system, result.rom.b, [0, 30, 3000])
    assert error <= result.bound.total


def test_a_penalty_that_double_precision_resolves_is_kept_and_so_counted_in_the_bound():
    system = hard_models.penalised_rod(14, 1e11, driven=True)
    reducer = Reducer(system)
    result = reducer.reduce()
    assert result.tolerance_met and result.evidence == "bound" and result.rom.order < 10
    assert not any("penalty" in text for text in (*result.notes, *result.warnings))
    assert_responses_agree(system, result.rom.b, [0, 30, 3000])
    assert reducer.compare(result.rom, result.scenario).error <= result.bound.total


@pytest.mark.slow
def test_an_imposed_value_gives_the_output_of_the_penalised_model_from_any_start():
    system = hard_models.penalised_rod(14, 1e10, driven=True)
    system, scenario = ref.changed(system, X0=np.linspace(-1, 2, 14)), Scenario("cos(9 * t)", 0.2)
    result = reduce(system, scenario, Settings(tolerance=1e-6))
    assert "boundary value" in result.notes[0]
    expected, found = (simulate(model, scenario).at([0.01, 0.2]) for model in (system, result.rom))
    assert abs(found - expected).max() < 1e-5 * abs(expected).max()


def test_gramians_that_were_stored_without_the_imposed_value_are_not_used(monkeypatch):
    system = hard_models.penalised_rod(14, 1e10, driven=True)
    with monkeypatch.context() as patch:
        patch.setattr(
            "numerics.search.penalised.with_boundary_values", lambda given, *_: Imposed(given)
        )
        old = Reducer(system)
    old.reduce(None, Settings(b_order=6))
    restore_snapshot(new := Reducer(system), take_snapshot(old))
    assert_responses_agree(system, new.reduce().rom.b, [0])


def test_a_fast_actuator_is_not_taken_for_a_boundary_value():
    system = BilinearSystem(A=[[-1e9, 0, 0], [1, -1, 0], [0, 1, -2]], B=[1e9, 0, 0], C=[0, 0, 1])
    result = reduce(system)
    assert result.tolerance_met and not any("boundary" in note for note in result.notes)


def test_a_driven_penalty_under_a_bilinear_term_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"Double precision cannot.*Lower the penalty"):
        Reducer(hard_models.penalised_rod(14, 1e30, driven=True, bilinear=True))


@pytest.mark.parametrize("spring", [1e18, 1e36])
def test_a_structure_that_is_pinned_by_stiff_springs_reduces_as_the_clamped_one(spring):
    system = hard_models.clamped_beam(6, explicit=False, spring=spring)
    result, clamped = reduce(system), reduce(hard_models.clamped_beam(6, explicit=False))
    assert "pin 2 displacements" in result.notes[0]
    assert result.rom.order == clamped.rom.order < 24
    if spring < 1e30:  # What the springs yield is more than rounding, and no bound counts it.
        assert (result.evidence, result.bound.total) == ("measured", np.inf)
        assert result.measurement and "not proved" in result.warnings[0]
    else:
        assert result.bound.total == pytest.approx(clamped.bound.total, rel=1e-3)
    assert_responses_agree(
        system, replace(result.rom.b, bound_l2=clamped.rom.b.bound_l2), [0, 3.516, 100]
    )
