"""A sharper bound for all time, for a small ROM that has one in a frame. See docs/method.md.

The frame bounds the distance from the subsystem to a fine model. From there to the ROM, one storage
function for all corners of the range does better, as it need not split δ (NᵀQ + QN) into squares.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from numerics.common.arrays import EPS, Array
from numerics.evidence.factors import amplified, range_factors
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.linalg.lmi.inequality import Lmi, packed, triangle
from numerics.linalg.lmi.interior_point import minimise
from numerics.model.model import affine
from numerics.problem.ranges import Range, corners
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Recipe
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.results.rom import BRom, SubsystemRom, X0Rom

# With these, one LMI takes a few tenths of a second.
_MOST_STATES = 36
_MOST_VARYING_INPUTS = 2
# The fine model's own bound, as a share of the ROM's in the frame.
_FINE_SHARE = 0.02
_GAP = 0.01


def sharpened(
    gramians: GramianCache, subsystem: Subsystem, choice: Choice, rom: SubsystemRom, box: Range
) -> SubsystemRom:
    """Return the ROM with `bound_initial` or `bound_gain` for the box, unless that is slow."""
    system, frame = gramians.system, choice.frame
    on, is_x0 = np.array(system.bilinear_inputs), subsystem == "x0"
    factors = range_factors(frame, box, math.inf, system.bilinear_inputs, system.loads)
    factor = factors.v0 if is_x0 else factors.l1
    varying = int(np.sum(np.ptp(box, axis=1)[on] > 0))
    if rom.no_bound_reason or math.isinf(factor) or not 0 < varying <= _MOST_VARYING_INPUTS:
        return rom
    balanced, framing = gramians.balanced(subsystem, frame), gramians.framing(frame)
    candidate = balanced.reduced(choice.recipe, choice.order)
    in_frame = candidate.l2 + amplified(factor, candidate.h2)
    largest = min(_MOST_STATES - rom.order, balanced.realisation.model.order)
    finer = (balanced.reduced(Recipe("bt"), k) for k in range(rom.order + 1, largest + 1))
    fine = next((c for c in finer if amplified(factor, c.h2) < _FINE_SHARE * in_frame), None)
    if not (fine and candidate.stable):
        return rom

    model, V = framing.undone(fine.reduced).model, candidate.reduced.V[: fine.reduced.model.order]
    points = corners(box, system.bilinear_inputs, 2**_MOST_VARYING_INPUTS)
    errors = [_error_system(model, rom, V, u, on, system.D) for u in points]
    gamma = balanced.realisation.gamma
    start = block_diag(*(_storage(c.reduced.model, gamma) for c in (fine, candidate)))
    back = np.block([[np.eye(len(V)), V], [0 * V.T, np.eye(rom.order)]])
    try:
        distance = (_initial_gain if is_x0 else _input_gain)(errors, back.T @ start @ back)
    except np.linalg.LinAlgError:
        return rom
    bound = distance + amplified(factor, fine.h2)
    if not bound < in_frame:
        return rom
    return replace(rom, **{"bound_initial" if is_x0 else "bound_gain": bound})  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class _Error:
    """The error system at one corner, in the states x − V x̃ and x̃."""

    AB: Array
    CD: Array
    AB_sizes: Array
    """The sum of the sizes of each entry's terms, which bounds its rounding. So is `CD_sizes`."""
    CD_sizes: Array


def _error_system(
    fine: DenseSubsystem, rom: SubsystemRom, V: Array, u: Array, on: Array, D: Array
) -> _Error:
    """Return the system from the input, or v0, to the two models' difference, frozen at u."""

    def assembled(size: np.ufunc) -> tuple[Array, Array]:
        def frozen(constant: Array, slopes: tuple[Array, ...], at: Array) -> Array:
            return np.asarray(affine(size(constant), map(size, slopes), size(at)))

        if isinstance(rom, BRom):
            B, feedthrough = frozen(rom.B, rom.Equad, u), size(D - rom.D)
        else:
            assert isinstance(rom, X0Rom)
            B, feedthrough = size(rom.X0), np.zeros((len(D), rom.X0.shape[1]))
        A, small, minus_V = frozen(fine.A, fine.N, u[on]), frozen(rom.A, rom.N, u), size(-V)
        top = [A, A @ size(V) + minus_V @ small, size(fine.B) + minus_V @ B]
        C = size(fine.C)
        return np.block([top, [0 * V.T, small, B]]), np.hstack(
            [C, C @ size(V) + size(-rom.C), feedthrough]
        )

    return _Error(*assembled(np.positive), *assembled(np.abs))


def _storage(model: DenseSubsystem, gamma: float) -> Array:
    """Return a Lyapunov function that falls for every input at which the frame has g ≤ 0."""
    observability = model.gramians(gamma).observability
    assert observability.certificate is not None
    U = model.dynamics.U
    return U @ observability.certificate @ U.T


def _initial_gain(errors: list[_Error], start: Array) -> float:
    """Return the gain from v0. From AᵀQ + QA + CᵀC ⪯ 0 follows ‖y‖² ≤ x₀ᵀ Q x₀."""
    n = len(start)
    lmi = _dissipation(errors, n)
    X0, sizes = errors[0].AB[:, n:], errors[0].AB_sizes[:, n:]
    unknowns = _solved(lmi, errors, (X0 @ X0.T)[triangle(n)], _feasible(lmi, packed(start)))
    Q = lmi.matrix(unknowns)
    rounding = 4 * n * EPS * np.linalg.norm(sizes.T @ abs(Q) @ (abs(X0) + EPS * sizes))
    return math.sqrt(np.linalg.eigvalsh(X0.T @ Q @ X0)[-1] + rounding)


def _input_gain(errors: list[_Error], start: Array) -> float:
    """Return the gain β by the bounded real lemma, (xᵀQx)' ≤ β² ‖u‖² − ‖y‖²."""
    n, size = errors[0].AB.shape
    first = _feasible(_dissipation(errors, n), packed(start))
    lmi = _dissipation(errors, size)
    inputs = np.diag(np.arange(size) >= n).astype(float)
    lmi = replace(lmi, T=np.array([[-inputs] * len(errors)]))
    S = lmi.slack(np.append(first, 0))
    schur = S[:, n:, :n] @ np.linalg.solve(S[:, :n, :n], S[:, :n, n:]) - S[:, n:, n:]
    cost = np.append(0 * first, 1)
    squared = 2 * float(np.linalg.eigvalsh(schur).max())
    return math.sqrt(_solved(lmi, errors, cost, np.append(first, squared))[-1])


def _dissipation(errors: list[_Error], size: int) -> Lmi:
    """Return (xᵀQx)' + ‖y‖² as a quadratic form in the first `size` states and inputs."""
    AB = np.array([error.AB[:, :size] for error in errors])
    CD = np.array([error.CD[:, :size] for error in errors])
    states = np.broadcast_to(np.eye(size, AB.shape[1]), AB.mT.shape)
    no_scalars = np.zeros((0, len(errors), size, size))
    return Lmi(CD.mT @ CD, AB.mT[:, :, None], states[:, :, None], no_scalars)


def _feasible(lmi: Lmi, direction: Array) -> Array:
    root = np.linalg.inv(np.linalg.cholesky(-lmi.apply(direction)))
    return 2 * float(np.linalg.eigvalsh(root @ lmi.F @ root.mT).max()) * direction


def _solved(lmi: Lmi, errors: list[_Error], cost: Array, start: Array) -> Array:
    """Return the solution, or raise LinAlgError unless it keeps the LMI beyond rounding."""
    unknowns = minimise(lmi, cost, start, _GAP).unknowns
    Q, size = lmi.matrix(unknowns), lmi.F.shape[-1]
    np.linalg.cholesky(Q)
    for error, slack in zip(errors, lmi.slack(unknowns), strict=True):
        half = np.eye(size, len(Q)) @ abs(Q) @ error.AB_sizes[:, :size]
        half += abs(error.CD[:, :size]).T @ error.CD_sizes[:, :size]
        rounding = 4 * size * EPS * (half + half.T + abs(slack))
        # Gershgorin, after scaling to a unit diagonal.
        roots = np.sqrt(abs(slack.diagonal()))
        np.linalg.cholesky(slack - np.diag(roots * (rounding @ (1 / roots))))
    return unknowns
