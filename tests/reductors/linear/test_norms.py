"""ROMs for a tolerance in H∞ or H2, judged from outside on the user's own matrices."""

import math
import os
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as sla
import scipy.sparse as sp
from scipy.optimize import minimize_scalar

from numerics import (
    BilinearSystem,
    InputError,
    OrderError,
    Reducer,
    Scenario,
    Settings,
    UnstableSystemError,
    example,
    load_system,
    reduce,
)
from numerics.common.arrays import dense
from numerics.gramians.surrogate import Accuracy
from numerics.linalg.norms import NORMS
from numerics.reductors.linear.from_residuals import ResidualSurrogates
from tests.reductors.corners.reference import dissipative
from tests.support import hard_models as hard

CASES = int(os.environ.get("BILMOR_CASES", "12"))
HINF = Settings(norm="hinf", tolerance=0.01)


def ringing(seed, n=12, D=True):
    """Return a system with dampings down to 1e-3, in states that are far from orthogonal."""
    rng = np.random.default_rng(seed)
    sizes, dampings = 10 ** rng.uniform(-1, 2, n // 2), 10 ** rng.uniform(-3, 0, n // 2)
    A = sla.block_diag(
        *(w * np.array([[-d, 1], [-1, -d]]) for w, d in zip(sizes, dampings, strict=True))
    )
    S, E = np.eye(n) + rng.standard_normal((2, n, n)) / np.sqrt(2 * n)
    p, m = rng.integers(1, 4, 2)
    return BilinearSystem(
        A=E @ S @ A @ np.linalg.inv(S),
        E=E,
        B=rng.standard_normal((n, m)),
        C=rng.standard_normal((p, n)),
        D=D * rng.standard_normal((p, m)),
    )


def response(model, omega):
    E = np.eye(model.A.shape[0]) if getattr(model, "E", None) is None else dense(model.E)
    pencils = 1j * np.reshape(omega, (-1, 1, 1)) * E - dense(model.A)
    return model.C @ np.linalg.solve(pencils, model.B + 0j) + model.D


def true_norm(system, rom, norm, band=None, omega=None):
    """Return the error's norm by dense solves on a fine grid, or the system's if `rom` is None."""

    def values(omega):
        return response(system, omega) - (response(rom, omega) if rom else 0)

    if omega is None:
        poles = sla.eigvals(dense(system.A), None if system.E is None else dense(system.E))
        poles = np.append(poles, np.linalg.eigvals(rom.A) if rom else [])
        near = poles.imag[:, None] + poles.real[:, None] * np.sinh(np.linspace(-7, 7, 281))
        omega = np.append(near, np.geomspace(1e-4, 1e8, 1200))
    omega = np.unique(np.clip([0, *omega], *band or (0, math.inf)))
    if norm == "h2":
        return math.sqrt(np.trapezoid(np.sum(abs(values(omega)) ** 2, axis=(1, 2)), omega) / np.pi)
    gains = np.linalg.norm(values(omega), 2, axis=(1, 2))
    ends = omega[np.clip([gains.argmax() - 1, gains.argmax() + 1], 0, len(omega) - 1)]
    found = minimize_scalar(lambda w: -np.linalg.norm(values(w)[0], 2), bounds=ends)
    return max(gains.max(), -found.fun)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_bound_holds_and_is_within_two_per_cent(seed):
    norm, method = ("hinf", "h2")[seed % 2], ("bt", "spa", "birka")[seed % 3]
    band = (None, (0.5, 20))[seed % 4 > 1 or (norm, method) == ("h2", "spa")]
    system = ringing(seed, D=norm == "hinf" or bool(band))
    settings = Settings(norm=norm, band=band, b_method=method, b_order=2 + 2 * (seed % 5))
    result = reduce(system, settings=settings)
    rom, claim = result.rom.b, result.norm_bound
    error, own = true_norm(system, rom, norm, band), true_norm(system, None, norm, band)
    assert error <= claim.bound <= 1.02 * error
    assert 0.99 * own <= claim.reference <= 1.0005 * own
    assert result.relative_bound == claim.bound / claim.reference
    assert rom.bound_gain == (claim.bound if norm == "hinf" and not band else math.inf)
    # The paper's constants hold outside the band too.
    is_gain = norm == "hinf" or method == "spa"
    constants = (rom.bound_l2, rom.bound_l1)[:: 1 if is_gain else -1]
    assert constants[0] >= true_norm(system, rom, "hinf" if is_gain else "h2")
    assert constants[1] == 0


@pytest.mark.parametrize(("norm", "band"), [("hinf", None), ("h2", None), ("hinf", (1, 3))])
@pytest.mark.parametrize("seed", range(2))
def test_no_lower_order_meets_the_tolerance(seed, norm, band):
    reducer, settings = Reducer(ringing(seed, n=20)), Settings(norm=norm, band=band, tolerance=0.1)
    result = reducer.reduce(settings=settings)
    assert (result.tolerance_met, result.evidence, result.relative_to) == (True, "bound", "norm")
    for order in range(1, result.rom.order):
        assert reducer.reduce(settings=replace(settings, b_order=order)).relative_bound > 0.1
    again = Reducer(reducer.system).reduce(settings=result.resolved)
    assert again.norm_bound.bound == pytest.approx(result.norm_bound.bound)


@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_a_faint_and_narrow_peak_counts_in_full(path):
    """Its H2 norm is 2e-5 of the system's, and 100 slower modes hide it from a search near 0."""
    A = sla.block_diag(-np.diag(np.geomspace(1, 1e3, 150)), [[-1e-4, 200], [-200, -1e-4]])
    system = BilinearSystem(A=A, B=[*np.ones(150), 0, 1e-2], C=[*np.ones(150), 0, 1e-2])
    result = Reducer(system, path=path).reduce(settings=HINF)
    omega = np.append(np.geomspace(1e-2, 1e4, 60), 200 + 1e-4 * np.linspace(-2, 2, 21))
    error = true_norm(system, result.rom.b, "hinf", omega=omega)
    assert error <= result.norm_bound.bound < 0.4
    assert result.tolerance_met


@pytest.mark.slow
def test_a_mode_that_the_low_rank_path_cannot_see_is_covered_or_ruled_out_in_words():
    n = 698
    rod = 1e3 * sp.diags_array([1.0, -2.001, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    A = sp.block_diag([rod, [[0, 1], [-25, -4]], [[-1e-7, 300], [-300, -1e-7]]], format="csr")
    B = np.r_[np.zeros(100), np.full(100, 0.1), np.zeros(n - 200), 0, 1, 0, 3e-5]
    system = BilinearSystem(A=A, B=B, C=B)
    forced, free = (Reducer(system, path=p).reduce(settings=HINF) for p in ("sparse", "auto"))
    assert "every mode of the full model decays" in forced.norm_bound.assumption
    assert any("The H∞ bound assumes" in each for each in forced.rom.b.warnings)
    assert (free.norm_bound.assumption, free.norm_bound.is_estimated) == ("", False)
    peak = np.linalg.norm(response(system, 300) - response(free.rom.b, 300))
    assert peak <= free.norm_bound.bound


def test_a_large_structure_has_a_sharp_bound():
    k = 60
    K, eye = k * k * (2 * np.eye(k) - np.eye(k, k=1) - np.eye(k, k=-1)), np.eye(k)
    A = np.block([[0 * eye, eye], [-K, -0.05 * eye - 4e-3 * K]])
    system = BilinearSystem(A=A, B=np.eye(2 * k)[k + 11], C=np.eye(2 * k)[40])
    result = Reducer(system, path="sparse").reduce(settings=HINF)
    omega = np.append(np.linalg.eigvals(A).imag[:k], np.linspace(0, 60, 150))
    error = true_norm(system, result.rom.b, "hinf", omega=omega)
    assert error <= result.norm_bound.bound <= 1.1 * error


@pytest.mark.parametrize("link", [2**30, 2**37, 2**43])
def test_a_near_short_circuit_in_an_rc_chain_keeps_the_bound_true(link):
    A = np.eye(8, k=1) + np.eye(8, k=-1) - 2 * np.eye(8)
    A[3:5, 3:5] -= link * np.array([[1, -1], [-1, 1]])
    system = BilinearSystem(A=A, B=np.eye(8)[2], C=np.eye(8)[5])
    result = reduce(system, settings=replace(HINF, tolerance=1e-4))
    # In series, the resistances from each node to the two grounded ends give the steady gain.
    gain = Fraction(3 * 3) / (8 + Fraction(1, link + 1))
    assert abs(float(gain) - response(result.rom.b, 0).real.item()) <= result.norm_bound.bound


HARD = {
    "repeated pole": lambda: hard.decay_chain(np.ones(40)),
    "rates over 18 decades": lambda: hard.decay_chain(np.geomspace(1e-9, 1e9, 8)),
    "companion form": lambda: hard.companion(1j * np.exp(1j * np.pi * np.arange(0.5, 12) / 12)),
    "held by a penalty": lambda: hard.penalised_rod(30, 1e30),
    "driven through a penalty": lambda: hard.penalised_rod(30, 1e10, driven=True),
    "beam on a stiff spring": lambda: hard.clamped_beam(6, spring=1e14, explicit=False),
}


@pytest.mark.parametrize("name", HARD)
def test_the_bound_is_for_the_users_own_matrices_however_badly_scaled(name):
    system = HARD[name]()
    result = reduce(system, settings=replace(HINF, tolerance=1e-3))
    rom, claim = result.rom.b, result.norm_bound
    omega = np.append(np.geomspace(1e-12, 1e16, 1500), np.linalg.eigvals(rom.A).imag)
    assert result.tolerance_met
    assert 0.8 * claim.bound <= true_norm(system, rom, "hinf", omega=omega) <= claim.bound


@pytest.mark.parametrize("norm", ["hinf", "h2"])
def test_the_low_rank_path_refines_its_surrogate_and_says_where_it_estimates(norm):
    heat = example("heat", 8, convection=5).system
    system = BilinearSystem(A=heat.A, B=heat.B, C=heat.C)
    settings, omega = Settings(norm=norm, tolerance=1e-4), np.geomspace(1e-2, 1e7, 500)
    low_rank, exact = (
        Reducer(system, path=p).reduce(settings=settings) for p in ("sparse", "dense")
    )
    claim, error = low_rank.norm_bound, true_norm(system, low_rank.rom.b, norm, omega=omega)
    assert (claim.is_estimated, exact.norm_bound.is_estimated) == (norm == "h2", False)
    assert error <= claim.bound <= 1.1 * error
    assert 0 < claim.surrogate_error < 0.04 * claim.bound
    assert low_rank.rom.order == exact.rom.order


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_the_residuals_bound_a_coarse_surrogates_error(seed):
    bilinear, _ = dissipative(seed, n=60, loads=1 + seed % 2, parameters=0, skew=20.0 * (seed % 3))
    found = ResidualSurrogates(bilinear, 2**31).surrogate("B", Accuracy(0.3))
    small = BilinearSystem(A=found.model.A, B=found.model.B, C=found.model.C)
    error = true_norm(bilinear, small, "hinf", omega=np.geomspace(1e-2, 1e5, 200))
    assert small.n < 60
    assert error <= found.error(NORMS["hinf"]) <= 100 * error


@pytest.mark.parametrize("penalty", [1e8, 1e16, 1e30])
def test_a_large_plate_that_is_held_by_penalties(penalty):
    system = hard.penalised_plate(12, penalty)
    result = Reducer(system, path="sparse").reduce(settings=replace(HINF, tolerance=1e-3))
    error = true_norm(system, result.rom.b, "hinf", omega=np.geomspace(1e-1, 1e6, 50))
    assert result.tolerance_met
    assert error <= result.norm_bound.bound <= 1.1 * error


def test_a_band_leaves_out_the_modes_beyond_it():
    modes = [w * np.array([[-0.01, 1], [-1, -0.01]]) for w in (1, 2, 300, 500, 700, 900)]
    system = BilinearSystem(A=sla.block_diag(*modes), B=np.ones(12), C=[1, 0, 2, 0, *[300, 0] * 4])
    whole, low = (reduce(system, settings=replace(HINF, band=b)) for b in (None, (0, 5)))
    assert (whole.rom.order, low.tolerance_met) == (12, True)
    assert low.rom.order <= 6
    assert true_norm(system, low.rom.b, "hinf", (0, 5)) <= low.norm_bound.bound


def test_an_initial_state_gets_its_own_rom_and_both_keep_their_bases():
    system = replace(ringing(4), X0=np.ones((12, 1)))
    reducer = Reducer(system)
    result = reducer.reduce(settings=replace(HINF, tolerance=0.3))
    x0, zero = result.rom.x0, np.zeros((system.p, 1))
    free = BilinearSystem(A=system.A, E=system.E, B=system.E @ system.X0, C=system.C)
    error = true_norm(free, BilinearSystem(A=x0.A, B=x0.X0, C=x0.C, D=zero), "h2")
    assert error <= x0.bound_v0 <= min(1.02 * error + 1e-6, 0.3 * true_norm(free, None, "h2"))
    assert any("free response" in note for note in result.notes)
    scenario = Scenario("sin(3*t)", 4, v0=2)
    assert reducer.compare(result.rom, scenario).error <= result.rom.bound(scenario).total
    for name, (V, W) in reducer.bases(result).items():
        np.testing.assert_allclose(W.T @ system.E @ V, np.eye(V.shape[1]), atol=1e-8)
        np.testing.assert_allclose(W.T @ system.A @ V, result.rom.subsystems[name].A, atol=1e-6)


def test_output_weights_enter_the_norm():
    system, weights = ringing(7), np.array([1.0, 50.0, 3.0])
    system = replace(
        system,
        C=np.resize(system.C, (3, 12)) + np.eye(3, 12),
        D=None,
        output_names=(),
        output_units=(),
    )
    result = reduce(system, settings=replace(HINF, b_order=4, output_weights=tuple(weights)))
    full, rom = (replace(each, C=weights[:, None] * each.C) for each in (system, result.rom.b))
    assert 1 <= result.norm_bound.bound / true_norm(full, rom, "hinf") <= 1.02


def test_a_tolerance_below_rounding_is_missed_and_says_so():
    result = reduce(ringing(0), settings=replace(HINF, tolerance=1e-16))
    assert result.tolerance_met is False
    assert result.warnings
    assert not any("horizon" in warning for warning in result.warnings)


def vars_of(system):
    return {name: getattr(system, name) for name in "ABCE"}


LAG = {"A": -np.diag([1.0, 2.0]), "B": [1, 1], "C": [1, 1]}
REFUSALS = {
    "bilinear": (LAG | {"N": np.eye(2)}, {}, InputError, "for linear systems"),
    "unstable": (LAG | {"A": np.diag([0.5, -1])}, {}, UnstableSystemError, "real part 0.5"),
    "integrator": (LAG | {"A": np.diag([0.0, -1])}, {}, UnstableSystemError, "for stable systems"),
    "no inputs": (LAG | {"B": None, "X0": [1, 1]}, {}, InputError, "has no B"),
    "no output": (LAG | {"B": [1, 0], "C": [0, 1]}, {}, InputError, "is 0 to within"),
    "SPA in H2": (LAG, {"norm": "h2", "b_method": "spa"}, InputError, "feedthrough"),
    "hopeless penalty": (
        vars_of(hard.penalised_rod(30, 1e30, driven=True)),
        {},
        InputError,
        "penalty",
    ),
    "order": (LAG, {"b_order": 3}, OrderError, "largest order is 2"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals_name_their_cause(case):
    matrices, changes, kind, message = REFUSALS[case]
    with pytest.raises(kind, match=message):
        reduce(BilinearSystem(**matrices), settings=replace(HINF, **changes))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "order"), [("iss_with_D", 22), ("building", 26), ("CDplayer", 2), ("heat-cont", 2)]
)
def test_benchmarks_agree_with_pymor(models, file, order):
    iosys = pytest.importorskip("pymor.models.iosys")
    system = load_system(models / "linear" / f"{file}.mat").system
    reducer = Reducer(system)
    full = iosys.LTIModel.from_matrices(dense(system.A), system.B, system.C)
    result = reducer.reduce(settings=HINF)
    rom, hsv = result.rom.b, full.hsv()
    assert rom.order == order
    assert rom.hsv[:order] == pytest.approx(hsv[:order], rel=1e-6)
    omega = np.append(np.linalg.eigvals(dense(system.A)).imag, np.geomspace(1e-2, 1e5, 100))
    error = true_norm(system, rom, "hinf", omega=omega)
    assert hsv[order] <= error <= result.norm_bound.bound <= 1.1 * error
    result = reducer.reduce(settings=replace(HINF, norm="h2"))
    rom = result.rom.b
    error = (full - iosys.LTIModel.from_matrices(rom.A, rom.B, rom.C)).h2_norm()
    assert error <= result.norm_bound.bound <= 1.01 * error
    assert result.norm_bound.reference == pytest.approx(full.h2_norm(), rel=2e-3)
