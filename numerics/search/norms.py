"""The strategy for a linear system whose tolerance is in a system norm, such as H∞."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from numerics.common.figures import per_cent
from numerics.common.progress import report
from numerics.errors import InputError, OrderError, SolverError, TooLargeError, UnstableSystemError
from numerics.evidence.norm_bound import NormBound
from numerics.gramians.surrogate import FINEST, Accuracy
from numerics.linalg.norms import NORMS, WHOLE_AXIS
from numerics.problem.frame import papers_frame
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Subsystem, with_orders
from numerics.reductors.balanced.balanced_subsystem import Candidate, Recipe
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.reductors.corners import NotProvableError
from numerics.reductors.linear.family import Family, LinearRom, Measure
from numerics.reductors.linear.from_gramians import GramianSurrogates
from numerics.reductors.linear.from_residuals import ResidualSurrogates
from numerics.reductors.order_search import smallest_order
from numerics.results.bases import Bases
from numerics.results.result import Analysis, Result
from numerics.results.rom import SubsystemRom, whole_rom
from numerics.search.outcome import Unsuited, result_of
from numerics.search.request import Request
from numerics.search.store import Store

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
class _Found:
    family: Family
    measure: Measure
    method: Method
    rom: LinearRom

    @property
    def reference(self) -> float:
        return self.family.reference(self.measure)

    @property
    def is_sharp(self) -> bool:
        """Whether the surrogate's error is too small to matter; the finest may be a bit above."""
        share = _SURROGATE_SHARE * (1.5 if self.family.surrogate.is_finest else 1)
        return self.family.surrogate_error(self.measure) <= share * self.rom.bound

    @property
    def assumption(self) -> str:
        return self.family.surrogate.assumption * (self.measure.norm is not NORMS["h2"])

    @property
    def relative(self) -> float:
        if not self.rom.bound:
            return 0.0
        return self.rom.bound / self.reference if self.reference else math.inf


def in_norm(request: Request) -> Result:
    """Return the smallest ROM whose error meets the tolerance in `Settings.norm`.

    The x0 subsystem has no input, so it is judged by the L2 norm of its free response.
    """
    settings, system = request.settings, request.system
    low, high = settings.band or WHOLE_AXIS
    measure = Measure(NORMS[settings.norm], (low, high))
    _require_suited(request, measure)
    analysis = _analysis(request, measure)
    asked: dict[Subsystem, tuple[Measure, Method]] = {
        "x0": (Measure(NORMS["h2"]), settings.x0_method),
        "B": (measure, settings.b_method),
    }
    found = {name: _search(request, name, *asked[name]) for name in request.orders}
    rom = whole_rom(system, {name: _users_rom(request, each) for name, each in found.items()}, None)
    orders = {name: part.order for name, part in rom.subsystems.items()}
    notes = (*_notes(request, found), *analysis.notes * found["B"].family.surrogate.is_estimated)
    result = result_of(request, rom, with_orders(settings, orders), None, notes)
    relative, b = max(each.relative for each in found.values()), found["B"]
    return replace(
        result,
        tolerance_met=relative <= settings.tolerance if request.open_orders else None,
        evidence="bound" if request.open_orders else None,
        relative_bound=relative,
        relative_to="norm",
        norm_bound=NormBound(
            norm=settings.norm,
            title=measure.norm.title,
            bound=b.rom.bound,
            reference=b.reference,
            band=settings.band,
            surrogate_error=b.family.surrogate_error(measure),
            is_estimated=b.family.surrogate.is_estimated,
            assumption=b.assumption,
        ),
    )


def _require_suited(request: Request, measure: Measure) -> None:
    system, title = request.system, measure.norm.title
    model, method, error = system.model, request.settings.b_method, None
    if any(model.bilinear_inputs) or any(model.quadratic_inputs):
        k = (np.array(model.bilinear_inputs) | model.quadratic_inputs).argmax()
        error = InputError(
            f"The {title} norm is for linear systems, and here the input {system.input_names[k]} "
            "multiplies the state or another input. Use the norm l2, with the range that the "
            "inputs stay in."
        )
    elif system.B is None:
        error = InputError(
            f"The {title} norm is that of the transfer function from the inputs, and this system "
            "has no B. Use the norm l2."
        )
    elif METHODS[method].adds_input_terms and not measure.allows_feedthrough:
        error = InputError(
            f"{method.upper()} changes the feedthrough D, so its error has no finite {title} norm. "
            "Use BT, the norm hinf, or a band that ends."
        )
    if error:
        raise Unsuited(str(error), error)


def _analysis(request: Request, measure: Measure) -> Analysis:
    """Return the system's analysis, or raise Unsuited if it is not stable."""
    try:
        return _by_gramians(request.store, request.store.path).projection.analyse()
    except UnstableSystemError as cause:
        pole = cause.eigenvalue or 0j
        rounding = ", which rounding cannot tell from 0" * (pole.real < 0)
        error = UnstableSystemError(
            f"The {measure.norm.title} norm is for stable systems, and A has an eigenvalue with "
            f"the real part {pole.real:.6g}{rounding}. Use the norm l2 with a finite horizon, or "
            "split off the modes that do not decay."
        )
        error.eigenvalue = pole
        raise Unsuited(str(error), error) from cause


def _search(request: Request, name: Subsystem, measure: Measure, method: Method) -> _Found:
    """Return the subsystem's ROM from the first source whose error hardly shows in the bound."""
    found, failures = list[_Found](), list[Exception]()
    for source in _sources(request, measure):
        try:
            found.append(_refined(request, source, name, measure, method))
        except (SolverError, OrderError) as error:
            failures.append(error)
            continue
        last = found[-1]
        if (last.is_sharp or last.family.surrogate.is_at_rounding) and not last.assumption:
            break
    if not found:
        raise failures[-1]
    best = min(
        found, key=lambda each: (bool(each.assumption), each.family.surrogate_error(measure))
    )
    if name == "B" and not best.reference:
        raise _lost_in_rounding(measure, best.family.surrogate_error(measure))
    return best


def _sources(request: Request, measure: Measure) -> Iterator[_Source]:
    """Yield the makers of surrogates. Residuals prove what low-rank Gramians only estimate."""
    store, n = request.store, request.system.n
    is_gain, is_sparse = measure.norm is NORMS["hinf"], _analysis(request, measure).path == "sparse"
    is_first = is_sparse and n <= _QUICKLY_FACTORED
    if is_gain and is_first:
        yield from _by_residuals(store)
    yield _by_gramians(store, store.path)
    if is_gain and not is_first:
        yield from _by_residuals(store)
    if is_sparse and store.path == "auto" and n <= _QUICKLY_DENSE:
        with suppress(TooLargeError):
            yield _by_gramians(store, "dense")


def _by_gramians(store: Store, path: str) -> GramianSurrogates:
    make = partial(GramianSurrogates, store.system, path, store.memory_limit)
    return store.remembered(f"{path} surrogates", None, make)


def _by_residuals(store: Store) -> list[ResidualSurrogates]:
    """Return that source, or none if the system is not dissipative."""

    def made() -> list[ResidualSurrogates]:
        with suppress(NotProvableError):
            return [ResidualSurrogates(store.system, store.memory_limit)]
        return []

    return store.remembered("residual surrogates", None, made)


def _refined(
    request: Request, source: _Source, name: Subsystem, measure: Measure, method: Method
) -> _Found:
    """Return the ROM from a surrogate that is fine enough, or else the source's finest."""
    order, tolerance, system = request.orders[name], request.settings.tolerance, request.system
    accuracy = Accuracy(order=order) if order else Accuracy(_SURROGATE_SHARE * tolerance / 10)
    D = system.D if name == "B" else np.zeros((system.p, system.q))
    while True:
        surrogate = source.surrogate(name, accuracy)
        shelf = f"{name} ROMs from source {id(source)}"
        family = request.store.remembered(shelf, surrogate, partial(Family, name, surrogate, D))
        if order and order > len(family.hsv) and not surrogate.is_finest:
            accuracy = FINEST
            continue
        report(f"The {measure.norm.title} error of the {name} subsystem")
        error, target = family.surrogate_error(measure), tolerance * family.reference(measure)
        if order or surrogate.is_finest or error <= _SURROGATE_SHARE * target:
            chosen = order or _smallest_order(family, measure, method, target)
            found = _Found(family, measure, method, family.rom(measure, method, chosen))
            if surrogate.is_finest or found.is_sharp:
                return found
            target = found.rom.bound - error
        accuracy = Accuracy(surrogate.accuracy * max(_SURROGATE_SHARE * target / error / 2, 1e-3))


def _lost_in_rounding(measure: Measure, error: float) -> Unsuited:
    where = " in this band" * (measure.band != WHOLE_AXIS)
    message = (
        f"The system's {measure.norm.title} norm is 0 to within the computation's error of "
        f"{error:.1e}. Either no input reaches an output{where}, or the rates are too far "
        "apart for double precision, as with a huge penalty. Use the norm l2, or take out the "
        "fastest modes."
    )
    return Unsuited(message, InputError(message))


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


def _users_rom(request: Request, found: _Found) -> SubsystemRom:
    """Return the ROM with the paper's constants, which hold for any input, in the band or not."""
    family, reduced, name = found.family, found.rom.reduced, found.family.subsystem
    whole = Measure(found.measure.norm if reduced.D is None else NORMS["hinf"])
    bound = found.rom.bound if whole == found.measure else family.bound(reduced, whole)
    is_gain, is_stable = whole.norm.input_norm == "l2", math.isfinite(bound)
    surrogate = family.surrogate
    caveat = f"The H∞ bound assumes that {surrogate.assumption}. The dense path would prove it."
    assumed = [caveat] if is_gain and surrogate.assumption else []
    candidate = Candidate(
        reduced,
        family.hsv,
        l2=bound if is_gain or not is_stable else 0.0,
        h2=0.0 if is_gain and is_stable else bound,
        stable=is_stable,
        no_bound_reason="" if is_stable else "the ROM is not stable. Choose another order.",
        notes=surrogate.notes + reduced.notes,
        warnings=(*surrogate.warnings, *assumed, *reduced.warnings),
    )
    choice = Choice(Recipe(found.method), papers_frame(1.0, request.system.m), len(reduced.model.A))
    rom = subsystem_rom(request.system, name, choice, candidate, None)
    gain: dict[str, Any] = {"bound_gain": bound} if is_gain and whole == found.measure else {}
    return replace(rom, bases=Bases(lambda: surrogate.lift(reduced.V, reduced.W)), **gain)


def _notes(request: Request, found: dict[Subsystem, _Found]) -> list[str]:
    b, notes = found["B"], []
    if request.system.D.any() and not b.measure.allows_feedthrough:
        notes.append(
            f"D makes the system's {b.measure.norm.title} norm infinite, so the tolerance is a "
            "share of its norm without D. The ROM has the same D."
        )
    if x0 := found.get("x0"):
        notes.append(
            "The initial state is no part of the transfer function. Its free response has a ROM of "
            f"its own, which errs by at most {x0.rom.bound:.3g} · ‖v0‖ in L2 for all time. That is "
            f"{per_cent(x0.relative, 2)} of the response's H2 norm, which the tolerance limits too."
        )
    return notes
