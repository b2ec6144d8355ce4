"""A dense model of some hundred states that follows the full one over the whole range.

Its basis holds solutions with sE − A(u) and with its transpose, at the points of the range and at
shifts over the spectrum. An output's error is about the product of both solutions' errors in the
energy norm, so a direction is kept if its energy is above a share of the tolerance. The tolerance
is absolute, so unlike `empirical.surrogate` it needs no test signals.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import report
from numerics.linalg.solvers import Mesh, Resolvent, SingularMatrixError
from numerics.model.pencil import Pencil
from numerics.model.rest import can_rest
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.modal_model import ModalModel

_STAGE = "Building a surrogate for the range"
_LARGEST = 900
_SHIFT_RATIO, _MOST_SHIFTS = 4.0, 24
_SKETCH = 16
_ACCURACY, _FIELD_ACCURACY, _FINEST = 5e-4, 4e-3, 1e-22
"""The shares of the tolerances that one neglected direction may cost, at first."""
_FOR_FLOWS = 0.03
"""Without symmetry the energy understates the error, by about this factor."""


@dataclass(frozen=True, eq=False)
class PeakSurrogate:
    """The Galerkin projection of `pencil` on V."""

    pencil: Pencil
    V: Array
    """The basis, which is orthonormal in the pencil's inner product."""
    held: int
    """The number of V's first columns that every ROM keeps. They span X0."""
    excitation: Excitation

    @cached_property
    def modal(self) -> ModalModel:
        return ModalModel(self.pencil.project(self.V), self.excitation)

    @cached_property
    def nodes(self) -> Array:
        """The user's states are this matrix times the surrogate's."""
        return np.asarray(self.pencil.columns @ self.V)

    @property
    def order(self) -> int:
        return int(self.V.shape[1])

    @property
    def is_whole(self) -> bool:
        """Whether it is the full model, in other coordinates."""
        return self.order == self.pencil.n


@dataclass(frozen=True, eq=False)
class _SlowSolution:
    """The responses to the excitation and to the outputs, at one point and at the shift 1/T."""

    point: Array
    states: Array
    adjoints: Array
    state_energy: float
    adjoint_energies: Array


class SurrogateBuilder:
    """Grows one basis for a range and a horizon. `memory_limit` is in bytes."""

    def __init__(
        self, pencil: Pencil, excitation: Excitation, horizon: float, memory_limit: float
    ) -> None:
        self._pencil, self._excitation, self._rate = pencil, excitation, 1 / horizon
        self._basis = pencil.basis(int(np.clip(memory_limit / (32 * pencil.n), 50, _LARGEST)))
        for state in _held_states(pencil):
            self._basis.extend(state[:, None], 1e-11)
        self._held = self._basis.size
        self._mesh = Mesh(pencil.E, symmetric=pencil.is_symmetric, busy=True)
        self._rounds, self._energy_share, self._field_error = 0, math.inf, math.inf
        self._is_dissipative = pencil.is_dissipative(excitation.points[0], self._rate / 2)
        if pencil.n <= self._largest_whole:
            self._fill()

    def surrogate(self) -> PeakSurrogate:
        return PeakSurrogate(self._pencil, self._basis.V, self._held, self._excitation)

    @property
    def can_grow(self) -> bool:
        return self._basis.size < self._basis.largest

    def departures(self) -> Array:
        """Return a first estimate of how far each output moves."""
        C = self._pencil.model.C
        departures = [abs(C @ slow.states).sum(axis=1) for slow in self._slow]
        # An output without a steady gain still moves, by a share of what the energies allow.
        ceilings = [np.sqrt(slow.state_energy * slow.adjoint_energies) for slow in self._slow]
        return np.max([*departures, 1e-3 * np.max(ceilings, axis=0)], axis=0)

    def gain(self, limits: Limits) -> float:
        """Return about the largest response, as a multiple of its limit."""
        state, adjoint = self._energies(limits)
        nodes = (abs(self._pencil.columns @ slow.states).sum(axis=1).max() for slow in self._slow)
        field = max(nodes) / limits.field if limits.field else 1.0
        return max((self.departures() / limits.outputs).max(), math.sqrt(state * adjoint), field)

    def reach(self, limits: Limits) -> None:
        """Grow, unless the basis was made for about these limits or for lower ones."""
        if not self.can_grow:
            return
        accuracy = _ACCURACY * (1 if self._pencil.is_symmetric else _FOR_FLOWS)
        share = max(accuracy / self.gain(limits), _FINEST)
        field = _FIELD_ACCURACY * (limits.field or math.inf)
        if share < self._energy_share / 10 or field < self._field_error / 3:
            self._grow(limits, min(share, self._energy_share), min(field, self._field_error))

    def refine(self, limits: Limits, factor: float, snapshots: Iterable[Array]) -> None:
        """Grow so that the error should fall by `factor`. `snapshots` are states that it missed."""
        if not self._is_dissipative and self._pencil.n <= 2 * self._largest_whole:
            self._fill()
            return
        share = max(self._energy_share / factor**1.5, _FINEST)
        self._grow(limits, share, self._field_error / factor)
        for block in snapshots:
            self._basis.extend(block, share**0.5)

    @property
    def _largest_whole(self) -> int:
        """The size up to which projection saves little, or without an energy may be unstable."""
        if self._is_dissipative:
            return 100
        return 400 if len(self._excitation.points) > 1 else 1200

    def _fill(self) -> None:
        """Take the whole space, with the held states still first."""
        held = self._pencil.weighted(self._basis.V[:, : self._held])
        self._basis.fill()
        self._basis.V = self._basis.V @ np.linalg.qr(self._basis.V.T @ held, "complete")[0]

    def _energies(self, limits: Limits) -> tuple[float, float]:
        """Return the largest energy of the slow states, and of their adjoints over the limits."""
        adjoint = max((slow.adjoint_energies / limits.outputs**2).max() for slow in self._slow)
        return max(slow.state_energy for slow in self._slow), adjoint

    def _grow(self, limits: Limits, share: float, field_error: float) -> None:
        """Add the directions above `share` of the largest energy, or `field_error` at a node."""
        pencil, model, weights = self._pencil, self._pencil.model, 1 / limits.outputs
        rng = np.random.default_rng(self._rounds)
        state, adjoint = (share * energy for energy in self._energies(limits))
        # As in LAPACK, the side "N" is that of the states, and "T" that of the adjoints.
        least = {"N": (state, field_error), "T": (adjoint, math.inf)}

        def absorb(X: Array, side: str, A: Matrix, shift: float) -> int:
            return self._absorb(X if side == "N" else pencil.as_states(X), A, shift, *least[side])

        for slow in self._slow:
            A = model.A_at(slow.point)
            absorb(slow.states, "N", A, self._rate)
            absorb(slow.adjoints * weights, "T", A, self._rate)
        samples = list(self._samples(rng))
        for k, (point, shift) in enumerate(samples):
            report(_STAGE, 0.3 + 0.7 * k / len(samples))
            A = model.A_at(point)
            loads = {"N": self._excitation.columns(model, point), "T": model.C.T * weights}
            resolvent = self._resolvent(A, shift, share)
            with suppress(SingularMatrixError):
                for side in "NT":
                    absorb(resolvent.solve(loads[side], side), side, A, shift)
                    for sketch in self._switches(side, A, loads[side], weights, rng):
                        if absorb(resolvent.solve(sketch, side), side, A, shift) < _SKETCH - 4:
                            break
        if not self._basis.size:
            self._basis.extend(np.ones((pencil.n, 1)), 0.1)
        self._rounds, self._energy_share, self._field_error = self._rounds + 1, share, field_error

    def _samples(self, rng: np.random.Generator) -> Iterator[tuple[Array, float]]:
        """Yield shifts from 1/T to the fastest rate, each at a point. Every round has others."""
        points, masses = self._excitation.points, abs(self._pencil.E).sum(axis=1)
        rates = (abs(self._pencil.model.A_at(u)).sum(axis=1) / masses for u in points)
        span = np.clip(max(rate.max() for rate in rates) / self._rate, 100, 1e10)
        count = min(math.ceil(math.log(span, _SHIFT_RATIO)), _MOST_SHIFTS)
        powers = np.arange(count + 1) - 0.618 * self._rounds % 1
        turns = np.concatenate([rng.permutation(len(points)) for _ in powers])
        yield from zip(points[turns], self._rate * span ** (powers / count), strict=False)

    def _switches(
        self, side: str, A: Matrix, loads: Array, weights: Array, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield random mixtures of what a switch to A drives, from each point's slow states."""
        shifted, count = A - self._rate * self._pencil.E, len(self._slow)
        while count > 1:
            mixes = rng.standard_normal((count, loads.shape[1], _SKETCH))
            mixes /= math.sqrt(_SKETCH * count / 2)
            blocks = (s.states if side == "N" else s.adjoints * weights for s in self._slow)
            X = sum(block @ mix for block, mix in zip(blocks, mixes, strict=True))
            yield (shifted if side == "N" else shifted.T) @ X + loads @ mixes.sum(axis=0)

    def _absorb(self, X: Array, A: Matrix, shift: float, energy: float, peak: float) -> int:
        """Add the directions of X's missing part that exceed this energy or this peak."""
        V = self._basis.V
        X = X - V @ (V.T @ self._pencil.weighted(X))
        energies, directions = np.linalg.eigh(self._gram(X, A, shift))
        X = X @ directions
        kept = abs(energies) > energy
        if peak < math.inf:
            kept |= abs(self._pencil.columns @ X).max(axis=0) > peak
        return self._basis.extend(X[:, kept], 1e-6, each=True)

    def _gram(self, X: Array, A: Matrix, shift: float) -> Array:
        """Return Xᵀ (shift·E − A) X, symmetrised, or without A unless the model is dissipative."""
        gram = shift * X.T @ self._pencil.weighted(X)
        if self._is_dissipative:
            gram -= X.T @ (A @ X)
        return (gram + gram.T) / 2

    def _resolvent(self, A: Matrix, shift: float, share: float) -> Resolvent:
        return self._mesh.resolvent(-A, shift, min(1e-6, share**0.5 / 100))

    @cached_property
    def _slow(self) -> list[_SlowSolution]:
        model, points, found = self._pencil.model, self._excitation.points, []
        for k, point in enumerate(points):
            report(_STAGE, 0.3 * k / len(points))
            A, columns = model.A_at(point), self._excitation.columns(model, point)
            resolvent = self._resolvent(A, self._rate, 1e-12)
            try:
                X = resolvent.solve(columns)
            except SingularMatrixError:  # An unstable pole lies at exactly 1/T.
                resolvent = self._resolvent(A, 1.1 * self._rate, 1e-12)
                X = resolvent.solve(columns)
            Z = resolvent.solve(model.C.T, "T")
            states, adjoints = (
                abs(self._gram(Y, A, self._rate).diagonal()) for Y in (X, self._pencil.as_states(Z))
            )
            found.append(_SlowSolution(point, X, Z, states.sum(), adjoints))
        return found


def _held_states(pencil: Pencil) -> list[Array]:
    """Return X0's columns, and a uniform temperature if the model can rest at one.

    A change from °C to K adds a uniform state, so with it the basis is the same in both.
    """
    states, uniform = [*pencil.model.X0.T], 1 / pencil.columns.sum(axis=0)
    return [*states, uniform] if can_rest(pencil.model, uniform) else states
