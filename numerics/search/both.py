"""The strategies for a ROM whose bound and whose measured error both meet the tolerance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from numerics.errors import OrderError, SolverError
from numerics.evidence.measurement import Measurement
from numerics.problem.reductors import CORNER_PROOFS
from numerics.problem.settings import Subsystem, with_orders
from numerics.reductors.order_search import smallest_order
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, orders_of
from numerics.search import corners, proved
from numerics.search.measured import measured, measured_search
from numerics.search.outcome import Unsuited, achieved, judged_by_bound, meets_tolerance
from numerics.search.request import Request

_Orders = dict[Subsystem, int]


def both_in_frame(request: Request) -> Result:
    """Return a frame's ROM, with its orders raised until the measured error is small enough."""
    if request.settings.proof in CORNER_PROOFS:
        raise Unsuited("")
    has_papers_gamma = request.has_gamma and not (request.has_frames or request.scenario.range)
    is_papers = request.settings.proof == "paper" or has_papers_gamma
    prove = proved.in_papers_frame if is_papers else proved.in_range_frame
    first = prove(request)
    if not meets_tolerance(first):
        return first if request.open_orders else measured(request, first)
    return _RaisedOrders(request, prove, first).smallest()


class _RaisedOrders:
    """The ROMs in the frames of `first`, at its orders and above, each proved and measured."""

    def __init__(self, request: Request, prove: Callable[[Request], Result], first: Result) -> None:
        self._request, self._prove, self._first = request, prove, first
        self._least = orders_of(first.rom)
        self._tried: dict[tuple[int, ...], Result] = {}

    def smallest(self) -> Result:
        """Return the smallest that meets the tolerance both ways, or else the most accurate."""
        least = self._least
        room = {name: self._room(name) for name in least}

        def raised(by: int) -> _Orders:
            return {name: least[name] + min(by, room[name]) for name in least}

        extra = smallest_order(lambda by: self._meets(raised(by)), 0, max(room.values()), least=0)
        if extra is None:
            return min(self._tried.values(), key=achieved, default=self._first)
        orders = raised(extra)
        for name in least:
            orders[name] = self._lowered(orders, name)
        return self._at(orders)

    def _room(self, name: Subsystem) -> int:
        """Return by how much an order may rise: up to its rank, and with the total below n."""
        if name not in self._request.open_orders:
            return 0
        to_rank = len(self._first.rom.subsystems[name].hsv) - self._least[name]
        return max(min(to_rank, self._request.system.n - 1 - self._first.rom.order), 0)

    def _lowered(self, orders: _Orders, name: Subsystem) -> int:
        """Return the least order of one subsystem that suffices beside the other's."""

        def meets(order: int) -> bool:
            return self._meets({**orders, name: order})

        order = orders[name]
        return smallest_order(meets, order, order, least=self._least[name]) or order

    def _meets(self, orders: _Orders) -> bool:
        try:
            return meets_tolerance(self._at(orders))
        except (OrderError, SolverError):
            return False

    def _at(self, orders: _Orders) -> Result:
        if (key := tuple(orders.values())) not in self._tried:
            request, first = self._request, self._first
            result = self._prove(replace(request, settings=with_orders(first.resolved, orders)))
            share = result.relative_bound
            if share is None:
                share = result.bound.total / (first.output_norm or np.inf)
            result = replace(result, relative_bound=share, output_norm=first.output_norm)
            self._tried[key] = _judged(request, measured(request, result, thorough=True))
        return self._tried[key]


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
    if _has_same_spans(result.rom, accurate):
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


def _has_same_spans(first: ReducedModel, second: ReducedModel) -> bool:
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
    assert result.relative_bound is not None
    result = judged_by_bound(request, result, result.relative_bound, result.relative_to)
    if request.open_orders and result.measurement:
        return replace(result, evidence="both")
    return result
