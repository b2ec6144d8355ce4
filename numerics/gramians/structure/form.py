"""Recognises a damped linear structure, M q'' + D q' + K q = f, in first-order form."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix
from numerics.model.model import Model

Port = dict[int, Array]
"""The n×m matrix Σ s^power · block, by its powers."""


@dataclass(frozen=True, eq=False)
class Structure:
    """K, D and M are symmetric. The states are q, and then q' for the unknowns that have a mass."""

    K: Matrix
    D: Matrix
    M: Matrix
    model: Model
    """The first-order system in those states."""
    moving: Matrix
    """The matrix that picks from q the unknowns that have a mass."""
    to_given: Matrix
    """The matrix that maps those states to the ones that the system was given in."""

    @classmethod
    def of(cls, model: Model) -> "Structure | None":
        """Return None unless the model is linear and has the layout of `first_order_form`.

        Its A may have been shifted by a multiple of E, as it is in a frame.
        """
        if any(model.bilinear_inputs) or model.Equad:
            return None
        A, E = sp.csr_array(model.A), sp.csr_array(model.mass)
        n = int(A[[0]].indices.max(initial=0))
        k = model.n - n
        if k > n or np.any(np.diff(E.indptr[: k + 1]) != 1) or E[:k, n:].nnz or model.B[:k].any():
            return None
        units = E.data[:k]
        moving = sp.csr_array((np.ones(k), E.indices[:k], np.arange(k + 1)), shape=(k, n))
        shift = float(A[0, E.indices[0]] / units[0])
        expected = sp.hstack([shift * E[:k, :n], sp.diags_array(units)])
        if (A[:k] - expected).count_nonzero():
            return None
        T = sp.block_array([[sp.eye_array(n), None], [-shift * moving, sp.eye_array(k)]]).tocsr()
        X0 = np.vstack([model.X0[:n], model.X0[n:] + shift * (moving @ model.X0[:n])])
        A, E = A @ T, E @ T
        K, D, M = -A[k:, :n], E[k:, :n] - A[k:, n:] @ moving, E[k:, n:] @ moving
        if not all(map(_is_symmetric, (K, D, M))):
            return None
        K, D, M = (sp.csr_array((X + X.T) / 2) for X in (K, D, M))
        return cls(K, D, M, replace(model, A=A, E=E, C=model.C @ T, X0=X0), moving, T)

    @property
    def n(self) -> int:
        return int(self.K.shape[0])

    @property
    def top_damping_ratio(self) -> float:
        """A rough damping ratio of the highest modes, from the diagonals."""
        K, D, M = (abs(self.moving @ X.diagonal()) + 1e-300 for X in (self.K, self.D, self.M))
        return float(np.min(D / K) * np.sqrt(np.max(K / M)) / 2)

    def ports(self) -> dict[str, Port]:
        """Return the right-hand sides of (s²M + sD + K) w, for "B", "x0" and the outputs "C".

        For "x0", w is q minus its initial value.
        """
        n, model = self.n, self.model
        q0, v0 = model.X0[:n], self.moving.T @ model.X0[n:]
        return {
            "B": {0: model.B[-n:]},
            "x0": {0: self.M @ v0, -1: -(self.K @ q0)},
            "C": {0: model.C[:, :n].T, 1: self.moving.T @ model.C[:, n:].T},
        }


def _is_symmetric(X: Matrix) -> bool:
    """Return whether X is symmetric to rounding, beside the size of its diagonal."""
    scale, skew = np.sqrt(abs(X.diagonal())), sp.coo_array(X - X.T)
    return bool(np.all(abs(skew.data) <= 16 * EPS * scale[skew.row] * scale[skew.col]))
