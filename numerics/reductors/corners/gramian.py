"""One of the proof's two inequalities: L Y Rᵀ + R Y Lᵀ + G Gᵀ ⪯ level · I at every corner."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint
from numerics.linalg.lmi.inequality import Lmi, packed
from numerics.linalg.lmi.interior_point import minimise
from numerics.reductors.corners.span import Image

_GAP = 0.1
# A corner joins the LMI when it is this far above those in it, and leaves below this multiplier.
_JOIN_ABOVE = 1.1
_JOIN_AT_ONCE = 2
_LEAVE_BELOW = 0.02


@dataclass(frozen=True, eq=False)
class Block:
    """One corner's inequality."""

    image: Image
    """The matrix [L, R, G]."""
    inflation: float
    """A factor that covers the rounding in K, and in the basis that is orthonormal in it."""

    def level(self, Y: Array) -> float:
        """Return the left side's largest eigenvalue plus a rounding bound, for any symmetric Y."""
        F, errors = self.image.F, self.image.errors
        FM = _times_middle(F, Y)
        largest = np.linalg.eigvalsh(FM @ F.T).max(initial=0.0)
        lengths = np.linalg.norm(F, axis=0)
        rounding = (
            2 * _product_bound(errors, FM)
            + _times_middle(errors, abs(Y)) @ errors
            + sum(F.shape) * EPS * _times_middle(lengths, abs(Y)) @ lengths
        )
        return float(self.inflation * (largest + rounding))


def _product_bound(errors: Array, X: Array) -> float:
    """Return ‖Δ D⁻¹‖_F ‖X D‖₂ ≥ ‖Δ Xᵀ‖₂, for any Δ with at most the column norms `errors`."""
    lengths = np.linalg.norm(X, axis=0)
    scaled = X * np.sqrt(errors / np.where(lengths > 0, lengths, 1))
    return float(np.sqrt(errors @ lengths * np.linalg.eigvalsh(scaled @ scaled.T).max(initial=0)))


def _times_middle(F: Array, Y: Array) -> Array:
    """Return [L, R, G] M, where [L, R, G] M [L, R, G]ᵀ is the inequality's left side."""
    L, R, G = np.split(F, [len(Y), 2 * len(Y)], axis=-1)
    return np.concatenate([R @ Y, L @ Y, G], axis=-1)


@dataclass(frozen=True, eq=False)
class Binding:
    """A direction in which a corner's inequality binds, and its share of the multipliers."""

    share: float
    corner: int
    direction: Array


@dataclass(frozen=True, eq=False)
class Gramian:
    """V Y Vᵀ + (level/2) E⁻¹ satisfies the Lyapunov inequality on the whole range."""

    Y: Array
    level: float
    active: tuple[int, ...]
    """The corners that decide the level."""
    bindings: tuple[Binding, ...]
    """The binding directions, by falling share."""


def of_order_zero(blocks: Sequence[Block]) -> Gramian:
    """Return the Gramian of order zero, where the level is that of G alone."""
    Y = np.empty((0, 0))
    levels = _levels(blocks, Y)
    worst = int(levels.argmax())
    directions, sizes, _ = np.linalg.svd(blocks[worst].image.F, full_matrices=False)
    bindings = [Binding(size**2, worst, x) for size, x in zip(sizes, directions.T, strict=True)]
    return Gramian(Y, levels[worst], (worst,), tuple(bindings))


def with_least_level(blocks: Sequence[Block], order: int, before: Gramian) -> Gramian:
    """Return the Gramian of this order, starting from that of a lower one.

    The LMI holds only the few corners that bind, and the answer is verified at all of them.
    """
    Y = np.pad(before.Y, (0, order - len(before.Y)))
    if not before.level:
        return Gramian(Y, 0.0, before.active, ())
    # Zeros around Y leave the left side as it was, and so the level that was verified.
    best = Y, before.level
    levels, active = np.full(len(blocks), before.level), list(before.active)
    while True:
        Y, multipliers = _minimise([blocks[j] for j in active], Y, levels[active].max())
        levels = _levels(blocks, Y)
        best = min(best, (Y, levels.max()), key=lambda answer: answer[1])
        worst = np.argsort(-levels)[:_JOIN_AT_ONCE]
        joining = [int(j) for j in worst if levels[j] > _JOIN_ABOVE * levels[active].max()]
        if not joining:
            break
        active += joining
    bindings, staying = [], []
    total = sum(np.vdot(root, root) for root in multipliers)
    for j, root in zip(active, multipliers, strict=True):
        squares, directions = np.linalg.eigh(root @ root.T / total)
        bindings += [Binding(s, j, x) for s, x in zip(squares, directions.T, strict=True)]
        if squares.sum() > min(_LEAVE_BELOW, 0.5 / len(active)):
            staying.append(j)
    bindings.sort(key=lambda binding: -binding.share)
    return Gramian(*best, tuple(staying), tuple(bindings[: order + 8]))


def _levels(blocks: Sequence[Block], Y: Array) -> Array:
    levels = []
    for block in blocks:
        checkpoint()
        levels.append(block.level(Y))
    return np.array(levels)


def _minimise(blocks: Sequence[Block], Y: Array, level: float) -> tuple[Array, list[Array]]:
    """Return a Y with a lower level than the given one, and a root of each block's multiplier."""
    r = len(Y)
    parts = [np.split(block.image.F, [r, 2 * r], axis=1) for block in blocks]
    # Slow and fast directions apart, or the Newton matrix has the square of the model's stiffness.
    modes = np.linalg.eigh(sum(L.T @ L for L, _, _ in parts))[1]
    rotations, triangles = zip(
        *(np.linalg.qr(np.hstack([L @ modes, R @ modes, G / np.sqrt(level)])) for L, R, G in parts),
        strict=True,
    )
    # The last row is zero, which keeps the level positive where the basis is complete.
    size = max(map(len, triangles)) + 1
    F = np.array([np.pad(triangle, ((0, size - len(triangle)), (0, 0))) for triangle in triangles])
    L, R, G = (part.copy() for part in np.split(F, [r, 2 * r], axis=2))
    minus_identity = np.tile(-np.eye(size), (1, len(blocks), 1, 1))
    lmi = Lmi(G @ G.mT, L[:, :, None], R[:, :, None], minus_identity)
    start = np.append(packed(modes.T @ Y @ modes / level), 1.5)
    cost = np.append(np.zeros(len(start) - 1), 1.0)
    found = minimise(lmi, cost, start, _GAP)
    Y = level * modes @ lmi.matrix(found.unknowns) @ modes.T
    roots = zip(rotations, found.multipliers, strict=True)
    return (Y + Y.T) / 2, [rotation @ root[: rotation.shape[1]] for rotation, root in roots]
