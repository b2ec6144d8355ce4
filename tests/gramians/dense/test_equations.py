import numpy as np
import pytest
import scipy.linalg as sla
from hypothesis import given, settings
from hypothesis import strategies as st

from numerics import Reducer, Settings, SolverError
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.dynamics import Dynamics, LowRank
from numerics.linalg.krylov import KrylovSpace
from numerics.linalg.schur import real_schur, triangular_lyapunov, triangular_sylvester
from tests.support import reference as ref

seeds = st.integers(0, 2**32 - 1)


@settings(max_examples=15)
@given(seeds, st.integers(1, 130), st.integers(1, 130))
def test_blocked_solvers_agree_with_scipy(seed, n, r):
    rng = np.random.default_rng(seed)
    A, B = (rng.standard_normal((k, k)) - 2 * k**0.5 * np.eye(k) for k in (n, r))
    (S, U, values), (T, _, _) = real_schur(A), real_schur(B)
    assert np.allclose(U @ S @ U.T, A)
    assert values.sum() == pytest.approx(np.trace(A))
    F = rng.standard_normal((n, r))
    assert np.allclose(triangular_sylvester(S, T, F), sla.solve_sylvester(S, T.T, F))
    assert np.allclose(triangular_lyapunov(S, F @ F.T), sla.solve_continuous_lyapunov(S, F @ F.T))


@settings(max_examples=25)
@given(seeds, st.integers(1, 18), st.booleans(), st.booleans())
def test_gramians_and_gamma_min_agree_with_kronecker(seed, n, symmetric, low_rank):
    rng = np.random.default_rng(seed)
    A, N, B = ref.standard(ref.random_system(seed, n, m=3))
    if symmetric:
        A = -A @ A.T / n - np.eye(n)
    left, right = rng.standard_normal((2, n, 2)) / n
    N[2] = left @ right.T
    dynamics = Dynamics.of(A, [*N[:2], LowRank(left, right) if low_rank else N[2]])
    gamma_min, U = ref.kronecker_gamma_min(A, N), dynamics.U
    assert lyapunov.threshold(dynamics).gamma_min == pytest.approx(gamma_min, rel=1e-7)
    gamma = 1.05 * gamma_min
    for side, matrices in ((dynamics, (A, N)), (dynamics.adjoint, (A.T, [Nk.T for Nk in N]))):
        expected = ref.kronecker_gramian(*matrices, B, gamma)
        found = U @ lyapunov.gramian(side, U.T @ B, gamma).X @ U.T
        assert np.linalg.norm(found - expected) <= 1e-9 * np.linalg.norm(expected)
        assert lyapunov.stability_certificate(side, gamma) is not None
        assert lyapunov.stability_certificate(side, 0.98 * gamma_min) is None


def test_a_second_gamma_takes_no_new_steps_and_gives_what_a_fresh_solve_gives(monkeypatch):
    A, N, B = ref.standard(ref.random_system(0, 20))
    used, fresh = Dynamics.of(A, N), Dynamics.of(A, N)
    gamma = 2 * lyapunov.threshold(used).gamma_min
    lyapunov.solve(used, B @ B.T, gamma, tolerance=1e-12)
    expected = lyapunov.solve(fresh, B @ B.T, 2 * gamma, tolerance=1e-12).X
    monkeypatch.setattr(KrylovSpace, "_extend", lambda _: pytest.fail("a new step"))
    assert np.array_equal(lyapunov.solve(used, B @ B.T, 2 * gamma, tolerance=1e-12).X, expected)


def test_a_gramian_that_does_not_converge_is_refused(monkeypatch):
    A, N, B = ref.standard(ref.random_system(0, 20))
    monkeypatch.setattr(KrylovSpace, "solve", lambda *_: 0.01 * np.eye(20))
    with pytest.raises(SolverError, match="did not converge"):
        lyapunov.gramian(Dynamics.of(A, N), B, 10.0)


@settings(max_examples=20)
@given(seeds, st.sampled_from(["bt", "spa", "birka"]), st.integers(1, 5), st.booleans())
def test_h2_constants_agree_with_kronecker(seed, method, order, mass):
    system = ref.random_system(seed, mass=mass)
    reducer, (A, N, B) = Reducer(system), ref.standard(system)
    gamma = 1.5 * reducer.analyse().gamma_min
    choices = Settings(
        x0_gamma=gamma,
        x0_method=method,
        x0_order=order,
        b_gamma=2 * gamma,
        b_method=method.replace("spa", "bt"),
        b_order=order,
        b_gramian="lyapunov",
    )
    rom = reducer.reduce(ref.MILD, choices).rom
    x0 = ref.kronecker_h2_error(A, N, system.X0, system.C, rom.x0, rom.x0.X0)
    assert rom.x0.bound_v0 == pytest.approx(x0, rel=1e-5)
    b = ref.kronecker_h2_error(A, N, B, system.C, rom.b, rom.b.B)
    assert (rom.b.bound_l1, rom.b.bound_l2) == (pytest.approx(b, rel=1e-5), 0)
