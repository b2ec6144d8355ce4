"""Removes the algebraic states of a system of index 1.

With Wᵀ E = 0 and E V = 0, write x = x₁ + V x₂, where x₁ is zero at V's pivots. Then

    E₁₁ x₁' = A₁₁ x₁ + A₁₂ x₂ + B₁ u,    0 = A₂₁ x₁ + A₂₂ x₂ + B₂ u,    A₂₂ = Wᵀ A V.

The index is 1 if A₂₂ is invertible. What is left is a Schur complement, with the same output for
every input. E x(0) is kept, and x₂(0) follows from it and from u(0).
"""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Matrix, dense
from numerics.errors import InputError
from numerics.linalg.rounding import precise_residual, two_sum
from numerics.model.descriptor.blocks import is_own_transpose
from numerics.model.descriptor.conditioning import is_invertible
from numerics.model.descriptor.null_spaces import NullSpace, null_spaces, unclear_rank
from numerics.model.descriptor.schur import schur_complement
from numerics.model.model import Model


def without_algebraic_states(given: Model) -> Model:
    """Return the model with an invertible E, or raise InputError with the reason."""
    A, E = sp.csr_array(given.A), sp.csr_array(given.E)
    if not E.nnz:
        raise InputError("E is zero, so the system has no dynamics. Leave E out for the identity.")
    left, right = null_spaces(E)
    rows, columns, W, V = left.others, right.others, left.basis, right.basis
    accuracy = max(left.accuracy, right.accuracy)
    if not (len(right.pivots) and is_invertible(E[rows][:, columns])):
        raise unclear_rank()
    if not is_invertible(_beyond_rounding(accuracy, W.T, A, V)):
        raise _not_index_1(A, E)
    N = [sp.csr_array(N) for N in given.N]
    for k, coupling in enumerate(N):
        _require_differential(k, coupling, left, right)

    whole, whole_low = _algebraic_first(_system_matrix(given), left, right)
    count = len(right.pivots)
    rest = schur_complement(whole, whole_low, count)
    x, ports = slice(len(rows)), slice(len(rows), None)
    if left is right and is_own_transpose(A):
        A = (rest[x, x] + rest[x, x].T) / 2
    else:
        A = _symmetric_if_due(rest[x, x], whole[: given.n, : given.n], count)
    B, C, D = dense(rest[x, ports]), dense(rest[ports, x]), dense(rest[ports, ports])
    if D[:, given.m :].any():
        raise InputError(
            "A product of two inputs (Equad) acts on a state that has no mass, and an output reads "
            "that state at once. Give the state a small mass in E, or move the output."
        )
    B, *Equad = np.hsplit(B, 1 + len(given.Equad))

    def stored_like(original: Matrix, matrix: Matrix) -> Matrix:
        return matrix if sp.issparse(original) else matrix.toarray()

    couplings = zip(given.N, N, strict=True)
    return Model(
        A=stored_like(given.A, A),
        N=tuple(stored_like(old, new[rows][:, columns]) for old, new in couplings),
        B=B,
        C=C,
        D=D[:, : given.m],
        X0=given.X0[columns] - V[columns] @ given.X0[right.pivots],
        E=stored_like(given.E, E[rows][:, columns]),
        Equad=tuple(Equad),
    )


def _system_matrix(model: Model) -> Matrix:
    """Return the sparse [[A, B], [C, D]], in which each product of two inputs is one more input."""
    B = sp.hstack([sp.csr_array(G) for G in (model.B, *model.Equad)])
    D = np.pad(model.D, ((0, 0), (0, B.shape[1] - model.m)))
    A, C, D = map(sp.csr_array, (model.A, model.C, D))
    return sp.block_array([[A, B], [C, D]], format="csr")


def _algebraic_first(M: Matrix, left: NullSpace, right: NullSpace) -> tuple[Matrix, Matrix]:
    """Return the system matrix in the unknowns (x₂, x₁, u), and what rounding it leaves out."""

    def change(space: NullSpace, size: int) -> Matrix:
        n = space.basis.shape[0]
        states = sp.hstack([space.basis, sp.eye_array(n, format="csr")[:, space.others]])
        return sp.block_diag([states, sp.eye_array(size - n)], format="csr")

    L, R = change(left, M.shape[0]).T.tocsr(), change(right, M.shape[1])
    MR = M @ R
    whole = L @ MR
    if (L.nnz, R.nnz) == M.shape:  # They only permute.
        return whole, sp.csr_array(whole.shape)
    return two_sum(whole, -precise_residual(whole, L, MR) - L @ precise_residual(MR, M, R))


def _beyond_rounding(accuracy: float, first: Matrix, *others: Matrix) -> Matrix:
    """Return the product, without the entries that are only the rounding of a cancellation."""
    product, size = first, abs(first)
    for factor in others:
        product, size = product @ factor, size @ abs(factor)
    kept = sp.csr_array(product.multiply(abs(product) > accuracy * size))
    kept.eliminate_zeros()
    return kept


def _require_differential(k: int, N: Matrix, left: NullSpace, right: NullSpace) -> None:
    """Raise InputError unless Wᵀ N = 0 and N V = 0."""
    for space, matrix, touch in (
        (left, N, "enters the algebraic equation in row"),
        (right, N.T, "multiplies the algebraic state"),
    ):
        touched = _beyond_rounding(space.accuracy, space.basis.T, matrix).tocoo().row
        if len(touched):
            raise InputError(
                f"E is singular, and N{k + 1}, the term of input {k + 1}, {touch} "
                f"{space.pivots[touched[0]] + 1}. Without the algebraic part the system would not "
                "be bilinear. Give those states a small mass, so that E is invertible."
            )


def _not_index_1(A: Matrix, E: Matrix) -> InputError:
    rate = np.median(abs(A.data)) / np.median(abs(E.data)) if A.nnz else 1.0
    shifts = rate * np.pi * np.array([0.25, 1e-3, 1e3])  # Unlikely to be eigenvalues.
    if any(is_invertible(A - shift * E) for shift in shifts):
        return InputError(
            "E is singular, and the system's index is higher than 1: its algebraic equations do "
            "not give the algebraic states, as with a constraint or a loop of capacitors and "
            "sources. Only index 1 can be reduced. Eliminate the constraints first."
        )
    return InputError(
        "E is singular, and so is sE − A for every s: the equations do not determine the states, "
        "and the system has no index. Look for an empty or repeated equation, or a floating node."
    )


def _symmetric_if_due(A: Matrix, before: Matrix, count: int) -> Matrix:
    """Return A = A₁₁ − A₁₂ A₂₂⁻¹ A₂₁ with the symmetry that rounding took from the filled block.

    `before` starts with the `count` algebraic states. The solvers gain much from exact symmetry.
    In a structure, the filled rows are those of q'' and the columns those of q.
    """
    one, two = slice(count, None), slice(count)
    A11, A12, A21, A22 = before[one, one], before[one, two], before[two, one], before[two, two]
    rows, columns = np.unique(A12.tocoo().row), np.unique(A21.tocoo().col)
    if len(rows) != len(columns) or (A12[rows] != A21[:, columns].T).nnz:
        return A
    if not (is_own_transpose(A22) and is_own_transpose(A11[rows][:, columns])):
        return A

    def placed(block: Matrix) -> Matrix:
        block = sp.coo_array(block)
        return sp.csr_array((block.data, (rows[block.row], columns[block.col])), shape=A.shape)

    block = A[rows][:, columns]
    return A - placed(block) + placed((block + block.T) / 2)
