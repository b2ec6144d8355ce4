"""Slow, plain computations that share no code with the product, and models to try them on."""

import numpy as np
import scipy.sparse as sp
from scipy.integrate import solve_ivp

from numerics import BilinearSystem, Scenario


def full(matrix):
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


def standard(system):
    """A, the N_k and B with E divided out."""
    E = np.eye(system.n) if system.E is None else full(system.E)
    A, *N = (np.linalg.solve(E, full(M)) for M in (system.A, *system.N))
    return A, N, None if system.B is None else np.linalg.solve(E, system.B)


def kronecker_parts(A, N):
    eye = np.eye(len(A))
    return np.kron(eye, A) + np.kron(A, eye), sum(np.kron(Nk, Nk) for Nk in N)


def kronecker_gramian(A, N, B, gamma):
    linear, coupled = kronecker_parts(A, N)
    return np.linalg.solve(linear + coupled / gamma**2, -(B @ B.T).ravel()).reshape(A.shape)


def kronecker_gamma_min(A, N):
    linear, coupled = kronecker_parts(A, N)
    return np.sqrt(abs(np.linalg.eigvals(np.linalg.solve(linear, coupled))).max())


def kronecker_h2_error(A, N, B, C, rom, rom_B):
    def both(big, small):
        return full(sp.block_diag([sp.coo_array(big), small]))

    couplings = [both(*pair) for pair in zip(N, rom.N, strict=True)]
    P = kronecker_gramian(both(A, rom.A), couplings, np.vstack([B, rom_B]), rom.gamma)
    C = np.hstack([C, -rom.C])
    return np.sqrt(np.trace(C @ P @ C.T))


def scipy_states(system, scenario, t, *, x0=True, forced=True):
    """One row for each time."""
    A, N, B = standard(system)
    scenario = scenario.fitted(system.m, system.q)

    def slope(time, x):
        u = scenario.u(np.array([time]))[0]
        driven = B @ u if forced and B is not None else 0
        return A @ x + driven + sum(uk * (Nk @ x) for uk, Nk in zip(u, N, strict=True))

    start = system.X0 @ scenario.v0 if x0 and system.q else np.zeros(system.n)
    span = (0, scenario.horizon)
    return solve_ivp(slope, span, start, "DOP853", t, rtol=1e-12, atol=1e-14).y.T


def random_system(seed, n=7, m=2, p=2, q=2, mass=False):
    """Non-normal and stable, with the last N_k zero if there are several."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((n, n)) + 2 * np.triu(rng.standard_normal((n, n)))
    A -= (np.linalg.eigvals(A).real.max() + 1) * np.eye(n)
    N = [0.3 * rng.standard_normal((n, n)) * (k == 0 or k < m - 1) for k in range(m)]
    E = np.eye(n) + 0.5 * rng.standard_normal((n, n)) / n**0.5 if mass else np.eye(n)
    return BilinearSystem(
        A=E @ A,
        E=E,
        N=[E @ Nk for Nk in N],
        B=E @ rng.standard_normal((n, m)),
        C=rng.standard_normal((p, n)),
        X0=rng.standard_normal((n, q)),
    )


def changed(system, **matrices):
    names = ("A", "B", "C", "D", "E", "N", "X0")
    return BilinearSystem(**{name: getattr(system, name) for name in names} | matrices)


def vibrating_string(k):
    """[q; q'] with a consistent mass matrix, 1% damping in the first mode, and one tuned spring."""
    K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k)) * k * k
    M = sp.diags_array([1 / 6, 4 / 6, 1 / 6], offsets=[-1, 0, 1], shape=(k, k))
    B, C = np.zeros(2 * k), np.zeros(2 * k)
    B[k + k // 3], C[k // 2] = k, 1
    return BilinearSystem(
        A=sp.block_array([[None, sp.eye_array(k)], [-K, -0.02 * M - 4e-3 * K]]),
        E=sp.block_diag([sp.eye_array(k), M]),
        N=sp.coo_array(([1.0 * k], ([k + k // 5], [k // 5])), shape=(2 * k, 2 * k)),
        B=B,
        C=C,
    )


MILD = Scenario(["0.2 * exp(-t) * cos(3*t)", "sin(2*t)"], horizon=3, v0=[1, -0.5])
