"""Simulates a study's ROMs, and collects their bounds and errors as points."""

import math
from collections.abc import Callable, Iterable, Iterator

from numerics.common.progress import one_stage
from numerics.errors import SolverError
from numerics.problem.criterion import Criterion
from numerics.problem.settings import Part, Subsystem
from numerics.reducer import Reducer, stores_of
from numerics.results.result import Result, StudyPoint
from numerics.results.rom import without_bound
from numerics.search.penalised import NOT_PROVED
from numerics.simulation import Response, compare_responses
from numerics.simulation import simulate as simulate_model
from numerics.studies.outcomes import Outcome

OnPoint = Callable[[StudyPoint], None]


class StudyPoints:
    """The points of one study. `combine_orders` gives the order of a "total" point."""

    def __init__(
        self,
        reducer: Reducer,
        result: Result,
        simulate: bool,
        combine_orders: Callable[[Iterable[int]], int],
        on_point: OnPoint | None,
    ) -> None:
        stores, weights = stores_of(reducer), result.rom.output_weights
        self._subsystems = list(result.rom.subsystems)
        store, imposed = stores.for_request(result.scenario, Criterion.of(result.resolved))
        self.store, self._is_exact = store.weighted(weights), imposed.is_exact
        self._scenario = self.store.finite(result.scenario)
        self._full: Response | None = (
            stores.given.weighted(weights).response(self._scenario) if simulate else None
        )
        self._combine_orders, self._on_point = combine_orders, on_point
        self.found: list[StudyPoint] = []

    def add(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            for point in self._points(outcome) if outcome.choices else ():
                self.found.append(point)
                if self._on_point:
                    self._on_point(point)

    def _points(self, outcome: Outcome) -> Iterator[StudyPoint]:
        """Yield a point for each subsystem, and one for their sum if all are there."""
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
        members: dict[Part, list[Subsystem]] = {name: [name] for name in outcome.choices}
        members.pop("joint", None)  # It is the whole ROM, and so appears as "total".
        if list(outcome.choices) == self._subsystems:
            members["total"] = self._subsystems
        for part, names in members.items():
            choices = [outcome.choices[name] for name in names]
            reasons = [
                choice.failure or rom.subsystems[name].no_bound_reason
                for name, choice in zip(names, choices, strict=True)
            ]
            gammas, measured = {choice.gamma for choice in choices}, compared.get(part)
            yield StudyPoint(
                part=part,
                method=choices[0].method,
                order=self._combine_orders(choice.order for choice in choices),
                gamma=gammas.pop() if len(gammas) == 1 else math.nan,
                bound=math.inf if any(reasons) else bound.of(part),
                error=measured.error if measured else math.nan,
                norm=measured.norm if measured else math.nan,
                floor=measured.floor if measured else math.nan,
                note=next(filter(None, reasons), failed_run),
                frame=choices[0].frame if len(choices) == 1 else None,
            )
