"""Chooses the surrogate and the order of a linear system's ROM, for a tolerance in a norm."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.progress import report
from numerics.errors import OrderError, SolverError, TooLargeError
from numerics.gramians.surrogate import FINEST, Accuracy
from numerics.linalg.norms import NORMS, WHOLE_AXIS
from numerics.model.system import BilinearSystem
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Subsystem
from numerics.reductors.corners import NotProvableError
from numerics.reductors.linear.family import Family, LinearRom, Measure
from numerics.reductors.linear.from_gramians import GramianSurrogates
from numerics.reductors.linear.from_residuals import ResidualSurrogates
from numerics.reductors.order_search import smallest_order

# The surrogate is refined until its error is below this share of the bound.
_SURROGATE_SHARE = 0.03
# The error need not fall with every order, so this many lower orders must fail.
_PATIENCE = 4
# In a band it jumps about, as the band's Gramians give stable ROMs only at some orders.
_SCANNED_IN_BAND = 60
# Above this many states, the exact factors that the residuals need are the second choice.
_QUICKLY_FACTORED = 30_000
# Up to this many, the dense path takes over where the low-rank path falls short.
_QUICKLY_DENSE = 1500

_Source = GramianSurrogates | ResidualSurrogates


@dataclass(frozen=True, eq=False)
class Found:
    """A ROM, with the family that it is from and the norm that it was chosen in."""

    family: Family
    measure: Measure
    method: Method
    rom: LinearRom

    @property
    def reference(self) -> float:
        return self.family.reference(self.measure)

    @property
    def surrogate_error(self) -> float:
        return self.family.surrogate_error(self.measure)

    @property
    def is_sharp(self) -> bool:
        """Whether the surrogate's error is too small to matter; the finest may be a bit above."""
        share = _SURROGATE_SHARE * (1.5 if self.family.surrogate.is_finest else 1)
        return self.surrogate_error <= share * self.rom.bound

    @property
    def assumption(self) -> str:
        return self.family.surrogate.assumption * (self.measure.norm is not NORMS["h2"])

    @property
    def relative(self) -> float:
        if not self.rom.bound:
            return 0.0
        return self.rom.bound / self.reference if self.reference else math.inf


class LinearReductor:
    """It keeps its surrogates and their ROMs, so that another order or norm is quick.

    Raises:
        UnstableSystemError: A is not stable.
    """

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self._system, self._path, self._memory_limit = system, path, memory_limit
        self._by_gramians = GramianSurrogates(system, path, memory_limit)
        self.analysis = self._by_gramians.projection.analyse()
        self._families: dict[tuple[_Source, Subsystem], Family] = {}

    def reduce(
        self, name: Subsystem, measure: Measure, method: Method, tolerance: float, order: int | None
    ) -> Found:
        """Return the subsystem's ROM from the first source whose error hardly shows in the bound.

        Without an `order` it is the smallest that meets the tolerance.
        """
        found, failures = list[Found](), list[Exception]()
        for source in self._sources(measure):
            try:
                found.append(last := self._refined(source, name, measure, method, tolerance, order))
            except (SolverError, OrderError) as error:
                failures.append(error)
                continue
            if (last.is_sharp or last.family.surrogate.is_at_rounding) and not last.assumption:
                break
        if not found:
            raise failures[-1]
        return min(found, key=lambda each: (bool(each.assumption), each.surrogate_error))

    def _sources(self, measure: Measure) -> Iterator[_Source]:
        """Yield the makers of surrogates. Residuals prove what low-rank Gramians only estimate."""
        is_gain, is_sparse = measure.norm is NORMS["hinf"], self.analysis.path == "sparse"
        is_first = is_sparse and self._system.n <= _QUICKLY_FACTORED
        if is_gain and is_first and self._by_residuals:
            yield self._by_residuals
        yield self._by_gramians
        if is_gain and not is_first and self._by_residuals:
            yield self._by_residuals
        if is_sparse and self._by_dense_path:
            yield self._by_dense_path

    @cached_property
    def _by_residuals(self) -> ResidualSurrogates | None:
        with suppress(NotProvableError):
            return ResidualSurrogates(self._system, self._memory_limit)
        return None

    @cached_property
    def _by_dense_path(self) -> GramianSurrogates | None:
        if self._path == "auto" and self._system.n <= _QUICKLY_DENSE:
            with suppress(TooLargeError):
                return GramianSurrogates(self._system, "dense", self._memory_limit)
        return None

    def _refined(
        self,
        source: _Source,
        name: Subsystem,
        measure: Measure,
        method: Method,
        tolerance: float,
        order: int | None,
    ) -> Found:
        """Return the ROM from a surrogate that is fine enough, or else the source's finest."""
        accuracy = Accuracy(order=order) if order else Accuracy(_SURROGATE_SHARE * tolerance / 10)
        while True:
            family = self._family(source, name, accuracy)
            surrogate = family.surrogate
            if order and order > len(family.hsv) and not surrogate.is_finest:
                accuracy = FINEST
                continue
            report(f"The {measure.norm.title} error of the {name} subsystem")
            error, target = family.surrogate_error(measure), tolerance * family.reference(measure)
            if order or surrogate.is_finest or error <= _SURROGATE_SHARE * target:
                chosen = order or _smallest_order(family, measure, method, target)
                found = Found(family, measure, method, family.rom(measure, method, chosen))
                if surrogate.is_finest or found.is_sharp:
                    return found
                target = found.rom.bound - error
            factor = max(_SURROGATE_SHARE * target / error / 2, 1e-3)
            accuracy = Accuracy(surrogate.accuracy * factor)

    def _family(self, source: _Source, name: Subsystem, accuracy: Accuracy) -> Family:
        surrogate, known = source.surrogate(name, accuracy), self._families.get((source, name))
        if not (known and known.surrogate is surrogate):
            system = self._system
            D = system.D if name == "B" else np.zeros((system.p, system.q))
            self._families[source, name] = Family(name, surrogate, D)
        return self._families[source, name]


def _smallest_order(family: Family, measure: Measure, method: Method, target: float) -> int:
    """Return the least order that meets the target, or else that comes within 10% of the best."""
    largest = len(family.hsv)

    def bound(order: int) -> float:
        try:
            return family.rom(measure, method, order).bound
        except SolverError:
            return math.inf

    # No ROM's H∞ error is below the next Hankel singular value; for other norms it is a guess.
    start = int(np.sum(family.hsv > target / (family.reference(measure) or 1) * family.hsv[0]))
    if METHODS[method].is_iterative:
        start = _smallest_order(family, measure, "bt", target)
    low_orders = range(1, min(largest, _SCANNED_IN_BAND) + 1)
    is_erratic = measure.band != WHOLE_AXIS and not METHODS[method].is_iterative

    def least(target: float) -> int | None:
        if is_erratic and (order := next((r for r in low_orders if bound(r) <= target), None)):
            return order
        order = smallest_order(lambda r: bound(r) <= target, start, largest)
        trial, patience = (order or 0) - 1, 1 if METHODS[method].is_iterative else _PATIENCE
        while order and trial >= max(order - patience, 1):
            order, trial = trial if bound(trial) <= target else order, trial - 1
        return order

    return least(target) or least(1.1 * bound(largest)) or largest
