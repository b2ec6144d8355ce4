"""Seeded systems with a range, a horizon and settings, each reduced through the public API."""

import math
from dataclasses import dataclass, replace

import numpy as np

from numerics import BilinearSystem, Frame, OrderError, Reducer, Result, Scenario, Settings
from tests.reductors.balanced.test_bound_holds import draw_matrix, pick
from tests.search.frames.switching import Plain
from tests.support.reference import kronecker_gamma_min

ROUTES = [("bt", "lmi"), ("spa", "lmi"), ("bt", "lyapunov"), ("bt", "auto"), ("birka", "auto")]


@dataclass(frozen=True)
class Case:
    plain: Plain
    """What the product got in other coordinates and units."""
    result: Result
    horizon: float
    """Finite, also where the result is for all time."""


def decay(A):
    return -np.linalg.eigvals(A).real.max()


def draw_plain(rng, centre, rate, least_order):
    """With the inputs at `centre`, it decays at that rate. The last input may be a parameter."""
    m, (n, p, q) = len(centre), rng.integers([least_order, 1, 1], [least_order + 7, 3, 3])
    noise = rng.standard_normal((m, n, n)) / n**0.5
    kinds = [
        [X, X + X.T, np.tril(X, -1), np.outer(X[0], X[1]), np.eye(n) + 0.1 * X, 0 * X]
        for X in noise
    ]
    N = np.array([pick(rng, options) for options in kinds])
    A = draw_matrix(rng, n)
    A += (decay(A) - rate) * np.eye(n) - np.tensordot(centre, N, 1)
    B = rng.standard_normal((n, m))
    B[:, 1:][:, -1:] *= pick(rng, [0, 1])
    D = pick(rng, [0, 1]) * rng.standard_normal((p, m))
    return Plain(A, N, B, rng.standard_normal((p, n)), D, rng.standard_normal((n, q)))


def disguised(rng, plain):
    n = len(plain.A)
    X = rng.standard_normal((n, n)) / n**0.5
    E = pick(rng, [np.eye(n), np.eye(n) + X @ X.T, 3 * np.eye(n) + X])
    units = 10 ** (pick(rng, [0, 0, 3]) * rng.uniform(-1, 1, n))
    E = E / units[:, None]
    return BilinearSystem(
        E=E * units,
        A=E @ plain.A * units,
        N=list(E @ plain.N * units),
        B=E @ plain.B,
        C=plain.C * units,
        D=plain.D,
        X0=plain.X0 / units[:, None],
    )


def draw_frame(rng, plain, centre, shift):
    """Its γ_k differ, and lie from just above the least that will do to well above it."""
    A = plain.A + np.tensordot(centre, plain.N, 1) + shift * np.eye(len(plain.A))
    ratios = 2 ** rng.uniform(-1, 1, len(centre))
    least = max(kronecker_gamma_min(A, plain.N / ratios[:, None, None]), 0.3)
    return Frame(centre, ratios * least * pick(rng, [1.05, 1.5, 4]), shift)


def draw_case(seed):
    rng = np.random.default_rng(seed)
    m = pick(rng, [1, 1, 2, 3])
    centre = pick(rng, [0, 1, 3]) * rng.standard_normal(m)
    rate = pick(rng, [2.0, 1.0, 1.0, 0.0, -0.5])
    is_automatic = rng.random() < 0.25
    plain = draw_plain(rng, centre, rate, 6 if is_automatic else 2)
    horizon = pick(rng, [1.0, 4.0, 12.0])

    shift = rate - (pick(rng, [0.1, 0.5, 0.9, 2]) * rate if rate > 0 else pick(rng, [0.2, 1]))
    frames = {name: draw_frame(rng, plain, centre, shift) for name in ("x0_frame", "b_frame")}
    # Either the factor is 1, or just so, or the range lets it grow by a few e-folds.
    is_lasting = shift > 0 and rng.random() < 0.6
    coupling = 2 * shift * pick(rng, [0.5, 0.999]) if is_lasting else pick(rng, [1, 6]) / horizon
    radii = math.sqrt(coupling / m) / np.max([frame.gamma for frame in frames.values()], axis=0)
    box = np.column_stack([centre - radii, centre + radii])
    for_all_time = is_lasting and rng.random() < 0.5
    v0 = rng.standard_normal(plain.X0.shape[1])
    scenario = Scenario(None, math.inf if for_all_time else horizon, v0, box)

    b_method, gramian = pick(rng, ROUTES)
    n = len(plain.A)
    settings = Settings(
        x0_method=pick(rng, ["bt", "spa", "birka"]),
        b_method=b_method,
        b_gramian=gramian,
        output_weights=pick(rng, [None, None, 10 ** rng.uniform(-1, 1, len(plain.C))]),
        tolerance=pick(rng, [0.3, 0.03]),
        goal="bound",
        proof="frame",
    )
    if not is_automatic:
        orders = {name: rng.integers(1, n) for name in ("x0_order", "b_order")}
        cap = pick(rng, [None, orders["b_order"], orders["b_order"] + 1])
        settings = replace(settings, lmi_max_order=cap, **frames, **orders)
    reducer = Reducer(disguised(rng, plain), path=pick(rng, ["dense", "dense", "sparse"]))
    try:
        result = reducer.reduce(scenario, settings)
    except OrderError:
        result = reducer.reduce(scenario, replace(settings, x0_order=1, b_order=1))
    return Case(plain, result, horizon)
