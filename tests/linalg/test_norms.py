"""The norms of rational functions, against closed forms and against dense sampling."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from numerics.linalg.norms import NORMS, WHOLE_AXIS, Rational
from numerics.linalg.resolvent import transfer_values


def partial_fractions(seed):
    """Return a 2×3 function with sharp and broad peaks over six decades, and where they are."""
    random = np.random.default_rng(seed)
    sizes, dampings = 10 ** random.uniform(-3, 3, 6), 10 ** random.uniform(-4, 0, 6)
    poles = sizes * (1j - dampings)
    residues = random.standard_normal((6, 2, 3, 2)) @ [1, 1j] * poles.real[:, None, None]
    poles, residues = np.append(poles, poles.conj()), np.vstack([residues, residues.conj()])
    F = Rational(poles, lambda omega: np.tensordot(1 / (1j * omega[:, None] - poles), residues, 1))
    near = sizes[:, None] * (1 + dampings[:, None] * np.sinh(np.linspace(-9, 9, 901)))
    return F, np.concatenate([near.ravel(), np.geomspace(1e-6, 1e9, 3000)])


@pytest.mark.parametrize("band", [WHOLE_AXIS, (0, 2), (0.5, 40), (3, math.inf), (1, 1.001)])
@pytest.mark.parametrize("seed", range(5))
def test_bounds_enclose_dense_sampling(seed, band):
    F, omega = partial_fractions(seed)
    omega = np.unique(np.clip([0, *omega, *np.linspace(1, 1.001, 50)], *band))
    values = F.at(omega)
    sampled = {
        "hinf": np.linalg.norm(values, 2, axis=(1, 2)).max(),
        "h2": math.sqrt(np.trapezoid(np.sum(abs(values) ** 2, axis=(1, 2)), omega) / math.pi),
    }
    for name, value in sampled.items():
        lower, upper = NORMS[name].enclose(F, band)
        assert lower * (1 - 1e-4) <= value <= upper <= 1.006 * lower


@pytest.mark.parametrize("band", [WHOLE_AXIS, (2, 3)])
def test_a_pole_of_high_multiplicity(band):
    F = Rational(np.full(40, -1.0), lambda omega: (1 / (1 + 1j * omega[:, None, None])) ** 40)
    energy = quad(lambda w: (1 + w * w) ** -40, *band, epsabs=0)[0] / math.pi
    for name, value in (("hinf", (1 + band[0] ** 2) ** -20), ("h2", math.sqrt(energy))):
        lower, upper = NORMS[name].enclose(F, band)
        assert lower <= value * (1 + 1e-12) <= upper <= 1.006 * value


def test_a_peak_that_is_a_billionth_wide_is_found():
    poles = np.array([-1e-9 + 7j, -1e-9 - 7j, -1])
    weights = np.array([3e-9, 3e-9, 1])
    F = Rational(poles, lambda w: (1 / (1j * w[:, None] - poles) @ weights)[:, None, None])
    peak = abs(F.at(7 + 1e-9 * np.linspace(-1, 1, 201))).max()
    assert 3 < peak <= NORMS["hinf"].enclose(F, WHOLE_AXIS)[1] <= 1.006 * peak


@pytest.mark.parametrize("name", NORMS)
@pytest.mark.parametrize("seed", range(3))
def test_the_h2_norm_and_the_poles_bound_each_norm(name, seed):
    F = partial_fractions(seed)[0]
    h2 = NORMS["h2"].enclose(F, WHOLE_AXIS)[1]
    bound = NORMS[name].at_most(h2, h2 * math.sqrt(np.sum(2 / abs(F.poles.real))))
    assert NORMS[name].enclose(F, WHOLE_AXIS)[0] <= bound


@pytest.mark.parametrize(("p", "m"), [(2, 3), (3, 2)])
def test_triangular_solves_agree_with_dense_ones(p, m):
    random, s = np.random.default_rng(0), 1j * np.array([0, 0.5, 9])
    T = np.triu(random.standard_normal((37, 37, 2)) @ [1, 1j]) - 6 * np.eye(37)
    B, C = random.standard_normal((37, m)), random.standard_normal((p, 37))
    wanted = [C @ np.linalg.solve(each * np.eye(37) - T, B) for each in s]
    np.testing.assert_allclose(transfer_values(T, B, C, s), wanted, rtol=1e-10)
