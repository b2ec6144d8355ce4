"""Small dissipative systems, and the worst error under switching by matrix exponentials."""

import itertools

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag, expm

from numerics import BilinearSystem
from numerics.common.arrays import dense

MEMORY = 2**31


def dissipative(seed, n=14, loads=2, parameters=2, skew=0.0, q=0, shared=False):
    """A system and its range. With `shared`, the first load is bilinear too."""
    rng = np.random.default_rng(seed)

    def definite(rank, decades):
        root = np.linalg.qr(rng.standard_normal((n, n)))[0][:, :rank]
        matrix = root * np.logspace(0, decades, rank) @ root.T
        return (matrix + matrix.T) / 2

    def turning():
        matrix = rng.standard_normal((n, n))
        return skew * (matrix - matrix.T) / np.sqrt(n)

    def coupling():
        return -definite(min(2, n), 0.3) + 0.05 * turning()

    N = [coupling() if shared and k == 0 else None for k in range(loads)]
    system = BilinearSystem(
        A=turning() - definite(n, 3),
        E=definite(n, 1),
        N=N + [coupling() for _ in range(parameters)],
        B=np.hstack([rng.standard_normal((n, loads)), np.zeros((n, parameters))]),
        C=rng.standard_normal((2, n)),
        X0=rng.standard_normal((n, q)) if q else None,
    )
    return system, ((0.0, 3.0),) * loads + ((0.0, 10 ** rng.uniform(0, 3)),) * parameters


def rod(n=60, **changes):
    """Heated in its middle, and cooled through a film at each end."""
    h = 1 / n
    links = sp.diags_array([-np.ones(n - 1), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    ends = [sp.csr_array(([-1.0], ([k], [k])), shape=(n, n)) for k in (0, n - 1)]
    B = np.zeros((n, 3))
    B[n // 3 : n // 2, 0] = h
    parts = {
        "A": -links.T @ links / h,
        "E": h * sp.eye_array(n),
        "N": [None, *ends],
        "B": B,
        "C": np.eye(n)[[n // 4, n - 1]],
    }
    return BilinearSystem(**parts | changes), ((0, 1), (0.1, 1000), (0.1, 1000))


def frozen(system, u):
    return dense(system.A) + sum(value * dense(N) for value, N in zip(u, system.N, strict=True))


def mass(system):
    return np.eye(system.n) if system.E is None else dense(system.E)


def all_corners(box):
    return np.array(list(itertools.product(*box)))


def steady_gain(system, u):
    return np.linalg.norm(system.C @ np.linalg.solve(frozen(system, u), system.B), 2)


def periodic_error(system, rom, pattern, steps=48):
    """The largest ‖y − ỹ‖_L2 over unit loads, or unit v0, that are constant within each step.

    `pattern` repeats, with (u, duration, weight) for each step. Taking each step's mean of the
    error can only lower its norm, so no true bound is below this.
    """
    initial, inverse = hasattr(rom, "X0"), np.linalg.inv(mass(system))
    size, m, p = system.n + rom.order, 0 if initial else system.m, system.p
    maps = []
    for u, duration, weight in pattern:
        total = np.zeros((size + m + p,) * 2)
        total[:size, :size] = block_diag(inverse @ frozen(system, u), frozen(rom, u))
        if not initial:
            B = np.vstack([inverse @ system.B, rom.B])
            total[:size, size : size + m] = B * np.sqrt(weight / duration)
        total[size + m :, :size] = np.hstack([system.C, -rom.C]) * np.sqrt(weight / duration)
        maps.append(expm(total * duration)[:, : size + m])
    state = np.vstack([system.X0, rom.X0]) if initial else np.zeros((size, steps * m))
    errors = []
    for k in range(steps):
        load = np.eye(m, state.shape[1], k * m)
        moved = maps[k % len(maps)] @ np.vstack([state, load])
        state = moved[:size]
        errors.append(moved[size + m :])
    return np.linalg.norm(np.vstack(errors), 2)


def searched_error(system, rom, box, weight=lambda u: 1.0, tries=24, decades=(-3.5, 0.5)):
    """Draws pairs of corners and their dwell times, then refines the worst pair's times."""
    rng, corners = np.random.default_rng(0), all_corners(box)

    def error(pair, times):
        halves = [[(u, 10**time, weight(u))] * 4 for u, time in zip(pair, times, strict=True)]
        return periodic_error(system, rom, halves[0] + halves[1]), pair, times

    drawn = (error(rng.choice(corners, 2), rng.uniform(*decades, 2)) for _ in range(tries))
    worst = max(drawn, key=lambda found: found[0])
    for _ in range(tries // 2):
        worst = max(worst, error(worst[1], rng.normal(worst[2], 0.3)), key=lambda found: found[0])
    return worst[0]
