"""Chooses between the dense and the low-rank path, from size, fill and memory."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

from numerics.common.arrays import nonzeros
from numerics.errors import SolverError, UnstableSystemError
from numerics.gramians.dense.path import DenseProjection, dense_memory
from numerics.gramians.dense.standard_form import can_refine
from numerics.gramians.low_rank.path import LowRankProjection
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.gramians.penalty import without_penalties
from numerics.gramians.surrogate import FINEST, Accuracy, Projection, Surrogate, require_memory
from numerics.model.scaling import is_merely_stiff, scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

_LARGEST_ALWAYS_DENSE = 700
_LARGEST_SPARSE_FILL = 0.05
# Of the H2 norm. Where rounding holds the surrogate error above this, the dense path does better.
_HIGHEST_ERROR = 1e-4
# Beyond this, parting the time scales would take more than a few minutes.
_LARGEST_STIFF = 3000


def path_of(system: BilinearSystem, path: str) -> Literal["dense", "sparse"]:
    """The path that is tried first."""
    if path == "auto":
        is_full = _entries(system) > _LARGEST_SPARSE_FILL * system.n**2
        return "dense" if system.n <= _LARGEST_ALWAYS_DENSE or is_full else "sparse"
    return "dense" if path == "dense" else "sparse"


def project(
    system: BilinearSystem, path: str, memory_limit: float, recycled: RecycledSubspace | None = None
) -> Projection:
    """Systems with the same states that share their `recycled` start from each other's basis."""
    shared = recycled or RecycledSubspace(system.n, memory_limit)
    return without_penalties(
        system, path_of(system, path), lambda free: _project(free, path, memory_limit, shared)
    )


def _project(
    system: BilinearSystem, path: str, memory_limit: float, recycled: RecycledSubspace
) -> Projection:
    dense_bytes = dense_memory(system.n, sum(system.bilinear_inputs))
    is_free, path = path == "auto", path_of(system, path)
    if is_free and path == "sparse" and dense_bytes <= memory_limit:
        return _LowRankFirst(system, recycled, memory_limit)
    work = f"The {path} path for n = {system.n:,}"
    if path == "dense":
        require_memory(work, dense_bytes, memory_limit)
        return DenseProjection(scale_system(system), memory_limit)
    return LowRankProjection(system, recycled)


class _LowRankFirst:
    """Turns to the dense path if the Gramians are not of low rank, or the rates too far apart."""

    def __init__(
        self, system: BilinearSystem, recycled: RecycledSubspace, memory_limit: float
    ) -> None:
        self._system, self._memory_limit = system, memory_limit
        self._may_refine = system.n <= _LARGEST_STIFF and can_refine(system.n, memory_limit)
        self._projection: Projection = LowRankProjection(system, recycled, system.n * 2 // 3)
        self._reason = ""

    def analyse(self) -> Analysis:
        try:
            return self._projection.analyse()
        except UnstableSystemError as error:
            is_stiff = self._may_refine and is_merely_stiff(self._system, error.eigenvalue)
            if self._reason or not is_stiff:
                raise
        self._turn("The rates span too many decades for low-rank Gramians")
        return self._projection.analyse()

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        self.analyse()
        if not self._reason:
            with suppress(SolverError):
                surrogate = self._projection.surrogate(subsystem, gamma, accuracy)
                level = max(_HIGHEST_ERROR, accuracy.surrogate_error) * surrogate.gramians.h2_norm
                is_stuck = (
                    self._may_refine
                    and surrogate.is_finest
                    and surrogate.surrogate_error > level > 0
                )
                if not (surrogate.is_rough or is_stuck):
                    return surrogate
            self._turn("The low-rank Gramians did not converge")
        note = f"{self._reason}, so the dense path was used."
        return replace(self._projection.surrogate(subsystem, gamma, accuracy), notes=(note,))

    def _turn(self, reason: str) -> None:
        self._projection = DenseProjection(scale_system(self._system), self._memory_limit)
        self._reason = reason


def _entries(system: BilinearSystem) -> int:
    """Of the matrices that are factored."""
    return max(nonzeros(system.A), 0 if system.E is None else nonzeros(system.E))
