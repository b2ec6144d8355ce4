"""Bound and error against the order."""

import math
from collections.abc import Sequence

import numpy as np

from numerics.common.progress import Progress, one_stage
from numerics.errors import OrderError
from numerics.linalg.solvers import computing
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Method, Settings, with_orders
from numerics.reducer import Reducer
from numerics.results.result import Study
from numerics.search.request import Request
from numerics.search.strategies import best_result
from numerics.studies.outcomes import Outcome, PartChoice, is_by_papers_method, outcomes_of
from numerics.studies.points import OnPoint, StudyPoints

_MOST_DEFAULT_ORDERS = 24


def order_study(
    reducer: Reducer,
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    orders: Sequence[int] | None = None,
    methods: Sequence[Method] = ("bt", "spa"),
    simulate: bool = True,
    progress: Progress | None = None,
    on_point: OnPoint | None = None,
) -> Study:
    """Return bound and error against the order, in the frames that `settings` resolve to.

    An order above a subsystem's rank is left out, as is SPA with B's Lyapunov Gramian.
    A measured ROM, or one proved at the corners, has one method. `on_point` gets each point as it
    is done.

    Raises:
        InputError: an order or method is not valid; and whatever `Reducer.reduce` raises.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> study = order_study(Reducer(heat.system), heat.scenario, orders=[2, 4], methods=["bt"])
    >>> [(point.order, point.error <= point.bound) for point in study.points if point.part == "B"]
    [(2, True), (4, True)]
    """
    with computing(progress, reducer.system.n):
        result = reducer.reduce(scenario, settings, measure=False)
        if orders is None:
            roms = result.rom.subsystems.values()
            top = max(
                min(max(16, rom.order * 3 // 2), len(rom.hsv) or reducer.system.n) for rom in roms
            )
            orders = np.unique(
                np.linspace(1, top, _MOST_DEFAULT_ORDERS).round().astype(int)
            ).tolist()
        points = StudyPoints(reducer, result, simulate, max, on_point)
        for k, order in enumerate(orders):
            variant = with_orders(result.resolved, dict.fromkeys(result.rom.subsystems, order))
            with one_stage(f"Order {order}", k / len(orders)):
                if is_by_papers_method(result):
                    points.add(outcomes_of(points.store, variant, methods, skip_high_orders=True))
                else:
                    points.add(_projected(Request(points.store, result.scenario, variant)))
        if not points.found:
            largest = max(len(rom.hsv) or rom.order for rom in result.rom.subsystems.values())
            raise OrderError(
                "These orders and methods give no ROM. The largest order is "
                f"{largest}, and SPA on the B subsystem needs the LMI Gramian."
            )
    return Study(variable="order", points=tuple(points.found))


def _projected(request: Request) -> list[Outcome]:
    """Return the outcome at one order, for a ROM that balancing did not make."""
    try:
        rom = best_result(request).rom
    except OrderError:
        return []
    choices = {
        name: PartChoice(part.method, part.order, math.nan, None)
        for name, part in rom.subsystems.items()
    }
    return [Outcome(choices, rom)]
