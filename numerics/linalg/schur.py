"""The real Schur form and triangular Sylvester equations, without holding the GIL for long."""

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.linalg.lapack import routine

_LEAF = 48


def real_schur(A: Array) -> tuple[Array, Array, Array]:
    """Return the real Schur form T, U with A = U T Uᵀ, and the eigenvalues in T's order."""
    n = len(A)
    T, U = np.array(A, order="F"), np.empty((n, n), order="F")
    real, imaginary, work = np.empty(n), np.empty(n), np.empty(70 * n + 5000)
    size, lwork, kept, info = (np.array([value], np.intc) for value in (n, len(work), 0, 0))
    arguments = (size, T, size, kept, real, imaginary, U, size, work, lwork, kept, info)
    routine("dgees", 15)(b"V", b"N", None, *(argument.ctypes.data for argument in arguments))
    if info[0]:
        raise SolverError("The eigenvalues of A could not be computed. Rescale the model.")
    return T, U, real + 1j * imaginary


def triangular_sylvester(S: Array, T: Array, F: Array) -> Array:
    """Return X with S X + X Tᵀ = F, for S and T in Schur form.

    LAPACK's trsyl is unblocked, so it gets only the leaves; the rest is matrix products.
    """
    rows, columns = F.shape
    if max(rows, columns) <= _LEAF:
        X, scale, is_perturbed = lapack.dtrsyl(S, T, F, tranb="T")
        # It raises rates below eps·‖S‖ to that level, so far slower modes need leaves of their own.
        if not is_perturbed or (_is_one_mode(S) and _is_one_mode(T)):
            return X / scale
    if _is_one_mode(S) or (rows < columns and not _is_one_mode(T)):
        return triangular_sylvester(T, S, F.T).T
    if rows > 8 * _LEAF:
        checkpoint()
    k = _middle(S)
    lower = triangular_sylvester(S[k:, k:], T, F[k:])
    return np.vstack([triangular_sylvester(S[:k, :k], T, F[:k] - S[:k, k:] @ lower), lower])


def triangular_lyapunov(T: Array, F: Array) -> Array:
    """Return X with T X + X Tᵀ = F, for symmetric F: half the work of `triangular_sylvester`."""
    if len(T) <= _LEAF:
        X = triangular_sylvester(T, T, F)
        return (X + X.T) / 2
    k = _middle(T)
    X22 = triangular_lyapunov(T[k:, k:], F[k:, k:])
    X12 = triangular_sylvester(T[:k, :k], T[k:, k:], F[:k, k:] - T[:k, k:] @ X22)
    coupling = T[:k, k:] @ X12.T
    X11 = triangular_lyapunov(T[:k, :k], F[:k, :k] - coupling - coupling.T)
    return np.block([[X11, X12], [X12.T, X22]])


def _is_one_mode(T: Array) -> bool:
    return len(T) == 1 or (len(T) == 2 and bool(T[1, 0]))


def _middle(T: Array) -> int:
    """Return where to split T without cutting a 2×2 block."""
    k = len(T) // 2
    return k + 1 if T[k, k - 1] else k
