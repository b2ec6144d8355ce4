"""Chooses the surrogate and the order of a linear system's ROM, for a tolerance in a norm."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.progress import report
from numerics.errors import OrderError, SolverError, TooLargeError
from numerics.gramians.surrogate import FINEST, Accuracy
from numerics.linalg.norms import WHOLE_AXIS
from numerics.model.system import BilinearSystem
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Subsystem
from numerics.reductors.corners import NotProvableError
from numerics.reductors.linear.family import BandNorm, Family, LinearRom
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
    band_norm: BandNorm
    method: Method
    rom: LinearRom

    @property
    def reference(self) -> float:
        return self.family.reference(self.band_norm)

    @property
    def surrogate_error(self) -> float:
        return self.family.surrogate_error(self.band_norm)

    @property
    def is_sharp(self) -> bool:
        """Whether the surrogate's error is too small to matter; the finest may be a bit above."""
        share = _SURROGATE_SHARE * (1.5 if self.family.surrogate.is_finest else 1)
        return self.surrogate_error <= share * self.rom.bound

    @property
    def assumption(self) -> str:
        """What the bound assumes of the system. Only the surrogate's H∞ error needs any."""
        return "" if self.band_norm.norm.follows_from_h2 else self.family.surrogate.assumption

    @property
    def relative(self) -> float:
        if not self.rom.bound:
            return 0.0
        return self.rom.bound / self.reference if self.reference else math.inf


class LinearReductor:
    """Reduces a linear system. It keeps its surrogates, so that another order or norm is quick.

    Raises:
        UnstableSystemError: A is not stable.
    """

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self._system, self._path, self._memory_limit = system, path, memory_limit
        self._by_gramians = GramianSurrogates(system, path, memory_limit)
        self.analysis = self._by_gramians.projection.analyse()
        self._families: dict[tuple[_Source, Subsystem], Family] = {}

    def reduce(
        self,
        name: Subsystem,
        band_norm: BandNorm,
        method: Method,
        tolerance: float,
        order: int | None,
    ) -> Found:
        """Return the subsystem's ROM from the first source whose error hardly shows in the bound.

        Without an `order` it is the smallest that meets the tolerance.
        """
        found, failures = list[Found](), list[Exception]()
        for source in self._sources(band_norm):
            try:
                found.append(
                    last := self._refined(source, name, band_norm, method, tolerance, order)
                )
            except (SolverError, OrderError) as error:
                failures.append(error)
                continue
            if (last.is_sharp or last.family.surrogate.is_at_rounding) and not last.assumption:
                break
        if not found:
            raise failures[-1]
        return min(found, key=lambda each: (bool(each.assumption), each.surrogate_error))

    def _sources(self, band_norm: BandNorm) -> Iterator[_Source]:
        """Yield the sources of surrogates. Residuals prove what low-rank Gramians only estimate."""
        suits_residuals, is_sparse = (
            band_norm.norm.follows_from_hinf,
            self.analysis.path == "sparse",
        )
        is_first = is_sparse and self._system.n <= _QUICKLY_FACTORED
        if suits_residuals and is_first and self._by_residuals:
            yield self._by_residuals
        yield self._by_gramians
        if suits_residuals and not is_first and self._by_residuals:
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
        band_norm: BandNorm,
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
            report(f"The {band_norm.norm.title} error of the {name} subsystem")
            error, target = (
                family.surrogate_error(band_norm),
                tolerance * family.reference(band_norm),
            )
            if order or surrogate.is_finest or error <= _SURROGATE_SHARE * target:
                chosen = order or _smallest_order(family, band_norm, method, target)
                found = Found(family, band_norm, method, family.rom(band_norm, method, chosen))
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


def _smallest_order(family: Family, band_norm: BandNorm, method: Method, target: float) -> int:
    """Return the least order that meets the target, or else that comes within 10% of the best."""
    largest = len(family.hsv)

    def bound(order: int) -> float:
        try:
            return family.rom(band_norm, method, order).bound
        except SolverError:
            return math.inf

    # No ROM's H∞ error is below the next Hankel singular value; for other norms it is a guess.
    start = int(np.sum(family.hsv > target / (family.reference(band_norm) or 1) * family.hsv[0]))
    if METHODS[method].is_iterative:
        start = _smallest_order(family, band_norm, "bt", target)
    patience = 1 if METHODS[method].is_iterative else _PATIENCE
    low_orders = range(1, min(largest, _SCANNED_IN_BAND) + 1)
    is_erratic = band_norm.band != WHOLE_AXIS and not METHODS[method].is_iterative

    def least(target: float) -> int | None:
        if is_erratic and (order := next((r for r in low_orders if bound(r) <= target), None)):
            return order
        order = smallest_order(lambda r: bound(r) <= target, start, largest)
        return order and _lowered(order, lambda r: bound(r) <= target, patience)

    return least(target) or least(1.1 * bound(largest)) or largest


def _lowered(order: int, meets: Callable[[int], bool], patience: int) -> int:
    """Return the lowest order that meets, going down until `patience` orders in a row fail."""
    trial = order - 1
    while trial >= max(order - patience, 1):
        if meets(trial):
            order = trial
        trial -= 1
    return order
