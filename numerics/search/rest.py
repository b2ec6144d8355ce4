"""Finds out whether the paper's two ROMs drift where the system rests in its initial state."""

from collections.abc import Iterator

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.figures import number
from numerics.common.progress import one_stage
from numerics.errors import SolverError
from numerics.evidence.wording import in_unit
from numerics.model.model import Model
from numerics.model.rest import cancelling
from numerics.problem.ranges import Range
from numerics.problem.scenario import Scenario
from numerics.results.result import Result
from numerics.search.request import Request
from numerics.simulation import simulate

# A drift below this share of the output is not worth a warning.
_LEAST_DRIFT = 1e-6


def drift_at_rest(request: Request, result: Result) -> Iterator[str]:
    """Yield a warning if the paper's two ROMs drift where the system rests."""
    system, scenario, rom = request.system, request.scenario, result.rom
    if not (rom.x0 and any(scenario.v0)) or request.criterion.is_system_norm:
        return
    x0 = system.model.X0 @ scenario.initial_weights
    inputs = request.store.remembered(
        "rest",
        (scenario.v0, scenario.range),
        lambda: resting_inputs(system.model, x0, scenario.range),
    )
    worst, output, at = 0.0, 0, np.empty(0)
    weights = np.array(result.settings.output_weights or [1.0])
    for u in inputs:
        held = Scenario(list(u), request.store.finite(scenario).horizon, scenario.v0)
        try:
            with one_stage("Checking that the ROM rests where the system rests"):
                response = simulate(rom, held)
        except SolverError:
            continue
        y = system.C @ x0 + system.D @ u
        drifts = abs(response.at(response.t) - y).max(axis=0) / (weights / weights.min())
        if drifts.max() > max(worst, _LEAST_DRIFT * abs(y).max()):
            worst, output, at = float(drifts.max()), int(drifts.argmax()), u
    if worst:
        yield (
            f"The system rests in its initial state at u = {', '.join(number(u, 4) for u in at)}, "
            f"but the ROM's output {system.output_names[output]} drifts there by "
            f"{in_unit(worst, system.output_units[output])}. A joint ROM holds the initial "
            "state exactly: choose it (--joint), or give a peak tolerance."
        )


def resting_inputs(model: Model, x: Array, box: Range | None) -> list[Array]:
    """Return inputs u with A x + Σ u_k N_k x + B u = 0: the lowest and the highest in the box."""
    terms = model.B + np.column_stack([N @ x for N in model.N])
    u = cancelling(terms, model.A @ x, norm(abs(model.A) @ abs(x)))
    if u is None or not box:
        return [] if u is None else [u]
    from scipy.optimize import linprog  # It is slow to import, and seldom needed.

    low, high = np.array(box).T
    scales = np.where(low < high, high - low, np.maximum(abs(low), 1.0))
    # All solutions are u + free · t. The columns are scaled, so that the rank is not the units'.
    lengths = np.linalg.norm(terms, axis=0)
    lengths[lengths == 0] = 1
    _, values, directions = np.linalg.svd(np.linalg.qr(terms / lengths, mode="r"))
    free = directions[np.sum(values > 1e-9 * values[0]) :].T / (lengths * scales)[:, None]
    free = np.column_stack([free / abs(free).max(axis=0), np.zeros(len(u))])
    room = np.concatenate([high - u, u - low]) / np.tile(scales, 2) + 1e-7
    found = (
        linprog(sign * free.sum(axis=0), np.vstack([free, -free]), room, bounds=(None, None))
        for sign in (1, -1)
    )
    return [np.clip(u + scales * (free @ each.x), low, high) for each in found if each.success]
