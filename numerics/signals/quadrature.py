"""The norms of an input. They enter the bound, so each is raised by its error estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.signals import Signal

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_FIRST_PANELS = 512
_MOST_PANELS = 500_000
_CHUNK = 20_000
_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class InputIntegrals:
    energies: Array
    """∫u_k² dt for each input."""
    l1_norm: float
    breakpoints: Array
    """0, the horizon, and the times between them at which an input is not smooth."""
    panels: Array
    """The edges of the panels on which the quadrature settled."""


def integrate_inputs(signals: Sequence[Signal], horizon: float) -> InputIntegrals:
    """Return the integrals, by Gauss quadrature on panels that are halved until they settle."""
    distinct = list(dict.fromkeys(signals))
    columns = [distinct.index(signal) for signal in signals]
    counts, peaks = np.bincount(columns), np.zeros(len(distinct))

    def integrate(starts: Array, widths: Array) -> Array:
        """Return for each panel the integral of every distinct u_k², and last that of ‖u‖."""
        parts = []
        for k in range(0, len(starts), _CHUNK):
            checkpoint()
            half = widths[k : k + _CHUNK, None] / 2
            t = starts[k : k + _CHUNK, None] + half * (_NODES + 1)
            with np.errstate(over="ignore", invalid="ignore"):
                samples = np.stack([signal(t) for signal in distinct], axis=-1)
                np.maximum(peaks, abs(samples).max(axis=(0, 1)), out=peaks)
                squares = samples**2
                values = np.dstack([squares, np.sqrt(squares @ counts)])
                parts.append(half * (_WEIGHTS @ values))
        integrals = np.concatenate(parts)
        if not np.all(integrals < 1e300):
            raise InputError("The input is too large for ∫u² dt to be computed. Rescale it.")
        return integrals

    inner = [signal.breakpoints(horizon) for signal in distinct]
    breakpoints = np.unique(np.concatenate([[0, horizon], *inner]))
    edges = np.union1d(breakpoints, np.linspace(0, horizon, _FIRST_PANELS + 1))
    starts, widths = edges[:-1], np.diff(edges)
    coarse = integrate(starts, widths)
    total = np.zeros(coarse.shape[1])
    settled = [edges]
    for _ in range(400):
        widths = widths / 2
        left, right = integrate(starts, widths), integrate(starts + widths, widths)
        fine = left + right
        error = abs(fine - coarse)
        size = total + fine.sum(axis=0)
        done = np.all(error <= _TOLERANCE * (fine + size / len(edges)), axis=1)
        total += (fine + error)[done].sum(axis=0)
        settled += [starts[done], (starts + widths)[done]]
        if done.all():
            if 0 < peaks.max() < 1e-100:
                raise InputError("The input is too small for ∫u² dt to be computed. Rescale it.")
            panels = np.unique(np.concatenate(settled))
            return InputIntegrals(total[columns], float(total[-1]), breakpoints, panels)
        starts = np.concatenate([starts[~done], (starts + widths)[~done]])
        widths, coarse = np.tile(widths[~done], 2), np.vstack([left[~done], right[~done]])
        if len(starts) > _MOST_PANELS + len(edges):
            break
    raise InputError(
        f"∫u² dt does not settle near t = {starts.min():.6g}: the input has a pole there, or "
        "oscillates too fast for this horizon. Smooth it, or shorten the horizon."
    )
