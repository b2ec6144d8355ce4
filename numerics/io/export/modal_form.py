"""A ROM in modal coordinates, which need the fewest coefficients in a circuit or in C code."""

from collections.abc import Iterable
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
class ModalForm:
    """x' = (A + Σ (u_k − centre_k) N_k) x + B w,  x(0) = X0 v0,  y = C x + D z.

    z is u followed by v0, and each entry of w is one entry of z or the product of two. Unlike a
    `Model`, it has one column of B for each distinct product, and no states that are constant.
    """

    A: Array
    """Block diagonal where the modes allow that, and else block triangular."""
    centre: Array
    N: dict[int, Array]
    """N_k for each bilinear input k."""
    terms: tuple[tuple[int, ...], ...]
    """For each entry of w, the indices of its factors in z."""
    B: Array
    C: Array
    D: Array
    X0: Array

    def A_at(self, u: Array) -> Array:
        return np.asarray(affine(self.A, self.N.values(), (u - self.centre)[list(self.N)]))

    def w(self, z: Array) -> Array:
        return np.array([z[list(term)].prod() for term in self.terms], dtype=z.dtype)


def modal_form(model: Model, experiment: Experiment) -> ModalForm:
    """Return the model in modal states of about unit size, with constant states folded into z."""
    is_moving = np.asarray(np.hstack([model.A, model.B, *model.N, *model.Equad]).any(axis=1))
    if not is_moving.any():  # The writers need at least one state.
        is_moving[:] = True
    moving = np.ix_(is_moving, is_moving)
    constants = model.X0 * ~is_moving[:, None]
    terms, B = _forcing_terms(model, is_moving, constants)
    couplings = {k: N[moving] for k, N in enumerate(model.N) if N[moving].any()}
    sizes = experiment.state_sizes(model)[is_moving]
    A, right, left = _modal_basis(model.A_at(experiment.u)[moving], couplings.values(), sizes)
    return ModalForm(
        A=A,
        centre=experiment.u,
        N={k: left @ N @ right for k, N in couplings.items()},
        terms=terms,
        B=left @ B,
        C=model.C[:, is_moving] @ right,
        D=np.hstack([model.D, model.C @ constants]),
        X0=left @ model.X0[is_moving],
    )


def _forcing_terms(
    model: Model, is_moving: Array, constants: Array
) -> tuple[tuple[tuple[int, ...], ...], Array]:
    """Return `terms` and B of the moving states, where the others are `constants` · v0."""
    parts = [((), model.B, model.A), *(((k,), model.Equad[k], N) for k, N in enumerate(model.N))]
    columns: dict[tuple[int, ...], Array] = {}
    for factor, by_u, by_x in parts:
        for j, column in enumerate(np.hstack([by_u, by_x @ constants])[is_moving].T):
            term = tuple(sorted((*factor, j)))
            columns[term] = columns.get(term, 0) + column
    terms = tuple(term for term, column in columns.items() if column.any())
    return terms, np.array([columns[term] for term in terms]).reshape(len(terms), is_moving.sum()).T


def _modal_basis(A: Array, couplings: Iterable[Array], sizes: Array) -> tuple[Array, Array, Array]:
    """Return T⁻¹ A T, T and T⁻¹, scaled so that states of these sizes become about 1.

    Groups of states that neither A nor an N_k couples stay apart, so their zeros are kept.
    """
    is_coupled = sum((N != 0 for N in couplings), A != 0)
    count, labels = connected_components(is_coupled, directed=False)
    modal, right, left = (np.zeros_like(A) for _ in range(3))
    first = 0
    for label in range(count):
        states = np.flatnonzero(labels == label)
        new = first + np.arange(len(states))
        first += len(states)
        modal[np.ix_(new, new)], basis = _modes(A[np.ix_(states, states)])
        inverse = np.linalg.inv(basis)
        scale = np.linalg.norm(inverse * sizes[states], axis=1).max() or 1.0
        right[np.ix_(states, new)], left[np.ix_(new, states)] = basis * scale, inverse / scale
    return modal, right, left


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
