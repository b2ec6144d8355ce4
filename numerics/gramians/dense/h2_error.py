"""√ℰ, the H2 distance at γ between a model and a ROM, from above and without cancellation.

In the states (e, x̃) with e = x − V x̃, the error system is driven only by the small defects
A V − V Ã, N_k V − V Ñ_k, B − V B̃ and C V − C̃. Every term of ℰ is then of second order in
them, whereas the terms of the usual three-trace formula are as large as the model.
"""

import math

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.errors import SolverError
from numerics.gramians.dense.dynamics import magnitude
from numerics.gramians.dense.lyapunov import solve
from numerics.gramians.dense.subsystem import Gramians

# The dual solutions only weigh residuals, so a few digits do.
_DUAL_TOLERANCE = 1e-5


def h2_error(full: Gramians, rom: Gramians, V: Array) -> float:
    """Return a bound on √ℰ for two models that are stable at γ. It is sharp if x ≈ V x̃.

    V maps the ROM's own states, not its Schur coordinates, to the Schur coordinates of `full`.
    """
    big, small, gamma = full.dynamics, rom.dynamics, full.gamma
    weight = 1 / gamma / gamma
    V = V @ small.U
    Q, P = full.observability.upper_Q, rom.P

    defect_A = big.times(V) - V @ small.T
    defect_B = full.B - V @ rom.B
    defect_C = full.C @ V - rom.C
    defects_N = [N @ V - (small_N.T @ V.T).T for N, small_N in zip(big.N, small.N, strict=True)]
    drive = defect_A @ P.X + defect_B @ rom.B.T
    G = Q @ defect_A + full.C.T @ defect_C
    H = defect_C.T @ defect_C
    for N, small_N, defect_N in zip(big.N, small.N, defects_N, strict=True):
        weighted = weight * (Q @ defect_N)
        drive += weight * (small_N @ P.X @ defect_N.T).T
        G += N.T @ weighted
        H += defect_N.T @ weighted

    # ℰ = tr(R_Bᵀ Q R_B) + 2⟨G, X⟩ + ⟨H, P̃⟩, with X the cross block of the error's Gramian.
    cross = solve(big, drive, gamma, small)
    terms = [np.sum(defect_B * (Q @ defect_B)), 2 * np.sum(G * cross.X), np.sum(H * P.X)]

    # The residuals of X and P̃ enter ℰ weighted by the dual solutions.
    dual_cross = solve(big.adjoint, G, gamma, small.adjoint, tolerance=_DUAL_TOLERANCE)
    mixed = defect_A.T @ dual_cross.X
    for small_N, defect_N in zip(small.N, defects_N, strict=True):
        mixed += weight * (small_N.T @ (dual_cross.X.T @ defect_N)).T
    dual_drive = (H + H.T) / 2 + mixed + mixed.T
    dual_P = solve(small.adjoint, dual_drive, gamma, tolerance=_DUAL_TOLERANCE)
    if dual_cross.residual > 1e-2 * norm(G) or dual_P.residual > 1e-2 * norm(dual_drive):
        raise SolverError("the equations for its H2 error did not converge.")
    rows, columns = big.weights[:, None], small.weights
    uncertainty = 4 * norm(rows * dual_cross.X * columns) * cross.weighted_residual
    uncertainty += 2 * norm(columns[:, None] * dual_P.X * columns) * P.weighted_residual
    defects, partners = abs(np.hstack([defect_A, defect_B])), abs(np.hstack([cross.X, defect_B]))
    summands = np.sum(abs(Q) @ defects * partners) + np.sum(abs(H * P.X)) + sum(map(abs, terms))
    uncertainty += 4 * EPS * summands

    # Rounding in the defects and in the Schur forms acts like a perturbation of the model.
    sizes = np.sqrt(abs(P.X.diagonal()))
    spread = V * sizes
    drift = big.error @ (abs(V) @ sizes) + abs(V) @ (small.error @ sizes)
    noise = norm(abs(V) @ abs(rom.B)) + sum(norm(magnitude(N, spread)) for N in big.N) / gamma
    rounding = perturbation_effect(full, drift, EPS * noise) + EPS * norm(full.C) * norm(spread)

    result = math.sqrt(max(sum(terms), 0) + uncertainty) + rounding
    if not math.isfinite(result):
        raise SolverError("its H2 error overflows.")
    return result


def perturbation_effect(full: Gramians, drift: Array | float, noise: float) -> float:
    """Return the output's H2 change from perturbations: `drift` in x', and `noise` in B and N x.

    `drift` bounds each entry of the perturbation w, or else its norm. With the certificate X,
    ‖W x‖ ≤ 2‖W⁻¹X w‖ and ‖y‖² ≤ 2‖W x‖‖W⁻¹Q w‖: a fast state may drift more than a slow one.
    """
    observability, weights = full.observability, full.dynamics.weights
    Q, X = observability.upper_Q, observability.certificate
    assert X is not None
    if np.ndim(drift):
        drifted = norm(abs(Q) @ drift / weights) * norm(abs(X) @ drift / weights)
    else:
        drifted = norm(Q) * observability.gain * float(drift) ** 2
    return 2 * (math.sqrt(drifted) + math.sqrt(norm(Q)) * noise)
