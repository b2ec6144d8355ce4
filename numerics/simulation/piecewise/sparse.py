"""Responses of a large sparse model, by shift-and-invert Arnoldi.

While the input is constant, x(t) − x(0) lies close to a Krylov space of (sE − A)⁻¹E, with s a few
times 1/t. That takes some twenty solves with one real matrix, however stiff the model is.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.errors import InputError, SolverError
from numerics.linalg.solvers import Mesh, Resolvent, SingularMatrixError
from numerics.model.pencil import Pencil
from numerics.problem.ranges import Range
from numerics.simulation.piecewise.arnoldi import arnoldi, shift_for
from numerics.simulation.piecewise.flows import flow
from numerics.simulation.piecewise.inputs import Hold, PiecewiseInput
from numerics.simulation.piecewise.lasting_modes import lasting_poles

_CHECKED_SIZES = (8, 12, 16, 20, 25, 30, 36, 43, 51, 60)
_MOST_SPLITS = 16
_MOST_RADIANS = 120
"""A lasting mode turns by at most this within one Krylov space, whose shift then resolves it."""
_FINEST_ACCURACY = 1e-10


@dataclass(frozen=True, eq=False)
class Piece:
    """x(t) = start + coordinates(t) · basis, at consecutive times of a hold."""

    start: Array
    coordinates: Array
    basis: Array
    weights: Array
    outputs: Array
    """C x, with one row for each time."""

    @property
    def end(self) -> Array:
        return self.start + self.coordinates[-1] @ self.basis

    def without_last_time(self) -> "Piece":
        parts = self.coordinates[:-1], self.basis, self.weights[:-1], self.outputs[:-1]
        return Piece(self.start, *parts)

    def snapshots(self) -> Array:
        """Return columns Z with Z Zᵀ = ∫ x xᵀ dt over the piece."""
        weighted = np.column_stack([np.ones(len(self.weights)), self.coordinates])
        factor = np.linalg.qr(weighted * np.sqrt(self.weights)[:, None], mode="r")
        return (factor @ np.vstack([self.start, self.basis])).T


class SparseSimulator:
    """Simulates inputs within `box` to a relative `accuracy`. `memory_limit` is in bytes.

    Each method raises `SolverError` if the model overflows, or if it oscillates so fast that a
    hold is not resolved after being halved `splits` times.
    """

    def __init__(
        self,
        pencil: Pencil,
        box: Range,
        horizon: float,
        accuracy: float,
        memory_limit: float,
        splits: int = _MOST_SPLITS,
    ) -> None:
        self._pencil, self._box, self._horizon, self._wanted = pencil, box, horizon, accuracy
        self._bilinear, self._splits = np.array(pencil.model.bilinear_inputs), splits
        self._mesh = Mesh(pencil.E, symmetric=pencil.is_symmetric, busy=True)
        # Factors have up to about n^(1/3) times the entries of a matrix from three dimensions.
        size = 12 * (pencil.model.A.nnz + pencil.E.nnz) * pencil.n ** (1 / 3)
        self._resolvents = lru_cache(int(np.clip(memory_limit / 8 / size, 1, 128)))(self._resolvent)
        self._matrix = lru_cache(4)(lambda key: pencil.model.A_at(np.frombuffer(key)))

    def resolvent(self, u: Array, shift: float) -> Resolvent:
        """Return (sE − A(u))⁻¹. The latest ones are kept."""
        return self._resolvents(self.key(u), shift)

    @cached_property
    def lasting_poles(self) -> Array:
        """The poles within the box that grow, or that ring in the outputs."""
        return lasting_poles(self._pencil, self.resolvent, self._box, self._horizon, self._wanted)

    def response(self, signal: PiecewiseInput) -> tuple[Array, list[Piece]]:
        """Return y, with one row for each of the signal's times, and the states at those times."""
        model, sampled = self._pencil.model, list[Piece]()
        x = signal.start(model)
        for weight, hold in itertools.product(signal.periods, signal.holds):
            pieces = list(self.advance(x, hold.forcing(model), hold))
            x = pieces[-1].end
            if weight:
                sampled += pieces
        y = np.concatenate([piece.outputs for piece in sampled])
        return y + signal.loads @ model.D.T, sampled

    def advance(self, x: Array, f: Array, hold: Hold) -> Iterator[Piece]:
        """Yield the solution of E x' = A(u) x + f from x, in pieces that cover the hold's times."""
        if abs(x).max() <= 1e-100:  # The square of so small a state would soon underflow.
            x = np.zeros_like(x)
        return self._advance(x, f, hold, 0.0, self._splits)

    @cached_property
    def _accuracy(self) -> float:
        """The accuracy of one hold, whose error a growing mode amplifies later."""
        growth = self.lasting_poles.real.max(initial=0.0) * self._horizon
        return max(self._wanted * math.exp(-growth), min(self._wanted, _FINEST_ACCURACY))

    def _longest(self, since_switch: float) -> float:
        """Return the longest time that one Krylov space may cover."""
        poles = self.lasting_poles
        alive = poles[poles.real * since_switch > math.log(self._accuracy)]
        return _MOST_RADIANS / abs(alive).max() if len(alive) else math.inf

    def _advance(
        self, x: Array, f: Array, hold: Hold, since_switch: float, splits: int
    ) -> Iterator[Piece]:
        """Yield one piece if a Krylov space resolves the hold, and else those of its two halves."""
        if hold.duration <= self._longest(since_switch):
            with np.errstate(all="ignore"):
                piece = self._solve(x, f, hold)
            if piece:
                yield piece
                return
        if not splits or not abs(x).max() < 1e140:
            raise overflow_error()
        # A graded rule has half its times near the start, which is where a stiff model needs them.
        is_graded = splits == self._splits and len(hold.times) > 2
        middle = hold.times[len(hold.times) // 2] if is_graded else hold.duration / 2
        early = hold.times < middle
        times, weights = np.append(hold.times[early], middle), np.append(hold.weights[early], 0)
        first = replace(hold, times=times, weights=weights)
        parts = self._advance(x, f, first, since_switch, splits - 1)
        last = next(parts)
        for piece in parts:
            yield last
            last = piece
        # The time `middle` was added only to get the state there.
        if len(last.weights) > 1:
            yield last.without_last_time()
        second = replace(hold, times=hold.times[~early] - middle, weights=hold.weights[~early])
        yield from self._advance(last.end, f, second, since_switch + middle, splits - 1)

    def _solve(self, x: Array, f: Array, hold: Hold) -> Piece | None:
        """Return the solution from one Krylov space, or None unless two sizes in a row agree."""
        pencil, C, shift = self._pencil, self._pencil.model.C, shift_for(hold.duration)
        slope, before = self._matrix(self.key(hold.u)) @ x + f, np.tile(C @ x, (len(hold.times), 1))
        if not slope.any():
            return Piece(x, np.zeros((len(before), 1)), x[None], hold.weights, before)
        try:
            resolvent = self.resolvent(hold.u, shift)
            first = resolvent.solve(slope)
        except SingularMatrixError:
            return None
        size, previous = math.sqrt(x @ pencil.weighted(x)), None
        for space in arnoldi(pencil, resolvent, first, _CHECKED_SIZES):
            try:
                inverse = np.linalg.inv(space.H)
            except np.linalg.LinAlgError:
                continue
            if pencil.is_symmetric:
                inverse = (inverse + inverse.T) / 2
            k = len(inverse)
            small = flow(shift * np.eye(k) - inverse, inverse[:0], hold.duration)
            coordinates = small.states(np.zeros(k), space.scale * inverse[:, 0], hold.times)
            y = before + coordinates @ (space.basis @ C.T)
            piece = Piece(x, coordinates, space.basis, hold.weights, y)
            if np.isfinite(y).all() and (not space.residual or self._agree(piece, previous, size)):
                return piece
            previous = piece
        return None

    def _agree(self, piece: Piece, previous: Piece | None, start_size: float) -> bool:
        """Return whether the last state and the outputs differ by less than the accuracy."""
        if not previous:
            return False
        change = piece.coordinates[-1].copy()
        change[: len(previous.basis)] -= previous.coordinates[-1]
        if not norm(change) <= self._accuracy * max(start_size, norm(piece.coordinates[-1])):
            return False
        root, C = np.sqrt(piece.weights)[:, None], self._pencil.model.C
        # An output that the response has not reached yet is only rounding and truncation.
        unreached = 1e-6 * norm(root) * norm(abs(C).sum(axis=1)) * abs(piece.end).max()
        size = max(norm(root * piece.outputs), unreached)
        return norm(root * (piece.outputs - previous.outputs)) <= self._wanted * size

    def key(self, u: Array) -> bytes:
        """Return a value that is equal for inputs with the same A(u)."""
        return np.where(self._bilinear, u, 0.0).tobytes()

    def _resolvent(self, key: bytes, shift: float) -> Resolvent:
        return self._mesh.resolvent(-self._matrix(key), shift, self._wanted / 10)


class _OverflowError(SolverError, InputError):
    """An input error too, since the range holds inputs that the model does not stand."""


def overflow_error() -> SolverError:
    return _OverflowError(
        "The full model cannot be simulated for all of the inputs: it overflows, or oscillates "
        "too fast for the horizon. Narrow the range if you gave one, or use weaker inputs or a "
        "shorter horizon."
    )
