"""Responses of the full model to piecewise constant inputs, by shift-and-invert Arnoldi.

While the input is constant, x(t) − x(0) lies close to a Krylov space of (sE − A)⁻¹E, with s a few
times 1/t. That takes some twenty solves with one real matrix, however stiff the model is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.linalg.solvers import Mesh, Resolvent, SingularMatrixError
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.flows import flow
from numerics.reductors.empirical.pencil import Pencil
from numerics.reductors.empirical.probes import Hold, Probe

_CHECKED_SIZES = (8, 12, 16, 20, 25, 30, 36, 43, 51, 60)
_SHIFT_RATIO = 8.0
_MOST_SPLITS = 16
_VANISHED = 1e-100


@dataclass(frozen=True, eq=False)
class _Piece:
    """x(t) = start + coordinates(t) · basis, at some of a hold's times."""

    start: Array
    coordinates: Array
    basis: Array
    weights: Array
    outputs: Array

    @property
    def end(self) -> Array:
        return self.start + self.coordinates[-1] @ self.basis


@dataclass(frozen=True, eq=False)
class FullResponse:
    outputs: Array
    """One row for each of the probe's times."""
    _pieces: list[_Piece]

    def snapshots(self) -> Iterator[Array]:
        """Blocks of states as columns, each with the norm of its share of the L2 norm."""
        for piece in self._pieces:
            weighted = np.column_stack([np.ones(len(piece.weights)), piece.coordinates])
            factor = np.linalg.qr(weighted * np.sqrt(piece.weights)[:, None], mode="r")
            yield (factor @ np.vstack([piece.start, piece.basis])).T


class FullModel:
    def __init__(self, pencil: Pencil, D: Array, accuracy: float, memory_limit: float) -> None:
        self._pencil, self._D, self._accuracy = pencil, D, accuracy
        self._bilinear = np.isin(np.arange(D.shape[1]), list(pencil.N))
        self._mesh = Mesh(pencil.E, symmetric=pencil.is_symmetric, busy=True)
        # Factors have up to about n^(1/3) times the entries of a matrix from three dimensions.
        size = 12 * (pencil.A.nnz + pencil.E.nnz) * pencil.n ** (1 / 3)
        self._resolvents = lru_cache(int(np.clip(memory_limit / 8 / size, 1, 48)))(self._resolvent)

    def respond(self, probe: Probe, subsystem: Subsystem) -> FullResponse:
        """To the probe's holds.

        Raises:
            SolverError: the model overflows.
        """
        pieces = list(self._pieces(probe, subsystem))
        y = np.concatenate([piece.outputs for piece in pieces])
        return FullResponse(y + probe.inputs @ self._D.T if subsystem == "B" else y, pieces)

    def _pieces(self, probe: Probe, subsystem: Subsystem) -> Iterator[_Piece]:
        G, zero = self._pencil.sources[subsystem], np.zeros(self._pencil.n)
        x = G @ probe.v0 if subsystem == "x0" else zero
        for hold in probe.holds:
            f = G @ hold.u if subsystem == "B" else zero
            for piece in self._advance(x, f, hold, _MOST_SPLITS):
                yield piece
            # The square of so small a state would soon underflow.
            x = piece.end * (abs(piece.end).max() > _VANISHED)

    def _advance(self, x: Array, f: Array, hold: Hold, splits: int) -> Iterator[_Piece]:
        with np.errstate(all="ignore"):
            piece = self._solve(x, f, hold)
        if piece:
            yield piece
            return
        if not splits or not abs(x).max() < 1e140:
            raise overflow_error()
        # A graded rule has half its times near the start, which is where a stiff model needs them.
        middle = hold.times[len(hold.times) // 2] if splits == _MOST_SPLITS else hold.duration / 2
        early = hold.times < middle
        first = Hold(
            hold.u, np.append(hold.times[early], middle), np.append(hold.weights[early], 0)
        )
        *pieces, last = self._advance(x, f, first, splits - 1)
        yield from pieces
        if len(last.weights) > 1:
            kept = slice(-1)
            yield _Piece(
                last.start,
                last.coordinates[kept],
                last.basis,
                last.weights[kept],
                last.outputs[kept],
            )
        second = Hold(hold.u, hold.times[~early] - middle, hold.weights[~early])
        yield from self._advance(last.end, f, second, splits - 1)

    def _solve(self, x: Array, f: Array, hold: Hold) -> _Piece | None:
        """None unless two Krylov spaces in a row agree."""
        pencil, length = self._pencil, hold.duration
        shift = _SHIFT_RATIO ** round(math.log(30 / length, _SHIFT_RATIO))
        slope = sum((hold.u[k] * (N @ x) for k, N in pencil.N.items()), pencil.A @ x + f)
        before = np.tile(pencil.C @ x, (len(hold.times), 1))
        if not slope.any():
            return _Piece(x, np.zeros((len(before), 1)), x[None], hold.weights, before)
        try:
            resolvent = self._resolvents(np.where(self._bilinear, hold.u, 0.0).tobytes(), shift)
            first = resolvent.solve(slope)
        except SingularMatrixError:
            return None
        size, previous = math.sqrt(x @ pencil.weighted(x)), None
        for basis, H, scale, is_exact in self._arnoldi(resolvent, first):
            try:
                inverse = np.linalg.inv(H)
            except np.linalg.LinAlgError:
                continue
            if pencil.is_symmetric:
                inverse = (inverse + inverse.T) / 2
            small = flow(shift * np.eye(len(H)) - inverse, H[:0], length)
            coordinates = small.states(np.zeros(len(H)), scale * inverse[:, 0], hold.times)
            y = before + coordinates @ (basis @ pencil.C.T)
            piece = _Piece(x, coordinates, basis, hold.weights, y)
            if np.isfinite(y).all() and (is_exact or self._agree(piece, previous, size)):
                return piece
            previous = piece
        return None

    def _agree(self, piece: _Piece, previous: _Piece | None, start_size: float) -> bool:
        if not previous:
            return False
        change = piece.coordinates[-1].copy()
        change[: len(previous.basis)] -= previous.coordinates[-1]
        if not norm(change) <= self._accuracy * max(start_size, norm(piece.coordinates[-1])):
            return False
        root = np.sqrt(piece.weights)[:, None]
        # An output that the response has not reached yet is only rounding and truncation.
        unseen = 1e-6 * norm(root) * norm(abs(self._pencil.C).sum(axis=1)) * abs(piece.end).max()
        size = max(norm(root * piece.outputs), unseen)
        return norm(root * (piece.outputs - previous.outputs)) <= self._accuracy * size

    def _arnoldi(
        self, resolvent: Resolvent, v: Array
    ) -> Iterator[tuple[Array, Array, float, bool]]:
        """Orthonormal rows, their Hessenberg matrix, ‖v‖, and whether the space is invariant."""
        pencil, most = self._pencil, _CHECKED_SIZES[-1]
        basis, H = np.empty((most + 1, pencil.n)), np.zeros((most + 1, most))
        scale = math.sqrt(v @ pencil.weighted(v))
        if not 0 < scale < math.inf:
            return
        basis[0] = v / scale
        for k in range(1, most + 1):
            checkpoint()
            w = resolvent.solve(pencil.E @ basis[k - 1])
            for _ in range(2):
                parts = basis[:k] @ pencil.weighted(w)
                w -= parts @ basis[:k]
                H[:k, k - 1] += parts
            H[k, k - 1] = math.sqrt(w @ pencil.weighted(w))
            is_exact = H[k, k - 1] <= 1e-13 * norm(H[:k, k - 1])
            if is_exact or k in _CHECKED_SIZES:
                yield basis[:k], H[:k, :k], scale, is_exact
            if is_exact:
                return
            basis[k] = w / H[k, k - 1]

    def _resolvent(self, point: bytes, shift: float) -> Resolvent:
        K = -self._pencil.frozen(np.frombuffer(point))
        return self._mesh.resolvent(K, shift, self._accuracy / 10)


def overflow_error() -> SolverError:
    return SolverError(
        "The full model cannot be simulated over the whole range: it overflows, or oscillates too "
        "fast for the horizon. Narrow the range, or shorten the horizon."
    )
