"""Chooses the path to the Gramians, from size, fill, structure and memory."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from numerics.common.arrays import EPS, nonzeros
from numerics.errors import SolverError, UnstableSystemError
from numerics.gramians.dense.path import DenseProjection, dense_memory
from numerics.gramians.dense.standard_form import can_refine
from numerics.gramians.low_rank.path import LowRankProjection
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.gramians.penalty import without_penalties
from numerics.gramians.structure.form import Structure
from numerics.gramians.structure.path import StructureProjection
from numerics.gramians.surrogate import FINEST, Accuracy, Projection, Surrogate, require_memory
from numerics.model.scaling import scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

_LARGEST_ALWAYS_DENSE = 700
_LARGEST_SPARSE_FILL = 0.05
# Where rounding holds the surrogate error above this share of the H2 norm, dense is better.
_HIGHEST_ERROR, _HIGHEST_FOR_STRUCTURE = 1e-4, 3e-6
# Beyond this, parting the time scales or a bilinear solve would take more than a few minutes.
_LARGEST_STIFF = 3000
# The dense path pays for a structure's time scales, so its own path wins from this size on.
_SMALLEST_STRUCTURE = 300
# If a structure's highest modes have less damping than this, its Gramians are not of low rank.
_LEAST_DAMPING_RATIO = 0.01


def path_of(system: BilinearSystem, path: str) -> Literal["dense", "sparse"]:
    """Return the path that is tried first."""
    if path != "auto":
        return "dense" if path == "dense" else "sparse"
    if system.n > _SMALLEST_STRUCTURE and _damped_structure(system):
        return "sparse"
    is_full = _entries(system) > _LARGEST_SPARSE_FILL * system.n**2
    return "dense" if system.n <= _LARGEST_ALWAYS_DENSE or is_full else "sparse"


def project(
    system: BilinearSystem, path: str, memory_limit: float, recycled: RecycledSubspace | None = None
) -> Projection:
    """Return the system's path. Those that share `recycled` start from each other's basis."""
    shared = recycled or RecycledSubspace(system.n, memory_limit)
    return without_penalties(
        system, path_of(system, path), lambda free: _project(free, path, memory_limit, shared)
    )


def _project(
    system: BilinearSystem, path: str, memory_limit: float, recycled: RecycledSubspace
) -> Projection:
    dense_bytes = dense_memory(system.n, sum(system.bilinear_inputs))

    def dense() -> Projection:
        require_memory(f"The dense path for n = {system.n:,}", dense_bytes, memory_limit)
        return DenseProjection(scale_system(system), memory_limit)

    if path_of(system, path) == "dense":
        return dense()
    may_be_dense = path == "auto" and dense_bytes <= memory_limit
    may_refine = may_be_dense and system.n <= _LARGEST_STIFF and can_refine(system.n, memory_limit)
    low_rank = partial(LowRankProjection, system, recycled)
    if structure := _damped_structure(system):
        first = StructureProjection(structure, recycled.budget)
        return _WithFallback(system, first, dense if may_refine else low_rank, may_refine)
    if not may_be_dense or (system.n > _LARGEST_STIFF and any(system.bilinear_inputs)):
        return low_rank()
    if may_refine and Structure.of(system.model):
        return dense()
    return _WithFallback(system, low_rank(system.n * 2 // 3), dense, may_refine)


def _damped_structure(system: BilinearSystem) -> Structure | None:
    structure = Structure.of(system.model)
    return structure if structure and structure.top_damping_ratio >= _LEAST_DAMPING_RATIO else None


class _WithFallback:
    """A path that falls back on a second one if it does not converge.

    With `may_refine` the second is the dense path, and is cheap enough to try for more accuracy.
    """

    def __init__(
        self,
        system: BilinearSystem,
        first: Projection,
        second: Callable[[], Projection],
        may_refine: bool,
    ) -> None:
        self._system, self._projection, self._second = system, first, second
        self._may_refine, self._reason = may_refine, ""

    def analyse(self) -> Analysis:
        try:
            return self._projection.analyse()
        except UnstableSystemError as error:
            is_stiff = self._may_refine and _is_merely_stiff(self._system, error.eigenvalue)
            if self._reason or not is_stiff:
                raise
            self._fall_back("The rates span too many decades for low-rank Gramians")
        except SolverError:
            if self._reason:
                raise
            self._fall_back("The sparse path could not show that the system is stable")
        return self._projection.analyse()

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        self.analyse()
        if not self._reason:
            with suppress(SolverError):
                surrogate = self._projection.surrogate(subsystem, gamma, accuracy)
                if not (self._may_refine and self._falls_short(surrogate, accuracy)):
                    return surrogate
            self._fall_back("The low-rank Gramians did not converge")
        surrogate = self._projection.surrogate(subsystem, gamma, accuracy)
        if not isinstance(self._projection, DenseProjection):
            return surrogate
        return replace(surrogate, notes=(f"{self._reason}, so the dense path was used.",))

    def _falls_short(self, surrogate: Surrogate, accuracy: Accuracy) -> bool:
        """Return whether the dense path would give a much smaller surrogate error."""
        is_exacting = isinstance(self._projection, StructureProjection) and not accuracy.order
        highest = _HIGHEST_FOR_STRUCTURE if is_exacting else _HIGHEST_ERROR
        level = max(highest, accuracy.surrogate_error) * surrogate.gramians.h2_norm
        return surrogate.is_rough or (surrogate.is_finest and surrogate.surrogate_error > level > 0)

    def _fall_back(self, reason: str) -> None:
        self._projection, self._reason = self._second(), reason


def _is_merely_stiff(system: BilinearSystem, slowest: complex | None) -> bool:
    """Return whether a pole that is lost beside the fastest rate is stable beside the rest."""
    masses = np.ones(system.n) if system.E is None else abs(system.E).sum(axis=1)
    rates = abs(system.A).sum(axis=1) / masses
    return slowest is not None and slowest.real < -1e3 * EPS * np.quantile(rates, 0.1)


def _entries(system: BilinearSystem) -> int:
    """Return the number of entries in the fuller of the matrices that are factorised."""
    return max(nonzeros(system.A), 0 if system.E is None else nonzeros(system.E))
