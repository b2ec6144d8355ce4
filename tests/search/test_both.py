"""The goal "both": one ROM whose bound and whose measured error meet the tolerance."""

from dataclasses import replace

import numpy as np
import pytest

from numerics import Reducer, Scenario, Settings, load_system
from tests.reductors.corners import reference as ref
from tests.reductors.corners.test_real_models import CHIP

BOTH = Settings(goal="both", tolerance=0.05)
ROD = ref.rod(40)[0]
BOX = ((0, 1), (1e-3, 1e3), (1e-3, 1e3))
WIDE = Scenario(None, 10, range=BOX)


@pytest.fixture(scope="module")
def reducer():
    return Reducer(ROD)


@pytest.fixture(scope="module")
def result(reducer):
    return reducer.reduce(WIDE, replace(BOTH, proof="corners"))


def test_states_are_added_until_the_measured_error_is_small_and_the_bound_stays(reducer, result):
    proved = reducer.reduce(WIDE, replace(BOTH, goal="bound", proof="corners"))
    assert proved.measurement.worst > 0.05 >= result.measurement.worst
    assert (result.evidence, result.tolerance_met, result.warnings) == ("both", True, ())
    assert proved.rom.order < result.rom.order <= proved.rom.order + 6
    assert result.rom.b.bound_gain == pytest.approx(proved.rom.b.bound_gain, rel=1e-4)
    assert ref.searched_error(ROD, result.rom.b, BOX, tries=8) <= result.rom.b.bound_gain


def test_steps_and_pulses_at_the_coldest_corner_meet_the_tolerance(reducer, result):
    for load in ("1", "pulse(t, 0, 0.01)", "sin(40*t)^2"):
        total = reducer.compare(result.rom, Scenario([load, 1000, 1000], 1)).parts["total"]
        assert total.error <= 0.05 * total.norm


def test_the_rom_is_the_projection_on_its_basis_and_its_settings_give_it_again(reducer, result):
    V, W = reducer.bases(result)["B"]
    np.testing.assert_allclose(W.T @ (ROD.E @ V), np.eye(V.shape[1]), atol=1e-12)
    np.testing.assert_allclose(W.T @ (ROD.A @ V), result.rom.b.A, atol=1e-8)
    np.testing.assert_allclose(reducer.reduce(WIDE, result.resolved).rom.b.A, result.rom.b.A)


@pytest.mark.parametrize("change", [-6, -1, 3])
def test_a_given_order_is_kept_with_a_true_bound(reducer, result, change):
    order = result.rom.order + change
    given = reducer.reduce(WIDE, replace(result.resolved, b_order=order))
    assert (given.rom.order, given.evidence) == (order, None)
    assert ref.searched_error(ROD, given.rom.b, BOX, tries=4) <= given.rom.b.bound_gain < np.inf


@pytest.mark.slow
def test_a_frames_orders_are_raised_no_further_than_needed():
    reducer, scenario = Reducer(ROD), Scenario(None, np.inf, range=((0, 1), (1, 1.2), (1, 1.2)))
    proved, both = (reducer.reduce(scenario, replace(BOTH, goal=g)) for g in ("bound", "both"))
    assert both.rom.b.frame
    assert proved.measurement.worst > 0.05 >= max(both.measurement.worst, both.relative_bound)
    assert both.evidence == "both"
    assert proved.rom.order < both.rom.order <= proved.rom.order + 4


@pytest.mark.slow
def test_a_model_without_a_proof_gets_a_measured_rom_and_is_told_so():
    insulated = Scenario(None, 10, range=[(0, 1), (0, 1000), (0, 1000)])
    result = Reducer(ref.rod(30)[0]).reduce(insulated, BOTH)
    assert result.evidence == "measured"
    assert any("No bound could be proved" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_chip_needs_at_most_44_states(models):
    system = load_system(models / "parametric/T2DAL_BCI.mat", CHIP).system
    reducer, scenario = Reducer(system), Scenario(None, 100, range=[(0, 1), *[(1, 1e4)] * 3])
    result = reducer.reduce(scenario, replace(BOTH, tolerance=0.01))
    assert result.rom.order <= 44
    assert max(result.relative_bound, result.measurement.worst) <= 0.01
    step = reducer.compare(result.rom, Scenario([1, 1e4, 1e4, 1e4], 100)).parts["total"]
    assert step.error <= 0.01 * step.norm
