"""Simulates a study's ROMs, and collects their bounds and errors as points."""

import math
from collections.abc import Callable, Iterable, Iterator

from numerics.common.progress import one_stage
from numerics.errors import SolverError
from numerics.problem.criterion import Criterion
from numerics.problem.settings import Part, Subsystem
from numerics.reducer import Reducer, stores_of
from numerics.results.result import Result, StudyPoint
from numerics.results.rom import subsystems_of, without_bound
from numerics.search.penalised import NOT_PROVED
from numerics.simulation import Response, compare_responses
from numerics.simulation import simulate as simulate_model
from numerics.studies.outcomes import Outcome

OnPoint = Callable[[StudyPoint], None]


class Sheet:
    def __init__(
        self,
        reducer: Reducer,
        result: Result,
        simulate: bool,
        combine_orders: Callable[[Iterable[int]], int],
        on_point: OnPoint | None,
    ) -> None:
        stores, weights = stores_of(reducer), result.rom.output_weights
        store, imposed = stores.for_request(result.scenario, Criterion.of(result.resolved))
        self.store, self._is_exact = store.weighted(weights), imposed.is_exact
        self._scenario = self.store.finite(result.scenario)
        self._full: Response | None = (
            stores.given.weighted(weights).response(self._scenario) if simulate else None
        )
        self._combine_orders, self._on_point = combine_orders, on_point
        self.points: list[StudyPoint] = []

    def add(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            for point in self._points(outcome) if outcome.places else ():
                self.points.append(point)
                if self._on_point:
                    self._on_point(point)

    def _points(self, outcome: Outcome) -> Iterator[StudyPoint]:
        system = self.store.system
        rom = outcome.rom if self._is_exact else without_bound(outcome.rom, NOT_PROVED)
        scenario = self._scenario if rom.q else self._scenario.fitted(system.m, 0)
        bound, compared, failed_run = rom.bound(scenario), {}, ""
        if self._full and rom.subsystems:
            try:
                with one_stage("Simulating the reduced models"):
                    compared = compare_responses(self._full, simulate_model(rom, scenario)).parts
            except SolverError as error:
                failed_run = str(error)
        members: dict[Part, list[Subsystem]] = {name: [name] for name in outcome.places}
        if len(outcome.places) == len(subsystems_of(system)):
            members["total"] = list(outcome.places)
        if rom.joint:
            members = {"total": ["joint"]}
        for part, names in members.items():
            places = [outcome.places[name] for name in names]
            reasons = [
                place.failure or rom.subsystems[name].no_bound_reason
                for name, place in zip(names, places, strict=True)
            ]
            gammas, measured = {place.gamma for place in places}, compared.get(part)
            yield StudyPoint(
                part=part,
                method=places[0].method,
                order=self._combine_orders(place.order for place in places),
                gamma=gammas.pop() if len(gammas) == 1 else math.nan,
                bound=math.inf if any(reasons) else bound.of(part),
                error=measured.error if measured else math.nan,
                norm=measured.norm if measured else math.nan,
                floor=measured.floor if measured else math.nan,
                note=next(filter(None, reasons), failed_run),
                frame=places[0].frame if len(places) == 1 else None,
            )
