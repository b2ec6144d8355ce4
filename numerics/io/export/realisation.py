"""A ROM in the states that need the fewest coefficients, for a circuit and for a controller."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
from scipy.sparse.csgraph import connected_components

from numerics.common.arrays import Array
from numerics.io.export.experiment import Experiment
from numerics.model.model import Model, affine

# Modes that are nearer to dependent than this would cancel, and amplify every rounding error.
_WORST_CONDITION = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class Realisation:
    """x' = (A + Σ (u_k − centre_k) N_k) x + B w,  x(0) = X0 v0,  y = C x + D z.

    z is u followed by v0, and each entry of w is one entry of z or the product of two.
    """

    A: Array
    """It is block diagonal where the modes allow that, and else block triangular."""
    centre: Array
    N: dict[int, Array]
    """Only the bilinear inputs have one."""
    terms: tuple[tuple[int, ...], ...]
    """For each entry of w, these are the indices of its factors in z."""
    B: Array
    C: Array
    D: Array
    X0: Array

    def A_at(self, u: Array) -> Array:
        return np.asarray(affine(self.A, self.N.values(), (u - self.centre)[list(self.N)]))

    def w(self, z: Array) -> Array:
        return np.array([z[list(term)].prod() for term in self.terms], dtype=z.dtype)


def realisation_of(model: Model, experiment: Experiment) -> Realisation:
    """Return the model in modal states of about unit size, with constant states folded into z."""
    m, bilinear = model.m, np.flatnonzero(model.bilinear_inputs).tolist()
    is_moving = np.asarray(np.hstack([model.A, model.B, *model.N, *model.Equad]).any(axis=1))
    is_moving |= not is_moving.any()
    moving = np.ix_(is_moving, is_moving)
    constants = model.X0 * ~is_moving[:, None]

    columns: dict[tuple[int, ...], Array] = {}
    for factor, by_u, by_x in [
        ((), model.B, model.A),
        *(((k,), model.Equad[k], model.N[k]) for k in range(m)),
    ]:
        for j, column in enumerate(np.hstack([by_u, by_x @ constants])[is_moving].T):
            term = tuple(sorted((*factor, j)))
            columns[term] = columns.get(term, 0) + column
    terms = tuple(term for term, column in columns.items() if column.any())
    B = np.array([columns[term] for term in terms]).reshape(len(terms), is_moving.sum()).T

    frozen = model.A_at(experiment.u)[moving]
    coupled = sum((model.N[k][moving] != 0 for k in bilinear), frozen != 0)
    sizes = experiment.state_sizes(model)[is_moving]
    A, right, left = (np.zeros_like(frozen) for _ in range(3))
    count, labels = connected_components(coupled, directed=False)
    first = 0
    for states in (np.flatnonzero(labels == label) for label in range(count)):
        new = np.arange(first, first := first + len(states))
        A[np.ix_(new, new)], basis = _modes(frozen[np.ix_(states, states)])
        inverse = np.linalg.inv(basis)
        scale = np.linalg.norm(inverse * sizes[states], axis=1).max() or 1.0
        right[np.ix_(states, new)], left[np.ix_(new, states)] = basis * scale, inverse / scale
    return Realisation(
        A=A,
        centre=experiment.u,
        N={k: left @ N @ right for k in bilinear if (N := model.N[k][moving]).any()},
        terms=terms,
        B=left @ B,
        C=model.C[:, is_moving] @ right,
        D=np.hstack([model.D, model.C @ constants]),
        X0=left @ model.X0[is_moving],
    )


def _modes(A: Array) -> tuple[Array, Array]:
    """Return T⁻¹ A T and T, for the real modes or else the real Schur vectors."""
    if np.abs(A - A.T).max() <= 1e-14 * np.abs(A).max():
        values, vectors = np.linalg.eigh((A + A.T) / 2)
        return np.diag(values), vectors
    balanced, (scales, _) = la.matrix_balance(A, permute=False, separate=True)
    values, vectors = np.linalg.eig(balanced)
    if np.linalg.cond(vectors) <= _WORST_CONDITION:
        form, basis = la.cdf2rdf(values, vectors)
    else:
        form, basis = la.schur(balanced)
    return form, scales[:, None] * basis
