"""The search for a square wave that makes a model unstable, though each of its values is stable."""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy.linalg as sla

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.model.model import Model

_MODES = 30
_RESONANCES = 6
_MOST_PAIRS = 28


@dataclass(frozen=True, eq=False)
class SquareWave:
    first: Array
    second: Array
    period: float


def destabilising_wave(model: Model, points: Array) -> SquareWave | None:
    """Return a square wave between two of the points under which a dense model grows, or None.

    The slowest modes propose a period, and the whole model's monodromy matrix confirms it.
    """
    matrices = [model.A_at(u) for u in points]
    modes = []
    for A in matrices:
        checkpoint()
        poles, V = np.linalg.eig(A)
        slowest = np.argsort(-poles.real)[:_MODES]
        modes.append((poles[slowest], V[:, slowest], np.linalg.pinv(V)[slowest]))
    pairs = sorted(itertools.combinations(range(len(points)), 2), key=lambda ab: ab[0] - ab[1])
    for a, b in pairs[:_MOST_PAIRS]:
        checkpoint()
        (first, V_a, W_a), (second, V_b, W_b) = modes[a], modes[b]
        halves = _half_periods(first, second)[:, None, None]
        with np.errstate(all="ignore"):
            turns = (W_a @ V_b * np.exp(halves * second)) @ (W_b @ V_a * np.exp(halves * first))
            radii = abs(np.linalg.eigvals(np.nan_to_num(turns))).max(axis=1)
            half = float(halves[radii.argmax(), 0, 0])
            if radii.max() > 1:
                turn = sla.expm(half * matrices[b]) @ sla.expm(half * matrices[a])
                if np.isfinite(turn).all() and abs(np.linalg.eigvals(turn)).max() > 1 + 1e-6:
                    return SquareWave(points[a], points[b], 2 * half)
    return None


def _half_periods(first: Array, second: Array) -> Array:
    """Return a grid over the time scales, and the half periods of parametric resonance."""
    sizes = abs(np.concatenate([first, second]))
    grid = np.geomspace(0.2 / sizes.max(), 3 / max(sizes.min(), 1e-9 * sizes.max()), 30)
    ringing = first[first.imag > -3 * first.real]
    ringing = ringing[np.argsort(-ringing.real / ringing.imag)][:_RESONANCES]
    # Each mode has moved at the other point. It resonates at about twice its mean frequency.
    means = (ringing.imag + abs(second[abs(ringing[:, None] - second).argmin(axis=1)].imag)) / 2
    return np.concatenate([grid, *(np.pi / 2 / means * detuning for detuning in (0.98, 1, 1.02))])
