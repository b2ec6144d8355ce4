"""The strategy that chooses the orders by the worst measured error, and that error of any ROM."""

import math
from dataclasses import dataclass, replace

from numerics.common.figures import per_cent
from numerics.errors import InputError, SolverError, UnstableSystemError
from numerics.evidence.measurement import Measurement
from numerics.problem.ranges import Range
from numerics.problem.scenario import Scenario, fingerprint
from numerics.problem.settings import Subsystem, with_orders
from numerics.reductors.balanced.algorithm import reduce_as_chosen
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.foreign_rom import bounded_in
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.empirical import MeasuredSearch
from numerics.results.result import Result
from numerics.results.rom import SubsystemRom, orders_of, whole_rom
from numerics.search.outcome import judged_by_measurement, result_of
from numerics.search.proved import best_choices
from numerics.search.reference import reference_of
from numerics.search.request import TINY, Request
from numerics.search.store import Store

# Beyond these, the search for a frame costs more than the whole measurement, so its ROMs stay out.
_MOST_STATES, _MOST_INPUTS = 3000, 8


@dataclass(frozen=True)
class _ProvedRoms:
    """The paper's ROMs of every order. They compete in the measurement, and carry their bounds."""

    gramians: GramianCache
    subsystem: Subsystem
    choice: Choice
    covered: Range | None

    @property
    def largest(self) -> int:
        balanced = self.gramians.balanced(self.subsystem, self.choice.frame)
        return balanced.largest_order(self.choice.recipe)

    def rom(self, order: int) -> SubsystemRom:
        choices = {self.subsystem: replace(self.choice.quick(), order=order)}
        return reduce_as_chosen(self.gramians, choices, self.covered).subsystems[self.subsystem]


def measured_search(
    store: Store, scenario: Scenario, box: Range, band: tuple[float, ...] | None = None
) -> MeasuredSearch:
    """Return the search for this problem. The store keeps the latest one."""

    def made() -> MeasuredSearch:
        finite = store.finite(scenario)
        ranged = Scenario(finite.inputs, finite.horizon, finite.v0, box, scenario.v0_range)
        n, fastest = store.system.n, band[1] if band else math.inf
        return MeasuredSearch(
            store.system,
            ranged,
            store.stability,
            store.memory_limit,
            n - 1 if n > TINY else 2 * n,
            fastest,
        )

    return store.remembered("measured", (fingerprint(scenario), box, scenario.v0_range, band), made)


def measured(request: Request, result: Result, *, thorough: bool = False) -> Result:
    """Return the result with its ROM's errors over the range, or with a note on why it has none.

    Unless it is `thorough`, the search is a short one that costs less than most proofs.
    """
    try:
        box, band = result.rom.range or request.range, request.criterion.band
        search = measured_search(request.store, request.scenario, box, band)
        measurement = search.measure(result.rom, request.criterion.tolerance, thorough=thorough)
    except (InputError, SolverError, UnstableSystemError) as error:
        return replace(result, notes=(*result.notes, f"The error was not measured. {error}"))
    return replace(result, measurement=measurement, notes=(*result.notes, measurement.summary))


def by_measurement(request: Request) -> Result:
    """Return the smallest ROM whose worst measured error meets the tolerance."""
    store, system, criterion = request.store, request.system, request.criterion
    search = measured_search(store, request.scenario, request.range, criterion.band)
    is_cheap = system.n <= _MOST_STATES and sum(system.bilinear_inputs) <= _MOST_INPUTS
    choices = best_choices(request) if is_cheap else {}
    proved = tuple(
        (name, _ProvedRoms(store.gramians, name, choice, request.scenario.range))
        for name, choice in choices.items()
    )
    found, measurement = search.reduce(criterion.tolerance, request.orders, proved)
    roms = {
        name: bounded_in(choices[name].frame, rom, store.gramians)
        if name in choices and rom.gamma is None
        else rom
        for name, rom in found.subsystems.items()
    }
    rom = whole_rom(system, roms, request.range)
    resolved = replace(with_orders(request.settings, orders_of(rom)), goal="measured")
    notes = (measurement.summary, measurement.stability.summary)
    result = result_of(request, rom, resolved, notes, reference_of(store, request.scenario, roms))
    result = replace(
        result,
        measurement=measurement,
        notes=(*result.notes, *result.bound.problems),
        warnings=(*_weak_outputs(request, measurement), *result.warnings),
    )
    return judged_by_measurement(request, result)


def _weak_outputs(request: Request, measurement: Measurement) -> tuple[str, ...]:
    """Return a warning if the tolerance is met only relative to the reference output."""
    is_hidden = measurement.worst <= request.criterion.tolerance < measurement.worst_own
    warning = (
        "The tolerance is not met relative to the faintest outputs: there the error reaches "
        f"{per_cent(measurement.worst_own, 2)} of the output itself. If those matter, lower the "
        "tolerance, or make the strongest load weaker."
    )
    return (warning,) if request.open_orders and is_hidden else ()
