"""The proof for a Galerkin ROM that holds the initial state, as a bound on the error's RMS.

With x = X0 v0 + θ and any matrix M, θ starts at zero and is driven by

    B(u) (u − M v0) + (A(u) X0 + B(u) M) v0,    where B(u) = B + Σ u_k Equad_k.

If X0 v0 is at rest under the input M v0, the second term vanishes. So the loads are the powers and
the ambients' excess over the initial temperature, whatever the unit's zero is.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, dense, norm
from numerics.common.progress import report
from numerics.linalg.rounding import Rounded
from numerics.model.model import Model, affine
from numerics.problem.ranges import Range
from numerics.reductors.corners import cost
from numerics.reductors.corners.dissipative import DissipativeModel, NotProvableError
from numerics.reductors.corners.inequalities import Inequalities
from numerics.reductors.corners.projection import Projection


def rms_bound(
    whole: Model,
    rom: Model,
    V: Array,
    *,
    box: Range,
    starts: Range,
    names: Sequence[str],
    lmi_order: int,
    memory_limit_bytes: float,
) -> float:
    """Return a bound on ‖y − ỹ‖_L2 over [0, T] divided by √T, for every T.

    It holds under any switching in the `box`, and for any v0 in `starts`. `rom` is the Galerkin
    projection on V; whatever it differs from that is counted. The Gramians lie on V's first
    `lmi_order` columns, so a lower one costs less and gives a larger bound.

    Raises:
        NotProvableError: an assumption fails, or the proof would cost too much.
    """
    order = min(lmi_order, rom.n, cost.largest_order(whole, box, memory_limit_bytes))
    full = DissipativeModel(whole, box, names)
    model, V = full.model, V[full.states]
    M, weights = _input_at_rest(full, box), np.ones(len(full.corners))
    ends = np.vstack([box, np.reshape(starts, (-1, 2))])
    to_loads = np.block([[np.eye(model.m), -M], [np.zeros_like(M.T), np.eye(model.q)]])
    inputs = [corner.u for corner in full.corners]
    loads = _loads(model, M, inputs, full.roundoff)
    scales = _scales(full, loads, _largest(to_loads, ends))
    loads = [each.times(scales) for each in loads]

    report(f"Proving the joint ROM at the corners, on {order} states")
    inequalities = Inequalities(full, loads, weights)
    inequalities.extend(V[:, :order])
    P, Q = inequalities.solved(order, inequalities.at_order_zero)

    # The ROM's own loads are compared with the projections of the full model's.
    projection, sources = Projection(full, V, rom), []
    for load, reduced in zip(loads, _loads(rom, M, inputs, (rom.n + rom.m) * EPS), strict=True):
        own = reduced.times(scales)
        source = projection.of(load.value, load.error).replaced(own.value)
        sources.append(replace(source, error=source.error + own.error))
    rounding = projection.distance(sources, weights, initial=False) + inequalities.asymmetry
    if math.isinf(rounding):
        raise NotProvableError("The proof needs a Galerkin projection, and this ROM is not one.")
    at_rest = _error_at_rest(model, rom, ends)
    return math.sqrt(P.level) * math.sqrt(Q.level) + float(rounding) + at_rest


def _error_at_rest(model: Model, rom: Model, ends: Array) -> float:
    """Return a bound on ‖y − ỹ‖₂ at θ = 0, for (u, v0) between the two columns of `ends`."""
    offset = np.hstack([model.D - rom.D, model.C @ model.X0 - rom.C @ rom.X0])
    terms = model.n * abs(model.C) @ abs(model.X0) + rom.n * abs(rom.C) @ abs(rom.X0)
    return norm(_largest(offset, ends) + EPS * terms @ abs(ends[model.m :]).max(axis=1))


def _input_at_rest(full: DissipativeModel, box: Range) -> Array:
    """Return M by least squares, with zeros for a column of X0 that no input keeps at rest."""
    model, rows = full.model, 1 / full.corners[-1].energy.scale[:, None]
    terms = zip((1, *abs(np.array(box)).max(axis=1)), _terms(model), strict=True)
    blocks = (size * rows * np.hstack([B, A @ model.X0]) for size, (A, B) in terms)
    stacked = np.vstack([np.linalg.qr(block, "r") for block in blocks])
    B, AX0 = np.hsplit(stacked, [model.m])
    lengths = np.linalg.norm(B, axis=0)
    inverse = np.divide(1, lengths, out=np.zeros(model.m), where=lengths > 0)
    M = -inverse[:, None] * np.linalg.lstsq(B * inverse, AX0, rcond=1e-10)[0]
    is_held = np.linalg.norm(AX0 + B @ M, axis=0) < np.linalg.norm(AX0, axis=0) / 2
    return np.where(is_held, M, 0.0)


def _loads(model: Model, M: Array, inputs: Sequence[Array], roundoff: float) -> list[Rounded]:
    """Return [B(u), A(u) X0 + B(u) M] for each u. The loads (u − M v0, v0) multiply it."""
    values, sizes = [], []
    for A, B in _terms(model):
        values.append(np.hstack([B, A @ model.X0 + B @ M]))
        sizes.append(np.hstack([abs(B), abs(A) @ abs(model.X0) + abs(B) @ abs(M)]))
    return [
        Rounded(
            affine(values[0], values[1:], u), 2 * roundoff * affine(sizes[0], sizes[1:], abs(u))
        )
        for u in inputs
    ]


def _terms(model: Model) -> list[tuple[Matrix, Array]]:
    """Return A and B, and then N_k and Equad_k for each input."""
    slopes = model.Equad or (np.zeros_like(model.B),) * model.m
    return list(zip((model.A, *model.N), map(dense, (model.B, *slopes)), strict=True))


def _largest(matrix: Array, ends: Array) -> Array:
    """Return the largest |matrix · z| in each row, for z between the two columns of `ends`."""
    middle, radius = ends.mean(axis=1), np.ptp(ends, axis=1) / 2
    rounding = (len(ends) + 2) * EPS * abs(ends).max(axis=1)
    return np.asarray(abs(matrix @ middle) + abs(matrix) @ (radius + rounding))


def _scales(full: DissipativeModel, loads: Sequence[Rounded], largest: Array) -> Array:
    """Return a factor for each column of the loads, such that ‖w‖₂ ≤ 1 for what multiplies them.

    Each load's share of ‖w‖₂² follows its effect, so that one that vanishes costs nothing.
    """
    pairs = zip(full.corners, (each.value for each in loads), strict=True)
    squares = [np.sum(B * corner.energy.factors.solve(B), axis=0) for corner, B in pairs]
    effects = largest * np.sqrt(abs(np.array(squares)).max(axis=0))
    shares = effects + 1e-6 * (effects.max() or 1.0)
    return np.asarray(largest * np.sqrt(shares.sum() / shares) * (1 + (len(shares) + 4) * EPS))
