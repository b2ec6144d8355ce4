"""Badly scaled models meet the default tolerance, as users give them."""

import numpy as np
import pytest
import scipy.signal

from numerics import BilinearSystem, InputError, Reducer, Settings, reduce
from tests.support import exact, hard_models
from tests.support import reference as ref

MODELS = {
    "penalty 1e10": lambda: hard_models.penalised_rod(14, 1e10),
    "penalty 1e30": lambda: hard_models.penalised_rod(14, 1e30),
    "equal slow poles": lambda: hard_models.companion([-0.05] * 20),
    "Wilkinson's poles": lambda: hard_models.companion(-np.arange(1.0, 21), [-0.5, -3.3]),
    "Butterworth filter": lambda: hard_models.companion(10 * scipy.signal.buttap(16)[1]),
    "forty equal poles": lambda: hard_models.companion([-0.3] * 40),
    "entries up to 1e117": lambda: hard_models.companion(6e9 * scipy.signal.besselap(12)[1]),
    "an output of size 1e-80": lambda: hard_models.companion([-1e-4] * 20),
    "a value set by a mild penalty": lambda: hard_models.penalised_rod(14, 1e6, driven=True),
    "decay chain": lambda: hard_models.decay_chain(np.logspace(4, -9, 14)),
    "compartments": lambda: hard_models.reversible_chain(np.logspace(-8, 5, 14)),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_tolerance_is_met_and_the_response_agrees(name):
    system = MODELS[name]()
    reducer = Reducer(system)
    result = reducer.reduce()
    assert result.tolerance_met and result.evidence == "bound" and not result.warnings
    assert result.rom.order < system.n
    assert not any("γ" in note for note in result.notes)
    rom, slowest = result.rom.b, abs(reducer.analyse().slowest_eigenvalue)
    for frequency in (0, slowest, 30 * slowest):
        error = exact.response(system, frequency) - exact.response(rom, frequency)
        assert np.linalg.norm(error.astype(float)) <= 1.001 * rom.bound_l2


@pytest.mark.parametrize("explicit", [True, False])
def test_a_clamped_beam_with_348_states_meets_the_tolerance(explicit):
    result = Reducer(hard_models.clamped_beam(87, explicit=explicit)).reduce()
    assert result.tolerance_met and result.evidence == "bound" and result.rom.order <= 20
    assert result.rom.b.bound_l1 < 0.01 * result.rom.b.bound_l2


@pytest.mark.parametrize("penalty", [1e10, 1e30])
@pytest.mark.slow
def test_a_large_mesh_with_a_penalised_edge_takes_the_sparse_path(penalty):
    system = hard_models.penalised_plate(30, penalty)
    reducer = Reducer(system)
    result = reducer.reduce()
    assert reducer.analyse().path == "sparse"
    assert result.tolerance_met and result.evidence == "bound"
    assert any("116 states are held" in note for note in result.notes)
    assert reducer.compare(result.rom, result.scenario).error <= result.bound.total
    V, W = reducer.bases(result)["B"]
    assert np.allclose(W.T @ system.E @ V, np.eye(result.rom.order))


def test_a_feedthrough_without_a_load_survives_leaving_out_the_held_states():
    rod = hard_models.penalised_rod(14, 1e30)
    system = ref.changed(rod, B=None, X0=np.ones(14), D=np.ones_like(rod.D))
    result = reduce(system)
    assert result.tolerance_met
    assert np.array_equal(result.rom.b.D, system.D)


@pytest.mark.parametrize("order", [6, 24])
def test_a_delay_keeps_its_states_and_says_why(order):
    result = reduce(hard_models.pade(order, delay=3.0))
    assert (result.rom.order, result.tolerance_met) == (order, True)
    (warning,) = result.warnings
    assert f"All {order} Hankel singular values equal 1" in warning and not result.advice
    assert 6 < result.scenario.horizon < 12


def test_a_delay_before_a_plant_is_reduced():
    delay = hard_models.pade(24)
    A = np.block([[delay.A, np.zeros((24, 2))], [delay.C, -1, 0], [np.zeros(24), 1, -1]])
    B = np.vstack([delay.B, delay.D, 0])
    result = reduce(BilinearSystem(A=A, B=B, C=np.eye(26)[-1]))
    assert result.tolerance_met and result.evidence == "bound" and result.rom.order < 24


def test_the_delay_of_a_chain_of_equal_poles_is_about_the_sum_of_their_time_constants():
    assert Reducer(hard_models.companion([-0.1] * 30)).analyse().delay == pytest.approx(
        300, rel=0.1
    )


def test_a_tolerance_below_rounding_is_blamed_on_double_precision():
    result = reduce(hard_models.companion([-1.0] * 20), None, Settings(tolerance=1e-14))
    assert result.tolerance_met is False
    assert "Double precision cannot prove the tolerance of 1e-12 %" in result.warnings[0]
    assert not any("γ" in text for text in (*result.warnings, *result.notes))


@pytest.mark.parametrize("rate", [1e-60, 1e60, 1e300])
def test_units_that_no_scaling_of_the_states_mends_are_refused(rate):
    with pytest.raises(InputError, match="too far from 1 for double precision"):
        reduce(BilinearSystem(A=-rate, B=1, C=1))


def test_a_structure_that_is_damped_by_mass_alone_is_watched_for_its_lowest_mode():
    analysis = Reducer(hard_models.clamped_beam(10, damping=(0.5, 0))).analyse()
    assert analysis.slowest_eigenvalue == pytest.approx(-0.25 + 3.507j, rel=1e-3)


@pytest.mark.parametrize("ratio", [1e-5, 1e-7])
def test_a_sparse_model_that_is_too_stiff_for_low_rank_turns_dense(ratio, monkeypatch):
    monkeypatch.setattr("numerics.gramians.dense_or_sparse._LARGEST_ALWAYS_DENSE", 100)
    system = hard_models.graded_rod(200, ratio)
    result = reduce(system)
    assert result.tolerance_met and result.evidence == "bound" and result.rom.order < 8
    rom, sizes = result.rom.b, system.C[0]
    gain = (rom.D - rom.C @ np.linalg.solve(rom.A, rom.B)).item()
    assert abs(gain - sizes @ np.cumsum(sizes)) <= 1.001 * rom.bound_l2


def test_a_barely_damped_beam_gets_a_bound_near_twice_its_singular_values():
    rom = reduce(
        hard_models.clamped_beam(87, damping=(1e-2, 1e-7)), None, Settings(b_order=60)
    ).rom.b
    assert rom.bound_l2 == pytest.approx(2 * rom.hsv[60:].sum(), rel=0.05)


def test_weak_modes_that_ring_far_faster_than_the_rest_leave_the_bound_intact():
    system = hard_models.clamped_beam(6, damping=(0.5, 0), explicit=False, spring=1e12)
    rom = reduce(system, None, Settings(b_order=10)).rom.b
    assert rom.bound_l2 == pytest.approx(2 * rom.hsv[10:].sum(), rel=0.02)
