"""The inverse of a symmetric positive definite mass matrix E, and a square root of that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from numpy.polynomial import Chebyshev

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.solvers.direct import Reserve, factorise, reserve_for_superlu
from numerics.linalg.solvers.iteration import StalledError, iterate, prove_definite
from numerics.linalg.solvers.multigrid import Cycle, NotDefiniteError, compact
from numerics.linalg.solvers.structure import is_solid
from numerics.linalg.solvers.superlu import SuperLU


@dataclass(frozen=True, eq=False)
class Mass:
    solve: Callable[[Array, float], Array]
    """Returns E⁻¹ times a block, to a tolerance."""
    inverse_root: Callable[[Array], Array]
    """Returns G times a block, for a G with G Gᵀ = E⁻¹ to within a few percent."""

    @classmethod
    def of(cls, E: Matrix, reserve: Reserve | None = None) -> "Mass | None":
        """Return the solvers for a symmetric E, or None if it is not positive definite."""
        diagonal = E.diagonal()[:, None]
        if not np.all(diagonal > 0):
            return None
        if E.nnz == len(diagonal):
            return cls(lambda B, _: B / diagonal, lambda X: X / np.sqrt(diagonal))
        if is_solid(E):
            try:
                return cls._without_factors(compact(E))
            except StalledError:
                pass
            except NotDefiniteError:
                return None
        reserve_for_superlu(E, reserve)
        if not (factors := SuperLU.of_definite(E)):
            return None
        root = cache(factors.root)
        return cls(lambda B, _: factors.solve(B), lambda X: factors.solve(root() @ X))

    @classmethod
    def _without_factors(cls, E: Matrix) -> "Mass":
        """Return iterative solvers. Scaled by its diagonal, a mass matrix is well conditioned."""
        exact, quick = Cycle.of([E], [], proving=True), Cycle.of([E], [])
        prove_definite(E, exact)
        scale, n = exact.scale[:, None], E.shape[0]
        balanced = sp.eye_array(n, format="csr") - exact.smoothers[0]
        start = np.random.default_rng(0).standard_normal(n)
        ends = spla.eigsh(balanced, 2, which="BE", v0=start, tol=0.02, return_eigenvectors=False)
        low, high = 0.8 * ends.min(), 1.1 * ends.max()
        degree = int(2 * np.sqrt(high / low)) + 1
        series = Chebyshev.interpolate(lambda x: x**-0.5, degree, (low, high)).coef

        factors = cache(lambda: factorise(E))

        def inverse_root(X: Array) -> Array:
            # Clenshaw's recurrence.
            last = before = np.zeros_like(X)
            for k in range(degree, -1, -1):
                checkpoint()
                image = (2 * (balanced @ last) - (high + low) * last) / (high - low)
                last, before = series[k] * X + (2 if k else 1) * image - before, last
            return scale * last

        def solve(B: Array, tolerance: float) -> Array:
            try:
                return iterate(lambda: E, quick, B, tolerance, definite=True)
            except (StalledError, NotDefiniteError):
                return factors().solve(B)

        return cls(solve, inverse_root)
