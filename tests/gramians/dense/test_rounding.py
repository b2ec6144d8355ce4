"""The surrogate error is small, and it is a bound: both against a reference in 120 digits."""

import numpy as np
import pytest

from numerics import BilinearSystem
from numerics.gramians.dense.time_scales import schur_form
from numerics.gramians.dense_or_sparse import project
from numerics.reductors.balanced.balancing import minimal_balanced
from tests.support import exact, hard_models
from tests.support import reference as ref


def decades(rng, low, high, count=None):
    return 10 ** rng.uniform(low, high, count)


def penalised(rng, bilinear=False):
    return hard_models.penalised_rod(
        5 if bilinear else 9,
        decades(rng, 4, 34),
        lumped=rng.random() < 0.5,
        bilinear=bilinear,
        wind=rng.choice([0, 0.3]),
    )


def companion(rng):
    poles = -decades(rng, -2, 2) * decades(rng, -1, 1, 6) ** rng.choice([0, 1, 3])
    poles = poles * np.exp(1j * rng.uniform(0, 1.5, 6) * rng.choice([0, 1]))
    zeros = -abs(poles[: rng.integers(6)]) * 2
    return hard_models.companion([*poles, *poles.conj()], zeros, observer=rng.random() < 0.5)


def in_skewed_states(rng):
    system = ref.random_system(rng.integers(2**32), 4)
    left, right = np.linalg.qr(rng.standard_normal((2, 4, 4)))[0]
    V = left * decades(rng, -6, 0, 4) @ right
    W = np.linalg.inv(V)
    N = [W @ ref.full(N) @ V for N in system.N]
    return BilinearSystem(A=W @ system.A @ V, N=N, B=W @ system.B, C=system.C @ V, X0=W @ system.X0)


def with_ill_conditioned_mass(rng):
    states = np.linalg.qr(rng.standard_normal((5, 5)))[0]
    E = states * np.geomspace(1, 1e-7, 5) @ states.T
    A = 0.3 * rng.standard_normal((5, 5)) - np.diag(np.arange(1.0, 6))
    X0, C = rng.standard_normal((2, 5))
    return BilinearSystem(A=E @ A, E=(E + E.T) / 2, B=E @ X0, C=C, X0=X0)


def with_large_unseen_states(rng):
    R = rng.standard_normal((8, 8))
    A = (R - R.T - R @ R.T / 8 - np.eye(8)) * np.kron(np.eye(2), np.ones((4, 4)))
    B, C = R[0] * np.repeat([1, decades(rng, 1, 5)], 4), R[1] * np.repeat([1, 0], 4)
    U = np.linalg.qr(R)[0]
    return BilinearSystem(A=U @ A @ U.T, B=U @ B, C=U @ C)


KINDS = {
    "penalty": penalised,
    "bilinear penalty": lambda rng: penalised(rng, bilinear=True),
    "companion": companion,
    "decay chain": lambda rng: hard_models.decay_chain(decades(rng, -9, 4, 10)),
    "compartments": lambda rng: hard_models.reversible_chain(decades(rng, -8, 5, 10)),
    "beam": lambda rng: hard_models.clamped_beam(
        3, damping=(decades(rng, -4, -1), decades(rng, -9, -2)), explicit=rng.random() < 0.5
    ),
    "delay": lambda rng: hard_models.pade(rng.integers(2, 13), decades(rng, -1, 1)),
    "unseen states": with_large_unseen_states,
    "skewed states": in_skewed_states,
    "ill-conditioned mass": with_ill_conditioned_mass,
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_the_surrogate_error_is_a_small_bound(kind, seed):
    system = KINDS[kind](np.random.default_rng(seed))
    projection = project(system, "dense", 2**30)
    gamma = 100 * projection.analyse().gamma_scale
    for subsystem in ["B", "x0"][: 1 + bool(system.q)]:
        surrogate = projection.surrogate(subsystem, gamma)
        small = minimal_balanced(surrogate)[0]
        assert exact.h2_distance(system, subsystem, small.model, gamma) <= small.surrogate_error
        assert small.surrogate_error <= 1e-6 * surrogate.gramians.h2_norm


def test_slow_eigenvalues_keep_their_digits_beside_fast_ones():
    rates = np.random.default_rng(0).permutation(np.logspace(-8, 5, 12))
    form = schur_form(hard_models.reversible_chain(rates).A)
    assert form.eigenvalues.real.max() == pytest.approx(-1e-8, rel=1e-3)
    assert len(form.bands) > 2
