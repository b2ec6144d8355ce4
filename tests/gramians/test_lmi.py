import math

import numpy as np
import pytest

from numerics import Reducer, Settings, dominant_subspace, example
from numerics.gramians import lmi as lmi
from numerics.gramians.dense.subsystem import DenseSubsystem
from tests.support import reference as ref

SYSTEM = ref.random_system(3, n=6, m=3)
GAMMA = 1.5 * Reducer(SYSTEM).analyse().gamma_min
SCENARIO = ref.Scenario("0.1 * sin(t)", 3)


def reduce_b(order=3, **choices):
    fixed = Settings(
        x0_gamma=GAMMA, x0_order=1, b_gamma=GAMMA, b_order=order, b_gramian="lmi", **choices
    )
    return Reducer(SYSTEM).reduce(SCENARIO, fixed)


def assert_satisfies_both_inequalities(rom):
    """In the paper's form, for a ROM of full order, whose Gramians are both diag(hsv)."""
    A, B, C, S = rom.A, rom.B, rom.C, np.diag(rom.hsv)
    inverse = np.linalg.inv(S)
    for X, G in ((inverse, inverse @ B), (S, C.T)):
        total = A.T @ X + X @ A + sum(N.T @ X @ N for N in rom.N) / rom.gamma**2 + G @ G.T
        root = X.diagonal() ** -0.5
        assert np.linalg.eigvalsh(root * total * root[:, None])[-1] <= 1e-13 * abs(A).max()


@pytest.mark.parametrize("solver", ["builtin", "scs", "clarabel"])
def test_each_solver_gives_a_feasible_gramian_and_the_same_bound(solver):
    assert_satisfies_both_inequalities(reduce_b(6, lmi_solver=solver).rom.b)
    expected = reduce_b().rom.b.bound_l2
    assert reduce_b(lmi_solver=solver).rom.b.bound_l2 == pytest.approx(expected, rel=0.02)


def test_builtin_solver_finds_clarabels_optimum():
    A, N, B = ref.standard(SYSTEM)
    model = DenseSubsystem(A, tuple(N[:2]), B, SYSTEM.C)
    start = lmi.interior_gramian(model.gramians(GAMMA))
    ours, theirs = (
        lmi.solve_lmi(model, GAMMA, np.eye(6), start, name).P for name in ("builtin", "clarabel")
    )
    assert np.trace(ours) == pytest.approx(np.trace(theirs), rel=1e-5)


def test_trace_objective_is_that_of_the_users_states():
    heat = example("heat", 3)
    P = dominant_subspace(heat.system, heat.scenario, 1, "PB")
    Q = dominant_subspace(heat.system, heat.scenario, 1, "Q")
    roots = [gramian.directions * np.sqrt(gramian.eigenvalues) for gramian in (P, Q)]
    expected = np.linalg.svd(roots[0].T @ roots[1], compute_uv=False)
    choices = Settings(x0_gamma=1, b_gamma=1, b_order=2, b_gramian="lmi", lmi_objective="trace")
    hsv = Reducer(heat.system).reduce(heat.scenario, choices).rom.b.hsv
    assert hsv[:4] == pytest.approx(expected[:4], rel=1e-4)


@pytest.mark.parametrize("damage", [lambda P: 0.9 * P, lambda P: -P, lambda P: 1e-6 * np.eye(6)])
def test_an_infeasible_answer_is_repaired_and_reported(monkeypatch, damage):
    honest, solve = reduce_b(), lmi.solve_lmi
    monkeypatch.setattr(lmi, "solve_lmi", lambda *args: lmi.LmiAnswer(damage(solve(*args).P)))
    assert_satisfies_both_inequalities(reduce_b(6).rom.b)
    repaired = reduce_b()
    assert repaired.bound.b > honest.bound.b
    assert any("repaired" in warning for warning in repaired.warnings)


def test_no_bound_where_nothing_passes_verification(monkeypatch):
    monkeypatch.setattr(lmi, "violation", lambda *args: 1.0)
    result = reduce_b()
    assert math.isinf(result.rom.b.bound_l2)
    assert math.isinf(result.bound.total)
    assert any("No bound" in warning and "verification" in warning for warning in result.warnings)


def test_a_cap_moves_the_dropped_states_into_the_l1_term():
    result = reduce_b(lmi_max_order=4)
    assert len(result.rom.b.hsv) == 4
    assert result.rom.b.bound_l1 > 1e6 * reduce_b().rom.b.bound_l1
    assert Reducer(SYSTEM).compare(result.rom, SCENARIO).parts["B"].error <= result.bound.b
