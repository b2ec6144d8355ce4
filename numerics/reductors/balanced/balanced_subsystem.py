"""One subsystem, balanced in one frame, and its ROMs with the constants of their bounds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import OrderError, SolverError
from numerics.problem.methods import METHODS
from numerics.problem.settings import LmiObjective, LmiSolver, Method, Subsystem
from numerics.reductors.balanced import certified
from numerics.reductors.balanced.balancing import Realisation
from numerics.reductors.balanced.certified import Certified
from numerics.reductors.balanced.truncation import Reduced, ReductionTask, above_rank


@dataclass(frozen=True)
class Hankel:
    """The request for the bound 2 Σ σ_i, and how its LMI is solved if there is one."""

    cap: int = 0
    """The largest order of the model that the LMI is solved for."""
    objective: LmiObjective = "balanced"
    solver: LmiSolver = "builtin"


@dataclass(frozen=True)
class Recipe:
    """How a ROM is made, apart from its γ and order. Without `hankel` its bound is √ℰ."""

    method: Method
    hankel: Hankel | None = None

    def quick(self) -> "Recipe":
        """Return a recipe that is instant at every order, and whose bound is no better."""
        if METHODS[self.method].is_iterative:
            return Recipe("bt")
        if self.hankel and self.hankel.objective == "tight":
            return replace(self, hankel=replace(self.hankel, objective="balanced"))
        return self


@dataclass(frozen=True, eq=False)
class Candidate:
    """A ROM in the frame's balanced states, with the constants of its bound."""

    reduced: Reduced
    """Its bases are in the realisation's states."""
    hsv: Array
    l2: float
    """The constant of ‖u‖_L2."""
    h2: float
    """The constant of ‖v0‖ or of ‖u‖_L1."""
    stable: bool
    no_bound_reason: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class BalancedSubsystem:
    """A balanced subsystem, which makes and keeps its ROMs of any method and order.

    `metric` gives Vᵀ V in the user's states for some leading states. Only `trace` needs it.
    """

    def __init__(
        self, subsystem: Subsystem, realisation: Realisation, metric: Callable[[int], Array]
    ) -> None:
        self.subsystem, self.realisation, self.metric = subsystem, realisation, metric
        self._or_gamma = ", or a larger γ" if realisation.model.N else ""
        self.certificates: dict[Hankel, Certified] = {}
        self._failures: dict[Hankel, str] = {}
        self._candidates: dict[tuple[Recipe, int], Candidate] = {}

    def largest_order(self, recipe: Recipe) -> int:
        if recipe.hankel and self.realisation.model.N:
            return certified.pre_reduction_order(self.realisation, recipe.hankel.cap)
        return self.realisation.model.order

    def reduced(self, recipe: Recipe, r: int) -> Candidate:
        """Return the ROM of order r with the constants of its bound. It is kept for next time."""
        checkpoint()
        if (recipe, r) not in self._candidates:
            self.require_order(recipe, r)
            made = self._with_hankel_bound if recipe.hankel else self._with_h2_bound
            candidate = made(recipe, r)
            hsv = candidate.hsv
            if r < len(hsv) and hsv[r] > (1 - 1e-8) * hsv[r - 1]:
                tie = (
                    f"Order {r} cuts the {self.subsystem} subsystem between equal Hankel singular "
                    "values, so the ROM is not unique and may be unstable. Choose another order."
                )
                candidate = replace(candidate, warnings=(*candidate.warnings, tie))
            self._candidates[recipe, r] = replace(
                candidate,
                notes=self.realisation.notes + candidate.notes,
                warnings=self.realisation.warnings + candidate.warnings,
            )
        return self._candidates[recipe, r]

    def estimated(self, recipe: Recipe, r: int) -> tuple[float, float]:
        """Return about what `reduced` would give as `l2` and `h2`, without making a ROM."""
        if recipe.hankel and self.realisation.hsv[0]:
            with suppress(SolverError):
                source = self._certified(recipe.hankel, r)
                return source.tail(r), source.surrogate_error
        return 0.0, float(self.realisation.estimates[r])

    def require_order(self, recipe: Recipe, r: int) -> None:
        largest, rank = self.largest_order(recipe), self.realisation.model.order
        if r <= largest:
            return
        if recipe.hankel and (largest == recipe.hankel.cap < rank or r <= rank):
            is_capped = largest == recipe.hankel.cap
            cause = "its cap" if is_capped else "the states above 1e-11 of the strongest"
            or_raise = ", raise the cap," if is_capped else ""
            raise OrderError(
                f"Order {r} is above the order of the B subsystem's LMI, which is {cause}. The "
                f"largest order is {largest}: choose at most that"
                f"{or_raise} or use BT with the Lyapunov Gramian."
            )
        raise above_rank(self.subsystem, r, largest)

    def _by_method(self, method: Method, r: int, source: Certified | None = None) -> Reduced:
        model = (source or self.realisation).model
        reduced: Reduced = METHODS[method].apply(
            ReductionTask(self.subsystem, model, r, self.realisation)
        )
        if source:
            return replace(reduced, V=source.V @ reduced.V, W=source.W @ reduced.W)
        return reduced

    def _with_h2_bound(self, recipe: Recipe, r: int) -> Candidate:
        """Return the ROM with the constant √ℰ of the paper's Lemma 4.2."""
        realisation = self.realisation
        reduced = self._by_method(recipe.method, r)
        gramians, reason = reduced.model.gramians(realisation.gamma), ""
        try:
            h2 = realisation.distance(gramians, reduced.V)
        except SolverError as error:
            h2, reason = math.inf, f"{error} Choose another order or method{self._or_gamma}."
        if reduced.has_input_terms:
            h2, reason = math.inf, "its method changes D or adds Equad, which √ℰ does not cover."
        return Candidate(
            reduced,
            realisation.hsv,
            0.0,
            h2,
            gramians.is_stable,
            reason,
            reduced.notes,
            reduced.warnings,
        )

    def _with_hankel_bound(self, recipe: Recipe, r: int) -> Candidate:
        """Return the ROM with the constant 2 Σ σ_i of the paper's Theorem 4.4."""
        realisation, hankel = self.realisation, recipe.hankel
        assert hankel
        if not realisation.hsv[0]:
            return self._with_h2_bound(Recipe("bt"), r)
        try:
            source = self._certified(hankel, r)
        except SolverError as error:
            reduced = self._by_method(recipe.method, r)
            reason = (
                f"{error} Use the builtin LMI solver, a larger γ, or BT without the LMI."
                if realisation.model.N
                else "double precision does not resolve this system's Gramians."
            )
            stable = reduced.model.gramians(realisation.gamma).is_stable
            return Candidate(reduced, realisation.hsv, math.inf, math.inf, stable, reason)
        reduced = self._by_method(recipe.method, r, source)
        is_linear = not realisation.model.N
        note = (
            "The system is linear, so the Lyapunov Gramian gives the bound 2 Σ σ_i."
            if is_linear
            else f"The LMI was solved for a pre-reduced model of order {source.model.order}, "
            "and its solution verified."
        )
        return Candidate(
            reduced,
            realisation.hsv if is_linear else source.sigma,
            source.tail(r),
            source.surrogate_error,
            reduced.model.gramians(realisation.gamma).is_stable,
            notes=(note,),
            warnings=source.warnings,
        )

    def _certified(self, hankel: Hankel, r: int) -> Certified:
        """Return the model with verified Gramians. It is kept, and so is a failure to find it."""
        realisation = self.realisation
        if hankel.objective == "tight":
            start = self._certified(replace(hankel, objective="balanced"), r)
            return certified.tighten(realisation, start, r, hankel.solver)
        if hankel in self._failures:
            raise SolverError(self._failures[hankel])
        if hankel not in self.certificates:
            order = certified.pre_reduction_order(realisation, hankel.cap)
            W = self.metric(order) if hankel.objective == "trace" else np.eye(order)
            try:
                self.certificates[hankel] = (
                    certified.certify_lmi(realisation, order, W, hankel.solver)
                    if realisation.model.N
                    else certified.certify_linear(realisation)
                )
            except SolverError as error:
                self._failures[hankel] = str(error)
                raise
        return self.certificates[hankel]
