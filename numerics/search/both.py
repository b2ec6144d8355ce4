"""The strategies for a ROM whose bound and whose measured error both meet the tolerance."""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.linalg import norm

from numerics.errors import OrderError, SolverError
from numerics.evidence.measurement import Measurement
from numerics.problem.reductors import CORNER_PROOFS
from numerics.problem.settings import with_orders
from numerics.reductors.order_search import smallest_order
from numerics.results.result import Result
from numerics.results.rom import ReducedModel
from numerics.search import corners, proved
from numerics.search.measured import measured, measured_search
from numerics.search.outcome import Unsuited, achieved, meets_tolerance
from numerics.search.request import Request


def both_in_frame(request: Request) -> Result:
    """Return a frame's ROM, with its orders raised until the measured error is small enough."""
    settings = request.settings
    if settings.proof in CORNER_PROOFS:
        raise Unsuited("")
    has_papers_gamma = request.has_gamma and not (request.has_frames or request.scenario.range)
    is_papers = settings.proof == "paper" or has_papers_gamma
    prove = proved.in_papers_frame if is_papers else proved.in_range_frame
    first = prove(request)
    if not meets_tolerance(first):
        return first if request.open_orders else measured(request, first)
    parts, tried = first.rom.subsystems, list[Result]()

    @cache
    def at(*orders: int) -> Result:
        given = with_orders(first.resolved, dict(zip(parts, orders, strict=True)))
        result = prove(replace(request, settings=given))
        share = result.relative_bound
        if share is None:
            share = result.bound.total / (first.output_norm or np.inf)
        result = replace(result, relative_bound=share, output_norm=first.output_norm)
        tried.append(_judged(request, measured(request, result, thorough=True)))
        return tried[-1]

    def meets(*orders: int) -> bool:
        try:
            return meets_tolerance(at(*orders))
        except (OrderError, SolverError):
            return False

    least = np.array([part.order for part in parts.values()])
    ranks = [len(part.hsv) if name in request.open_orders else 0 for name, part in parts.items()]
    most = np.clip(ranks, least, np.maximum(least, request.system.n - 1 - least.sum() + least))

    def raised(by: int) -> list[int]:
        return list(map(int, np.minimum(least + by, most)))

    extra = smallest_order(lambda by: meets(*raised(by)), 0, int(max(most - least)), least=0)
    if extra is None:
        return min(tried, key=achieved, default=first)
    orders = raised(extra)
    for k in range(len(orders)):
        orders[k] = (
            smallest_order(
                lambda order: meets(*orders[:k], order, *orders[k + 1 :]),  # noqa: B023
                orders[k],
                orders[k],
                least=int(least[k]),
            )
            or orders[k]
        )
    return at(*orders)


def both_at_corners(request: Request) -> Result:
    """Return Galerkin ROMs on the proof's bases and on the directions that measurement adds.

    A larger space keeps the bound. Of a given order, the proof takes what it needs first.
    """
    settings = request.settings
    wants_frame = settings.proof != "auto" or request.has_frames or request.has_gamma
    if wants_frame and settings.proof not in CORNER_PROOFS:
        raise Unsuited("")
    prover, proof = corners.proved(request.with_orders({}))
    corners.require_useful(request, proof)
    accurate, measurement = _containing(request, proof.rom)
    orders, added = {}, {}
    for name, part in accurate.subsystems.items():
        assert part.bases
        own, order = proof.parts[name].order, request.orders[name] or part.order
        added[name] = part.bases.pair[0][:, own : max(order, own)]
        orders[name] = order - added[name].shape[1]
    if any(orders[name] != part.order for name, part in proof.parts.items()):
        proof = corners.proved(request.with_orders(orders))[1]
    result = corners.result_at_corners(request, prover, prover.enlarged(proof, added))
    result = replace(result, resolved=replace(result.resolved, goal="both"), advice=())
    if _is_same_rom(result.rom, accurate):
        notes = (*result.notes, measurement.summary)
        return _judged(request, replace(result, measurement=measurement, notes=notes))
    return _judged(request, measured(request, result, thorough=True))


def _containing(request: Request, rom: ReducedModel) -> tuple[ReducedModel, Measurement]:
    """Return the smallest ROM that is measured to be accurate and whose bases start with these."""
    store, criterion = request.store, request.criterion
    bases = {name: part.bases.pair[0] for name, part in rom.subsystems.items() if part.bases}
    search = measured_search(store, request.scenario, request.range, criterion.band)
    key = search, criterion.tolerance, request.settings.proof == "each-corner"
    return store.remembered("both", key, lambda: search.containing(criterion.tolerance, bases))


def _is_same_rom(first: ReducedModel, second: ReducedModel) -> bool:
    """Return whether two ROMs differ only by a change of their states, and by rounding."""
    for name, part in first.subsystems.items():
        other = second.subsystems[name]
        assert part.bases and other.bases
        for X, Y in zip(part.bases.pair, other.bases.pair, strict=True):
            outside = Y - X @ np.linalg.lstsq(X, Y)[0]
            if X.shape != Y.shape or np.any(norm(outside, axis=0) > 1e-7 * norm(Y, axis=0)):
                return False
    return True


def _judged(request: Request, result: Result) -> Result:
    """Return the result as the user's, with the tolerance applied to bound and measurement."""
    result = replace(result, settings=request.settings)
    if not request.open_orders:
        return result
    is_met = (result.relative_bound or 0) <= request.criterion.tolerance
    return replace(result, evidence="both" if result.measurement else "bound", tolerance_met=is_met)
