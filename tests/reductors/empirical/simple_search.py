"""A hill climb over switching signals that shares no code with bilmor's search or simulators."""

from functools import cache

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp

from numerics import BilinearSystem, Scenario
from numerics.common.arrays import dense

_TICKS = 2048
_LEVELS = np.array([0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1])


def _joined(system, rom, u):
    """The full model, the ROM and a constant, in one matrix; and the rows for y and y − ỹ."""
    E = np.eye(system.n) if system.E is None else dense(system.E)
    A = dense(system.A) + sum(value * dense(N) for value, N in zip(u, system.N, strict=True))
    small, r = rom.b, rom.b.order
    M = sla.block_diag(np.linalg.solve(E, A), small.A + np.tensordot(u, small.N, 1), 0)
    M[:-1, -1] = np.append(np.linalg.solve(E, system.B @ u), small.B @ u)
    M[-1 - r : -1, -1] += np.tensordot(u, small.Equad, 1) @ u
    own = np.column_stack([system.C, np.zeros((system.p, r)), system.D @ u])
    return M, np.vstack([own, np.column_stack([system.C, -small.C, (system.D - small.D) @ u])])


def worst_found(system, result, pieces=8, tries=600, least=0.05, free=True, repeats=1, seed=0):
    """The largest ‖y − ỹ‖/‖y‖, among signals with `least` of the output of the weakest step."""
    rng, horizon = np.random.default_rng(seed), result.scenario.horizon
    (low, high), span = np.array(result.rom.range).T, _TICKS // repeats

    @cache
    def stepper(levels):
        share = _LEVELS[list(levels)]
        by_decades = low * (high / np.where(low > 0, low, high + 1)) ** share
        M, C = _joined(
            system, result.rom, np.where(low > 0, by_decades, low + share * (high - low))
        )
        half = sla.expm(M * horizon / _TICKS / 2)
        powers, seen = [half @ half], C @ half
        while 2 ** len(powers) <= _TICKS:
            seen = np.vstack([seen, seen @ powers[-1]])
            powers.append(powers[-1] @ powers[-1])
        return powers, seen

    def norms(levels, cuts):
        z, squares = np.eye(system.n + result.rom.order + 1)[-1], np.zeros(2)
        points = [stepper(tuple(np.searchsorted(_LEVELS, _LEVELS[point]))) for point in levels]
        period = list(zip(points, np.diff([0, *sorted(cuts), span]), strict=True))
        for (powers, seen), ticks in period * repeats:
            y = (seen[: ticks * 2 * system.p] @ z).reshape(-1, 2, system.p)
            squares += (y**2).sum(axis=(0, 2))
            for digit, power in enumerate(powers):
                z = power @ z if ticks >> digit & 1 else z
        return np.sqrt(squares)

    steps = [np.where(system.loads, 8, level) for level in (0, 8)]
    faint = least * min(norms([step], [])[0] for step in steps)

    def error(signal):
        size, distance = norms(*signal)
        return distance / size if size > faint else 0.0

    def drawn():
        even = np.arange(1, pieces) * span // pieces
        cuts = rng.integers(0, span, pieces - 1) if free else even
        return rng.integers(0, 9, (pieces, system.m)), cuts

    best = max((drawn() for _ in range(tries // 4)), key=error)
    worst = error(best)
    for _ in range(3 * tries // 4):
        levels, cuts = best[0].copy(), best[1].copy()
        if free and rng.random() < 0.4:
            k = rng.integers(pieces - 1)
            cuts[k] = np.clip(cuts[k] + rng.normal(0, span / 20), 0, span)
        else:
            levels[rng.integers(pieces), rng.integers(system.m)] = rng.integers(9)
        if (found := error((levels, cuts))) >= worst:
            best, worst = (levels, cuts), found
    return worst


def films(seed):
    """A rod with a heater, and a film at each end."""
    rng, n = np.random.default_rng(seed), 40
    A = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)).toarray() * n**2
    A[0, 0] = A[-1, -1] = -(n**2)
    N = [None, *(np.diag(-n * np.eye(n)[end]) for end in (0, -1))]
    B = np.outer(np.eye(n)[rng.integers(5, n - 5)], [n, 0, 0])
    system = BilinearSystem(A=A, N=N, B=B, C=np.eye(n)[rng.integers(0, n, 1 + seed % 2)])
    return system, Scenario(None, 2, range=[(0, 1), (0.1, 100), (0.1, 100)])


def oscillators(seed):
    """A damped chain of masses, some of whose springs stiffen with the second input."""
    rng, masses = np.random.default_rng(seed), 20
    K = 400 * (2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1))
    zero, one = np.zeros_like(K), np.eye(masses)
    A = np.block([[zero, one], [-K, -0.3 * one - 0.01 * K]])
    N = np.block([[zero, zero], [-np.diag(20 * (rng.random(masses) < 0.3)), zero]])
    B = np.outer(np.eye(2 * masses)[masses + rng.integers(masses)], [1, 0])
    system = BilinearSystem(A=A, N=[None, N], B=B, C=np.eye(2 * masses)[rng.integers(masses)])
    return system, Scenario(None, 10, range=[(-(seed % 2), 1), (0, 1)])


def flow(seed):
    """Heat that is carried downstream, at a speed that is the second input."""
    rng, n = np.random.default_rng(seed), 50
    A = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * n**2 / 20
    N = sp.diags_array([1.0, -1], offsets=[-1, 0], shape=(n, n)) * n
    B = np.outer(np.eye(n)[rng.integers(3, 15)], [n, 0])
    system = BilinearSystem(A=A, N=[None, N], B=B, C=np.eye(n)[rng.integers(20, 45)])
    return system, Scenario(None, 4, range=[(0, 1), (0, 1 + seed % 3)])
