"""The promise itself: no simulated error is above its bound.

BILMOR_CASES=5000 runs the long version.
"""

import math
import os

import numpy as np
import pytest

from numerics import BilinearSystem, OrderError, Reducer, Scenario, Settings
from tests.support.seeds import first_are_quick

CASES = range(int(os.environ.get("BILMOR_CASES", 100)))
ROUTES = [
    ("bt", "lmi"),
    ("spa", "lmi"),
    ("bt", "lyapunov"),
    ("bt", "auto"),
    ("spa", "auto"),
    ("birka", "auto"),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def draw_matrix(rng, n):
    noise = rng.standard_normal((n, n))
    spread = np.diag(10 ** rng.uniform(0, pick(rng, [1, 4]), n))
    A = pick(
        rng,
        [
            noise,
            noise + 3 * np.triu(rng.standard_normal((n, n)), 1),
            noise + noise.T - spread,
            np.triu(noise, 1) - spread,
            4 * (noise - noise.T) - 0.1 * np.diag(rng.random(n)),
            -spread,
        ],
    )
    return A - (np.linalg.eigvals(A).real.max() + rng.uniform(0.2, 1)) * np.eye(n)


def draw_system(rng):
    n, m, p, q = rng.integers([2, 1, 1, 1], [13, 4, 4, 4])
    noise = rng.standard_normal((m, n, n)) / n**0.5
    N = [pick(rng, [X, X + X.T, np.tril(X, -1), np.outer(X[0], X[1]), 0 * X]) for X in noise]
    A, X = draw_matrix(rng, n), rng.standard_normal((n, n)) / n**0.5
    E = pick(rng, [np.eye(n), np.eye(n), np.eye(n) + X @ X.T, 2 * np.eye(n) + X])
    units = 10 ** (pick(rng, [0, 0, 2, 5]) * rng.uniform(-1, 1, n))
    rows = pick(rng, [1 / units, 10 ** rng.uniform(-3, 3, n)])[:, None]
    rate, gain, sight = 10 ** (pick(rng, [0, 6]) * rng.uniform(-1, 1, 3))
    B = rng.standard_normal((n, m)) * (rng.random((n, 1)) > 0.3) + np.eye(n, m)
    system = BilinearSystem(
        E=rows * E * units,
        A=rate * rows * (E @ A) * units,
        N=[rate * rows * (E @ Nk) * units for Nk in N],
        B=rate * gain * rows * (E @ B),
        C=sight * rng.standard_normal((p, n)) * units,
        D=pick(rng, [None, gain * sight * rng.standard_normal((p, m))]),
        X0=gain * rng.standard_normal((n, q)) / units[:, None],
    )
    return system, rate


def draw_scenario(rng, system, rate, gamma):
    """Pulses and a zero input make the L1 and x0 bounds nearly sharp."""
    t = f"({rate!r} * t)"
    shapes = [
        f"exp(-{t})",
        f"sin({rng.uniform(0.2, 8):.2f} * {t})",
        f"({t} < 0.01) * 10",
        f"sign(sin({rng.uniform(1, 4):.2f} * {t}))",
        f"({t} > 1)",
        "0",
    ]
    size = pick(rng, [0.02, 0.3, 1]) * min(1, math.sqrt(rate) / gamma)
    inputs = [f"{size * rng.uniform(-1, 1)!r} * {pick(rng, shapes)}" for _ in range(system.m)]
    return Scenario(inputs, pick(rng, [2, 8]) / rate, rng.standard_normal(system.q))


def run_case(seed):
    """The largest ratio of error to bound."""
    rng = np.random.default_rng(seed)
    system, rate = draw_system(rng)
    rate = float(rate)
    reducer = Reducer(system, path=pick(rng, ["dense", "dense", "sparse"]))
    analysis = reducer.analyse()
    base = max(analysis.gamma_min, 0.1 * analysis.gamma_scale) if any(system.bilinear_inputs) else 1
    tuned_for = draw_scenario(rng, system, rate, base)
    b_method, gramian = pick(rng, ROUTES)
    choices = {
        "x0_gamma": pick(rng, [None, 1.02 * base, 2 * base, 20 * base]),
        "b_gamma": pick(rng, [None, 1.02 * base, 2 * base, 20 * base]),
        "x0_method": pick(rng, ["bt", "spa", "birka"]),
        "b_method": b_method,
        "b_gramian": gramian,
        "lmi_objective": pick(rng, ["balanced", "trace", "tight"]),
        "tolerance": pick(rng, [0.3, 1e-2, 1e-7]),
    }
    orders = {name: pick(rng, [None, *range(1, system.n)]) for name in ("x0_order", "b_order")}
    try:
        result = reducer.reduce(tuned_for, Settings(**choices, **orders))
    except OrderError:
        result = reducer.reduce(tuned_for, Settings(**choices))
    ratios = []
    gamma = max(result.rom.x0.gamma, result.rom.b.gamma)
    for scenario in (tuned_for, draw_scenario(rng, system, rate, gamma)):
        bound = result.rom.bound(scenario)
        assert math.isfinite(bound.total) or bound.problems
        for part, measured in reducer.compare(result.rom, scenario).parts.items():
            assert measured.floor <= 1e-5 * measured.norm + 1e-200
            assert measured.error <= bound.of(part) + measured.floor, (part, result.resolved)
            ratios.append(measured.error / (bound.of(part) + measured.floor or 1))
    return max(ratios)


@pytest.mark.parametrize("seed", first_are_quick(CASES, 30))
def test_error_is_below_bound(seed):
    assert run_case(seed) <= 1
