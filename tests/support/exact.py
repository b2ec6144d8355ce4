"""References in 120 digits, for models whose doubles are taken to be exact."""

from decimal import Decimal, localcontext

import numpy as np
import scipy.linalg as sla

from tests.support.reference import full

_DIGITS = 120
_exact = np.vectorize(lambda value: Decimal(float(value)), otypes=[object])


def h2_distance(system, subsystem, model, gamma=1.0):
    """Between a subsystem and a dense model, by the three-trace formula."""

    def both(big, small):
        return _exact(sla.block_diag(full(big), small))

    with localcontext(prec=_DIGITS):
        left = _inverse(
            both(np.eye(system.n) if system.E is None else system.E, np.eye(model.order))
        )
        couplings = [N for N, on in zip(system.N, system.bilinear_inputs, strict=True) if on]
        N = [left @ both(*pair) / Decimal(gamma) for pair in zip(couplings, model.N, strict=True)]
        G = _exact(np.vstack([system.B if subsystem == "B" else system.X0, model.B]))
        G = left @ G if subsystem == "B" else G
        C = _exact(np.hstack([system.C, -model.C]))
        solve = _lyapunov_solver(left @ both(system.A, model.A))
        total = term = solve(G @ G.T)
        while N and abs(term).max() > Decimal("1e-40") * abs(total).max():
            term = solve(sum(Nk @ term @ Nk.T for Nk in N))
            total = total + term
        return float(abs(np.trace(C @ total @ C.T)).sqrt())


def response(model, frequency):
    """C (iω E − A)⁻¹ B + D, as the real part above the imaginary one, in decimals."""
    with localcontext(prec=_DIGITS):
        A, B, C, D = (_exact(full(M)) for M in (model.A, model.B, model.C, model.D))
        E = getattr(model, "E", None)
        sE = Decimal(frequency) * _exact(np.eye(len(A)) if E is None else full(E))
        real, imaginary = np.vsplit(_inverse(np.block([[-A, -sE], [sE, -A]]))[:, : len(A)] @ B, 2)
        return np.vstack([C @ real + D, C @ imaginary])


def product(left, right):
    with localcontext(prec=_DIGITS):
        return _exact(left) @ _exact(right)


def difference(reference, *parts):
    """|reference − the sum of the parts|, entry by entry."""
    with localcontext(prec=_DIGITS):
        return abs(reference - sum(map(_exact, parts))).astype(float)


def _lyapunov_solver(A):
    """Newton's iteration for the sign of A, which is −I."""
    steps, identity = [], _exact(np.eye(len(A)))
    while abs(A + identity).max() > Decimal("1e-70"):
        assert len(steps) < 100, "not stable"
        inverse = _inverse(A)
        scale = abs(np.sum(A * A.T) / np.sum(inverse * inverse.T)).sqrt().sqrt()
        steps.append((scale, inverse))
        A = (A / scale + scale * inverse) / 2

    def solve(F):
        for scale, inverse in steps:
            F = (F / scale + scale * (inverse @ F @ inverse.T)) / 2
        return F / 2

    return solve


def _inverse(M):
    n = len(M)
    work = np.hstack([M, _exact(np.eye(n))])
    for k in range(n):
        pivot = k + np.argmax(abs(work[k:, k]))
        work[[k, pivot]] = work[[pivot, k]]
        work[k] = work[k] / work[k, k]
        rows = np.flatnonzero((work[:, k] != 0) & (np.arange(n) != k))
        work[rows] -= np.outer(work[rows, k], work[k])
    return work[:, n:]
