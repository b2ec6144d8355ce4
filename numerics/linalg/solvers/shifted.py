"""The systems (K + s·M) X = B for many shifts s, solved as accurately as is asked."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.errors import TooLargeError
from numerics.linalg.solvers.direct import Reserve, factorise, factorise_definite
from numerics.linalg.solvers.factors import Factors
from numerics.linalg.solvers.hierarchy import Hierarchy, shifted
from numerics.linalg.solvers.iteration import StalledError
from numerics.linalg.solvers.multigrid import NotDefiniteError, prolongations
from numerics.linalg.solvers.structure import is_solid
from numerics.linalg.solvers.threads import column_parts, run_tasks

_T = TypeVar("_T")

Grids = list[Matrix]
"""Interpolation from each coarse grid to the finer one."""

Claim = Callable[[object, float], None]
"""A function that gets a holder and all the bytes it will need, and may refuse by raising."""

Job = tuple[complex, Array, str]
"""A shift, right-hand sides, and "N" or "T"."""

# From here on multigrid beats the factors even of a planar mesh.
_LARGE_PLANE = 30_000
# The coarse grids and a dozen cycles, for each entry of K.
_GRID_BYTES = 220
# A cycle that removes less than this share of some error is worth finer coarse grids.
_LEAST_REDUCTION = 0.1


class ShiftedSystems:
    """Solves by multigrid where the fill is large, then on denser grids, then by exact factors.

    `expected` is the number of shifts to be kept, for which memory is claimed at the first. For
    multigrid, `smooth` gives the states' units: a constant field would be proportional to it.
    The `grids` of similar systems on the same mesh save choosing new ones.
    """

    def __init__(
        self,
        K: Matrix,
        M: Matrix | None = None,
        *,
        symmetric: bool = False,
        may_iterate: bool = True,
        smooth: Array | None = None,
        claim: Claim | None = None,
        expected: int = 1,
        grids: Grids | None = None,
    ) -> None:
        n = K.shape[0]
        self._K, self._M = K, sp.eye_array(n, format="csr") if M is None else M
        self._is_symmetric, self._claim, self._expected = symmetric, claim, expected
        self._smooth = np.ones(n) if smooth is None else smooth
        self._factors: dict[complex, Factors] = {}
        self._hierarchy: Hierarchy | None = None
        self._has_dense_grids = False
        if not (may_iterate and np.all(K.diagonal() > 0)):
            return
        if grids is not None or n >= _LARGE_PLANE or self._is_solid:
            self._coarsen(grids)

    @property
    def grids(self) -> Grids | None:
        return self._hierarchy.transfers if self._hierarchy else None

    @property
    def is_iterative(self) -> bool:
        """Whether it iterates, so that more shifts are cheap. That ends if iterations stall."""
        return self._hierarchy is not None

    def is_definite(self, shift: float = 0.0) -> bool:
        """Return whether the symmetric K + shift·M is positive definite."""

        def iterated(hierarchy: Hierarchy) -> bool:
            try:
                least = hierarchy.prove_definite(shift)
            except NotDefiniteError:
                return False
            if not shift and self._would_gain_by_factors(hierarchy.work(least)):
                self._hierarchy = None
            elif least < _LEAST_REDUCTION and not (shift or self._has_dense_grids):
                raise StalledError
            return True

        def exactly() -> bool:
            factors = factorise_definite(shifted(self._K, self._M, shift), self._reserve)
            if factors and not shift:
                self._keep(shift, factors)
            return factors is not None

        return self._attempt(iterated, exactly)

    def inverse_form(self, B: Array) -> float:
        """Return 1 to 1.1 times tr(Bᵀ K⁻¹ B). K must have passed `is_definite`."""

        def iterated(hierarchy: Hierarchy) -> float:
            hierarchy.prove_definite(0)
            hierarchy.cycle(0)
            tasks = [partial(hierarchy.inverse_form, part) for part in column_parts(B)]
            return sum(run_tasks(tasks, B.size))

        return self._attempt(iterated, lambda: float(abs(np.vdot(B, self.solve(0, B, 0)))))

    def factors(self, shift: complex) -> Factors:
        """Return exact factors, which are not kept, or raise SingularMatrixError."""
        known = self._factors.get(shift)
        return known or factorise(shifted(self._K, self._M, shift), self._reserve)

    def solve(self, shift: complex, B: Array, tolerance: float, trans: str = "N") -> Array:
        """Return (K + shift·M)⁻¹B. For a tolerance of 1 it is a fixed, rough linear map of B."""
        jobs = [(shift, part, trans) for part in column_parts(B.reshape(len(B), -1))]
        parts = self.solve_each(jobs, tolerance)
        return (np.hstack(parts) if len(parts) > 1 else parts[0]).reshape(B.shape)

    def solve_each(self, jobs: Sequence[Job], tolerance: float) -> list[Array]:
        """Return each job's solution, or raise SingularMatrixError. A shift's set-up is kept."""
        size = sum(B.size for _, B, _ in jobs)

        def iterated(hierarchy: Hierarchy) -> list[Array]:
            for shift, _, _ in jobs:
                hierarchy.cycle(shift)
            return run_tasks([partial(hierarchy.solve, *job, tolerance) for job in jobs], size)

        def exactly() -> list[Array]:
            self._factorise([shift for shift, _, _ in jobs])
            tasks = [partial(self._factors[shift].solve, B, trans) for shift, B, trans in jobs]
            return run_tasks(tasks, size)

        return self._attempt(iterated, exactly)

    def _would_gain_by_factors(self, work: float) -> bool:
        """Return whether factors beat a thousand solves with this `work` for each state."""
        n = self._K.shape[0]
        break_even = 140 + 0.007 * n if self._is_solid else 280
        entries = 12 * n ** (4 / 3) if self._is_solid else 90 * n
        if self._expected == 1 or work < break_even:
            return False
        try:
            if self._claim:
                self._claim(self, self._expected * 24.0 * entries)
        except TooLargeError:
            return False
        return True

    def _attempt(self, iterated: Callable[[Hierarchy], _T], exactly: Callable[[], _T]) -> _T:
        """Return the result of `iterated`, or of `exactly` once multigrid has been given up."""
        while self._hierarchy:
            try:
                return iterated(self._hierarchy)
            except (StalledError, NotDefiniteError):
                self._hierarchy = None
            if not self._has_dense_grids:
                self._coarsen(None, densely=True)
        return exactly()

    def _coarsen(self, transfers: Grids | None, *, densely: bool = False) -> None:
        if self._claim:
            share = min(1, 0.3 + self._expected / 10) * (2 if densely else 1)
            self._claim(self, share * _GRID_BYTES * self._K.nnz)
        if transfers is None:
            transfers = prolongations(self._K, self._smooth, densely=densely)
        self._hierarchy = Hierarchy(self._K, self._M, self._is_symmetric, transfers)
        self._has_dense_grids = densely

    def _factorise(self, shifts: list[complex]) -> None:
        if self._claim and shifts and not self._factors:
            self._keep(shifts[0], self.factors(shifts[0]))
        new = [shift for shift in dict.fromkeys(shifts) if shift not in self._factors]
        tasks = [partial(self.factors, shift) for shift in new]
        # Supernodal factors use every core by themselves, and take much memory while they do.
        size = 0 if new and self._is_solid else 10 * self._K.nnz
        for shift, factors in zip(new, run_tasks(tasks, size), strict=True):
            self._keep(shift, factors)

    @cached_property
    def _is_solid(self) -> bool:
        return is_solid(self._K)

    def _keep(self, shift: complex, factors: Factors) -> None:
        if shift not in self._factors:
            self._factors[shift] = factors
            if self._claim:
                count = max(self._expected, len(self._factors))
                self._claim(self, count * float(np.mean([f.bytes for f in self._factors.values()])))

    @property
    def _reserve(self) -> Reserve | None:
        """The memory check for the first shift's factors. All shifts fill in alike."""
        if not (claim := self._claim) or self._factors:
            return None
        return lambda size: claim(self, self._expected * size)
