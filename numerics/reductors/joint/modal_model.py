"""A small model under the excitation, in its modes at each point that it meets."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.grid import Grid
from numerics.simulation.modes import Modes

_WORST_CONDITION = 1e8
_PERTURBATIONS = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5)
_KEPT_ENTRIES = 8_000_000
_MOST_KEPT_STEPS, _MOST_TABLES = 4, 200


@dataclass(frozen=True, eq=False)
class DrivenModes(Modes):
    """The modes at one point, with the excitation that drives them."""

    columns: Array
    """The excitation's columns in modal coordinates."""
    _tables: dict[tuple[Grid, int], tuple[Array, Array]] = field(default_factory=dict)

    def over(self, grid: Grid, cell: int) -> tuple[Array, Array]:
        """Return `integrals` for a cell's steps, and exp(λ t) for its length."""
        if found := self._tables.get((grid, cell)):
            return found
        edges = grid.steps[cell]
        found = self.integrals(edges), np.exp(edges[-1] * self.poles)
        if len(edges) <= _MOST_KEPT_STEPS and len(self._tables) < _MOST_TABLES:
            self._tables[grid, cell] = found
        return found

    def sensitivities(self, adjoints: Array, integrals: Array) -> Array:
        """Return ∫ λᵀ columns dt for modal adjoint states, with the axes (case, step, column)."""
        if len(integrals) > self.columns.shape[1]:
            return (integrals @ (adjoints[:, :, None] * self.columns)).real
        products = (adjoints[:, None] * integrals).reshape(-1, len(self.poles))
        return (products @ self.columns).real.reshape(len(adjoints), len(integrals), -1)


class ModalModel:
    """A dense model with E = I, which keeps its modes at the latest points."""

    def __init__(self, model: Model, excitation: Excitation) -> None:
        usual = len(excitation.points) + len(excitation.test_points) + 4

        @lru_cache(max(usual, _KEPT_ENTRIES // model.n**2))
        def decomposed(key: bytes) -> DrivenModes:
            checkpoint()
            point = np.frombuffer(key)
            modes = _separated_modes(model.A_at(point))
            columns = modes.left.T @ excitation.columns(model, point)
            return DrivenModes(modes.poles, modes.right, modes.left, columns)

        self.model, self.excitation, self._decomposed = model, excitation, decomposed

    def at(self, point: Array) -> DrivenModes:
        return self._decomposed(point.tobytes())

    def steady(self, point: Array, shift: float = 0.0) -> Array:
        """Return the steady y for each column of the excitation, or that at a real frequency."""
        model, modes = self.model, self.at(point)
        gains = (modes.from_adjoints(model.C) / (shift - modes.nonzero_poles)) @ modes.columns
        return gains.real + self.excitation.direct(model.C @ model.X0, model.D, point)


def _separated_modes(A: Array) -> Modes:
    """Return A's modes. A defective A, as of an upwind flow, is perturbed as little as it needs.

    The perturbation is a factor, so that a stiff model keeps its slow poles.
    """
    for size in _PERTURBATIONS:
        perturbed = A
        if size:
            noise = np.random.default_rng(0).standard_normal(A.shape) / len(A) ** 0.5
            perturbed = A + size * A @ noise
        with suppress(np.linalg.LinAlgError):
            if (modes := Modes.of(perturbed)).condition < _WORST_CONDITION:
                return modes
    raise SolverError("The model's eigenvectors are too near to dependent for a joint ROM.")
