"""Whether a matrix is invertible, whatever the units of its rows and columns."""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from scipy.sparse.csgraph import structural_rank

from numerics.common.arrays import EPS, Array, Matrix
from numerics.linalg.solvers import SingularMatrixError, factorise

LARGEST_CONDITION = 1e-2 / EPS


def equilibrate(matrix: Matrix) -> tuple[Matrix, Array, Array]:
    """Return diag(r) · matrix · diag(c), whose rows and columns peak at 1, and r and c."""
    scaled, factors = sp.csr_array(matrix), []
    for _ in range(2):
        largest = abs(scaled).max(axis=1).toarray().ravel()
        factors.append(1 / np.where(largest > 0, largest, 1))
        scaled = (sp.diags_array(factors[-1]) @ scaled).T.tocsr()
    return scaled, factors[0], factors[1]


def scaled_condition(matrix: Matrix) -> float:
    """Return an estimate of the condition number, once rows and columns are scaled."""
    scaled = equilibrate(matrix)[0]
    # Most singular matrices are so by their pattern, which is quicker to see.
    if structural_rank(scaled) < scaled.shape[0]:
        return np.inf
    try:
        lu = factorise(scaled)
    except SingularMatrixError:
        return np.inf
    x = np.random.default_rng(0).standard_normal(scaled.shape[0])
    with np.errstate(all="ignore"):
        for trans in "NTNT":
            x = lu.solve(x / np.linalg.norm(x), trans)
        return float(np.linalg.norm(x) * spla.norm(scaled, 1))


def is_invertible(matrix: Matrix) -> bool:
    return matrix.shape[0] == matrix.shape[1] and scaled_condition(matrix) < LARGEST_CONDITION
