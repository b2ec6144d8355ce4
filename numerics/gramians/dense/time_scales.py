"""A Schur form that keeps slow modes accurate beside far faster ones.

The QR algorithm errs by eps·‖A‖, which swamps a mode that is sixteen decades slower. So the
fastest band of modes is split off, and the rest is decomposed again by itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import checkpoint
from numerics.linalg.schur import real_schur, triangular_sylvester

# One Schur form is accurate enough up to this ratio of the fastest modulus to the slowest decay.
_STIFF = 1e8
# A band ends at the widest gap between these ratios to its fastest mode.
_NARROWEST_BAND, _WIDEST_BAND = 1e2, 1e5


@dataclass(frozen=True, eq=False)
class SchurForm:
    """A ≈ U T Uᵀ, with T quasi-upper-triangular."""

    T: Array
    U: Array
    eigenvalues: Array
    """The eigenvalues in T's order. Their type is real just if T is diagonal."""
    bands: tuple[slice, ...] = (slice(0, None),)
    """The states of each time scale, the slowest first."""


def schur_form(A: Array) -> SchurForm:
    """Return A's real Schur form, band by band if A is stiff."""
    # Looser than `scaling.is_symmetric`: a projection's small entries are all rounding.
    plain = _plain(A, symmetric=norm(A - A.T) <= 8 * EPS * norm(A))
    if not is_stiff(plain.eigenvalues):
        return plain
    rates = np.sqrt(abs(A.diagonal()))
    return _banded(A, symmetric=(abs(A - A.T) <= 64 * EPS * np.outer(rates, rates)).all()) or plain


def is_stiff(eigenvalues: Array) -> bool:
    return bool(abs(eigenvalues).max() > _STIFF * abs(eigenvalues.real).min())


def decoupling(T: Array, bands: tuple[slice, ...]) -> Array:
    """Return the unit triangle S for which S⁻¹ T S has only the bands' diagonal blocks."""
    S = np.eye(len(T))
    for band in bands[1:]:
        slower = slice(band.start)
        S[slower, band] = _commutator_solve(T[slower, slower], T[band, band], -T[slower, band])
    return S


def _plain(A: Array, *, symmetric: bool) -> SchurForm:
    if symmetric:
        eigenvalues, U = np.linalg.eigh((A + A.T) / 2)
        return SchurForm(np.diag(eigenvalues), U, eigenvalues)
    return SchurForm(*real_schur(A))


def _banded(A: Array, *, symmetric: bool) -> SchurForm | None:
    """Return the Schur form band by band, or None if the bands cannot be told apart."""
    n = end = len(A)
    T, U, eigenvalues = np.zeros((n, n)), np.eye(n), np.zeros(n, float if symmetric else complex)
    bands: list[slice] = []

    def decompose(count: int) -> SchurForm:
        checkpoint()
        return _plain(U[:, :count].T @ (A @ U[:, :count]), symmetric=symmetric)

    rest = decompose(n)
    while end:
        rest = _slow_first(rest)
        k = rest.bands[-1].start
        U[:, :end] = U[:, :end] @ rest.U
        bands.insert(0, band := slice(k, end))
        T[band, band], eigenvalues[band] = rest.T[k:, k:], rest.eigenvalues[k:]
        if not symmetric:
            T[band, end:] = U[:, band].T @ (A @ U[:, end:])
        # Newton's method on the slower states' subspace, in steps that keep U orthogonal.
        for _ in range(2 if k else 0):
            rest = decompose(k)
            U[:, :k] = U[:, :k] @ rest.U
            K = _commutator_solve(T[k:, k:], rest.T, -U[:, k:].T @ (A @ U[:, :k]))
            if not norm(K) < 1e-8:
                return None
            U[:, :k], U[:, k:] = U[:, :k] + U[:, k:] @ K, U[:, k:] - U[:, :k] @ K.T
        if end := k:
            rest = decompose(k)
    return SchurForm(T, U, eigenvalues, tuple(bands))


def _slow_first(form: SchurForm) -> SchurForm:
    """Return the form with its fastest band last, or as it is if it has only one band."""
    values = form.eigenvalues
    moduli = np.sort(abs(values))
    lowest = moduli[-1] / _WIDEST_BAND
    if not moduli[0] < lowest:
        return form
    gaps = moduli[1:] / np.maximum(moduli[:-1], EPS * lowest)
    is_allowed = (moduli[1:] >= lowest) & (moduli[:-1] < moduli[-1] / _NARROWEST_BAND)
    is_slow = abs(values) <= moduli[np.argmax(gaps * is_allowed)]
    k = int(is_slow.sum())
    bands = slice(0, k), slice(k, None)
    if np.isrealobj(values):
        order = np.argsort(~is_slow, kind="stable")
        return SchurForm(np.diag(values[order]), form.U[:, order], values[order], bands)
    T, U, real, imaginary, *_, info = lapack.dtrsen(is_slow, form.T, form.U, job="N")
    return form if info else SchurForm(T, U, real + 1j * imaginary, bands)


def _commutator_solve(S: Array, T: Array, F: Array) -> Array:
    """Return X with S X − X T = F, for S and T in Schur form."""
    return triangular_sylvester(S, -T.T[::-1, ::-1], F[:, ::-1])[:, ::-1]
