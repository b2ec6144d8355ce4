"""One P ≻ 0 with A(u)ᵀ P + P A(u) ≺ 0 in the whole box: stability under any switching."""

from dataclasses import replace

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import checkpoint
from numerics.linalg.lmi.inequality import Lmi, packed, triangle
from numerics.linalg.lmi.interior_point import minimise
from numerics.model.model import Model
from numerics.problem.ranges import Range, corner_count, corners

MOST_CORNERS = 4096

LARGEST_PROVED = 50
"""Above this order, the LMI for P would take too long."""
_LMI_CORNERS = 16
_LMI_ROUNDS = 3


def is_dissipative(rom: Model, box: Range) -> bool:
    """Return whether P = I serves, at a cost that does not grow with the number of corners.

    For a symmetric S = S₊ − S₋, u·S ⪯ HI·S₊ − LO·S₋; that is sharp if S is semidefinite.
    """
    worst, size = rom.A + rom.A.T, norm(rom.A)
    for N, (low, high) in zip(rom.N, box, strict=True):
        if N.any():
            values, vectors = np.linalg.eigh(N + N.T)
            worst = worst + (vectors * np.maximum(low * values, high * values)) @ vectors.T
            size += max(-low, high) * norm(N)
    return bool(np.linalg.eigvalsh(worst)[-1] < -16 * EPS * size)


def has_common_lyapunov(rom: Model, box: Range) -> bool:
    """Return whether a P was found. An LMI on a few corners proposes it, and all verify it."""
    if is_dissipative(rom, box):
        return True
    if rom.n > LARGEST_PROVED or corner_count(box, rom.bilinear_inputs) > MOST_CORNERS:
        return False
    points, taken = (corners(box, rom.bilinear_inputs, k) for k in (MOST_CORNERS, _LMI_CORNERS))
    for _ in range(_LMI_ROUNDS):
        if (P := _proposed(rom.A_at_each(taken))) is None:
            return False
        chunks = np.array_split(points, 1 + len(points) // 64)
        excesses = np.concatenate([_excesses(rom, some, P) for some in chunks])
        if excesses.max() < 0:
            return True
        taken = np.vstack([taken, points[np.argsort(excesses)[-_LMI_CORNERS // 2 :]]])
    return False


def _proposed(As: Array) -> Array | None:
    """Return the P ⪰ 0 with the least t ≥ 1/2 in AᵀP + PA ⪯ (t − 1)|A|, where |A|² = AᵀA."""
    count, order, _ = As.shape
    identity = np.eye(order)
    _, rates, directions = np.linalg.svd(As)
    if not rates.min() > 0:
        return None
    G = directions / np.sqrt(rates)[..., None]
    L = np.concatenate([G @ As.mT, [-identity / 2, 0 * identity]])
    R = np.concatenate([G, [identity, identity]])
    F, T = (np.multiply.outer([1.0] * count + [0, last], identity) for last in (0.5, 1.0))
    lmi = Lmi(F=F, L=L[:, :, None], R=R[:, :, None], T=-T[None])
    start = np.append(packed(identity), 0.0)
    start[-1] = 2 * max(1, -np.linalg.eigvalsh(lmi.slack(start)).min())
    cost = np.append(1e-5 / order * identity[triangle(order)], 1.0)
    unknowns = minimise(lmi, cost, start, 0.05).unknowns
    return lmi.matrix(unknowns) if unknowns[-1] < 1 else None


def _excesses(rom: Model, points: Array, P: Array) -> Array:
    """Return for each point a value below 0 if P ≻ 0 and AᵀP + PA ≺ 0 beyond all rounding."""
    checkpoint()

    def excess(S: Array, size: Array) -> Array:
        roots = size.diagonal(axis1=-2, axis2=-1) ** -0.5
        scales = roots[..., None] * roots[..., None, :]
        rounding = 4 * (rom.n + len(rom.N)) * EPS * np.linalg.matrix_norm(size * scales)
        return np.linalg.eigvalsh(S * scales)[..., -1] + rounding

    magnitudes = replace(rom, A=abs(rom.A), N=tuple(map(abs, rom.N)))
    products, sizes = P @ rom.A_at_each(points), abs(P) @ magnitudes.A_at_each(abs(points))
    return np.maximum(excess(products + products.mT, sizes + sizes.mT), excess(-P, abs(P)))
