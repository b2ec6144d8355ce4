"""Settles frames, orders and the B subsystem's Gramian together, as each depends on the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Protocol

from numerics.common.arrays import norm
from numerics.common.progress import one_stage
from numerics.errors import GammaError, OrderError, SolverError, UnstableSystemError
from numerics.evidence.factors import Factors, log, papers_factors
from numerics.gramians.dense_or_sparse import path_of
from numerics.problem.frame import Frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Recipe
from numerics.reductors.balanced.choices import (
    Choice,
    Choices,
    affordable_lmi_order,
    b_recipes,
    choices_in,
)
from numerics.search.frames.estimate import BoundEstimator
from numerics.search.frames.fine_rom import FineRom
from numerics.search.frames.gramian_choice import (
    better_gramian,
    costly_lmi,
    with_recipe,
    with_small_lmi,
)
from numerics.search.frames.orders import below, trimmed, with_orders
from numerics.search.reference import ReferenceNorm, reference_from
from numerics.search.request import Request

_PLAIN = Recipe("bt")
# Tuning never closes a gap of this much in log(bound).
_OUT_OF_REACH = 7.0
# The frames that a search tries, about, which only the progress bar needs.
_USUAL_TRIES = 8
# On a large model, another frame must lower the bound by this much to be worth its Gramians.
_WORTH_A_SOLVE = math.log(1.1)
# The surrogate's error is lowered from the first share of a bound to the second, as logarithms.
_ERROR_SHOWS, _ERROR_HIDES = math.log(0.2), math.log(0.04)


class Frames(Protocol):
    """A set of frames to choose from: the paper's, one for each γ, or those of a range."""

    subject: str
    """What is searched for, in words that fit into a sentence."""
    open: list[Subsystem]
    """The subsystems whose frame is to be searched for."""
    start: dict[Subsystem, Frame]
    """Frames in which the Gramians exist."""

    def factors(self, frame: Frame, /) -> Factors:
        """Return what the request's input multiplies a ROM's constants by, in this frame."""

    def expected_factors(self, frame: Frame, /) -> Factors:
        """Return the factors that a search from this start can expect to reach."""

    def unit_factors(self, frame: Frame, /) -> Factors:
        """Return the factors for an input of unit size, which is used in place of a zero one."""

    def minimise(
        self, subsystem: Subsystem, log_bound: Callable[[Frame], float], near: Frame | None
    ) -> Frame:
        """Return the frame with the least bound, found by small steps if `near` is given."""


@dataclass(frozen=True)
class Tuned:
    choices: Choices
    reference: ReferenceNorm | None
    """None if all orders are given, as it is not needed then."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    """A warning if the LMI Gramian suits the system badly."""


def tune(request: Request, frames_of: Callable[[Request], Frames]) -> Tuned:
    """Return the tuned choices. The Gramians are refined while their error shows in the bound."""
    for _ in range(2):
        tuning = _Tuning(request, frames_of(request))
        try:
            tuned = tuning.run()
        except OrderError:
            if tuning.is_finest(tuning.start):
                raise
            break
        if not (surrogate_errors := tuning.lower_surrogate_errors(tuned.choices)):
            return tuned
        request = replace(
            request, surrogate_errors={**request.surrogate_errors, **surrogate_errors}
        )
    finest = replace(request, surrogate_errors=dict.fromkeys(request.orders, 0.0))
    return _Tuning(finest, frames_of(finest)).run()


class _Tuning:
    """One pass of `tune`, at one accuracy of the Gramians.

    `_exact` gives the system's own bounds, and `_estimator` those of a fine ROM in its place.
    """

    def __init__(self, request: Request, frames: Frames) -> None:
        self._request, self._frames, system = request, frames, request.system
        self._couplings = sum(system.bilinear_inputs)
        self._b_recipes = [] if system.B is None else b_recipes(request.settings, self._couplings)
        self._notes: list[str] = []
        self.start = {
            name: replace(choice, frame=frames.start[name])
            for name, choice in choices_in(system, request.settings).items()
        }
        request.balance_all(frames.start)
        self._reference, targets = None, {}
        if request.open_orders:
            self._reference = reference_from(request.store, request.scenario, self.start)
            tolerance = request.criterion.tolerance
            targets = {
                group: log(tolerance * size) for group, size in self._reference.sizes.items()
            }
        self._exact = self._estimator = BoundEstimator(
            {name: partial(request.balanced, name) for name in self.start},
            frames.factors,
            norm(request.scenario.initial_weights),
            targets,
            request.open_orders,
            request.is_unstable if request.is_cautious else None,
        )

    def run(self) -> Tuned:
        choices = self._searched(self.start) if self._frames.open else self.start
        if len(self._b_recipes) > 1:
            choices = with_orders(self._estimator, choices)
            choices, note = better_gramian(
                self._estimator, choices, self._b_recipes[1], self._retuned
            )
            self._notes.append(note)
        choices = self._with_first_frames(choices)
        choices = {name: self._feasible(name, choice) for name, choice in choices.items()}
        choices = trimmed(self._exact, with_orders(self._exact, choices))
        if excess := self._exact.excess(choices):
            choices = self._best_effort(choices, excess)
        warnings = costly_lmi(self._exact, choices) if self._couplings else ()
        return Tuned(choices, self._reference, tuple(self._notes), warnings)

    def is_finest(self, choices: Choices) -> bool:
        gramians = self._request.store.gramians
        return all(gramians.is_finest(name, choice.frame) for name, choice in choices.items())

    def lower_surrogate_errors(self, choices: Choices) -> dict[Subsystem, float]:
        """Return a lower surrogate error for each subsystem whose bound it holds back."""
        surrogate_errors: dict[Subsystem, float] = {}
        if (excess := self._exact.excess(choices)) > _OUT_OF_REACH:
            return surrogate_errors
        for name, choice in choices.items():
            if self.is_finest({name: choice}):
                continue
            full_order = replace(choice, recipe=_PLAIN, order=self._request.system.n)
            log_share = self._exact.log_bound(name, full_order) - self._exact.log_bound(
                name, choice
            )
            if log_share > _ERROR_SHOWS:
                fall = math.exp(_ERROR_HIDES - log_share - excess)
                realisation = self._request.balanced(name, choice.frame).realisation
                surrogate_errors[name] = (
                    fall * realisation.surrogate_error / (realisation.gramians.h2_norm or math.inf)
                )
        return surrogate_errors

    def _searched(self, start: Choices) -> Choices:
        """Return the choices from a search on fine ROMs, which takes the quickest recipe first."""
        request, frames = self._request, self._frames
        expected_factors = replace(self._exact, factors=frames.expected_factors)
        first = with_orders(expected_factors, with_recipe(start, _PLAIN))
        sources = dict(self._exact.sources)
        for name in frames.open:
            frame, order = start[name].frame, first[name].order
            fine = FineRom(sources[name](frame), frame, request.system.bilinear_inputs, order)
            sources[name] = fine.balanced
        self._estimator = replace(self._exact, sources=sources)
        choices = self._alternated(first, frames.open)
        if self._b_recipes and self._b_recipes[0] != _PLAIN:
            return self._retuned(with_recipe(choices, self._b_recipes[0]))
        return choices

    def _alternated(
        self, choices: Choices, names: list[Subsystem], nearby: bool = False
    ) -> Choices:
        """Return frames and orders that suit each other. Two rounds settle both."""
        for again in (False, True):
            choices = {
                name: self._with_best_frame(name, choice, nearby or again)
                if name in names
                else choice
                for name, choice in choices.items()
            }
            before, choices = choices, with_orders(self._estimator, choices)
            names = [name for name in names if abs(choices[name].order - before[name].order) > 1]
        return choices

    def _retuned(self, choices: Choices) -> Choices:
        """Return the frame and the orders that suit a new recipe for the B subsystem."""
        if choices["B"].recipe.hankel and "B" in self._frames.open:
            fitted = with_orders(self._estimator, choices)
            is_far = abs(fitted["B"].order - choices["B"].order) > 1
            return self._alternated(fitted if is_far else choices, ["B"], nearby=True)
        return with_orders(self._estimator, choices)

    def _with_best_frame(self, name: Subsystem, choice: Choice, nearby: bool) -> Choice:
        """Return the choice with the frame that gives the least bound at its order."""
        recipe, frames = choice.recipe.quick(), self._frames
        if recipe.hankel and self._couplings:
            recipe = with_small_lmi(recipe, choice.order)
            if recipe.hankel and recipe.hankel.cap > affordable_lmi_order(self._couplings) - 10:
                note = f"{frames.subject} of the B subsystem was tuned with the Lyapunov Gramian."
                self._notes.append(note.replace("the frame", "The frame"))
                return choice
        # A zero input or v0 has the bound 0 in any frame, so one of unit size is used.
        estimator = replace(self._estimator, initial_size=1.0)
        if frames.factors(choice.frame).l2 == -math.inf:
            estimator = replace(estimator, factors=frames.unit_factors)

        stage, tried = f"Searching for {frames.subject} of the {name} subsystem", count()

        def log_bound(frame: Frame) -> float:
            with one_stage(stage, 1 - math.exp(-next(tried) / _USUAL_TRIES)):
                return estimator.attempted({name: Choice(recipe, frame, choice.order)})

        frame = frames.minimise(name, log_bound, choice.frame if nearby else None)
        return replace(choice, frame=frame)

    def _with_first_frames(self, choices: Choices) -> Choices:
        """Return the choices, with a large model's first frame unless another saves much."""
        store, estimator = self._request.store, self._estimator
        if path_of(store.system, store.path) == "dense":
            return choices
        for name in self._frames.open:
            # The estimator is no finer than a twentieth of the order.
            spare = choices[name].order // 20 if name in estimator.open_orders else 0
            frame, order = self.start[name].frame, choices[name].order + spare
            stay = {**choices, name: replace(choices[name], frame=frame, order=order)}
            if choices[name].recipe.hankel or estimator.excess(stay):
                continue
            gain = estimator.log_bound(name, stay[name]) - estimator.log_bound(name, choices[name])
            if gain < _WORTH_A_SOLVE:
                choices = stay
        return choices

    def _feasible(self, name: Subsystem, choice: Choice) -> Choice:
        """Return the choice, or a fallback if its frame or its order fails on the full system."""
        fallback = replace(choice, frame=self.start[name].frame)
        try:
            balanced = self._request.balanced(name, choice.frame)
            if name not in self._exact.open_orders:
                balanced.require_order(choice.recipe, choice.order)
        except (GammaError, SolverError, OrderError, UnstableSystemError):
            if choice != fallback:
                return self._feasible(name, fallback)
            if name == "B" and choice.recipe != self._b_recipes[0]:
                return self._feasible(name, replace(choice, recipe=self._b_recipes[0]))
            raise
        # The fine ROM does not see the surrogate error, which can grow fast as γ falls.
        if max(choice.frame.gamma) < max(fallback.frame.gamma):
            plain = [
                self._exact.log_bound(name, replace(c, recipe=_PLAIN)) for c in (choice, fallback)
            ]
            if plain[0] > plain[1] + 2:
                return self._feasible(name, fallback)
        return choice

    def _best_effort(self, choices: Choices, excess: float) -> Choices:
        """Return orders below n for a missed tolerance.

        If the bound is above ‖y‖, they are chosen as if its factor exp(γ²‖u⁰‖²/2) were 1.
        """
        request, scenario = self._request, self._request.scenario
        if excess > -log(request.criterion.tolerance) and not scenario.is_for_all_time:
            plain = papers_factors(0.0, scenario, request.system.bilinear_inputs)
            choices = with_orders(replace(self._exact, factors=lambda _: plain), choices)
        return below(request.system.n, choices, request.open_orders)
