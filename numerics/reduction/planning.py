"""Fills in what the settings leave open: each γ, each order, and the B subsystem's Gramian."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from numerics.arrays import norm
from numerics.errors import GammaError, InputError, OrderError, SolverError
from numerics.progress import one_stage
from numerics.reduction.family import Candidate, Hankel, Recipe
from numerics.reduction.gamma_search import GammaRange
from numerics.reduction.orders import Curve, best_order, smallest_orders
from numerics.reduction.workspace import Families, Scout, Workspace
from numerics.scenario import Scenario
from numerics.settings import Settings, Subsystem
from numerics.system import BilinearSystem

_LMI_CAP = 60
_MOST_RAISES = 12


@dataclass(frozen=True)
class Choice:
    recipe: Recipe
    gamma: float
    order: int


Plan = dict[Subsystem, Choice]


def affordable_lmi_order(couplings: int) -> int:
    """The order at which one LMI takes about a second."""
    return 40 if couplings <= 2 else 30 if couplings <= 8 else 20


def b_recipes(settings: Settings, couplings: int) -> list[Recipe]:
    """The routes that the settings allow for the B subsystem, the cheaper first."""
    method, gramian = settings.b_method, settings.b_gramian
    if method == "birka":
        if gramian == "lmi":
            raise InputError("BIRKA does not use the LMI Gramian. Set it to auto or lyapunov.")
        return [Recipe(method)]
    if not couplings:
        return [Recipe(method, Hankel())]
    if gramian == "lyapunov":
        if method == "spa":
            raise InputError(
                "SPA on the B subsystem has a bound only with the LMI Gramian. "
                "Set the Gramian to lmi or auto, or use BT."
            )
        return [Recipe(method)]
    is_optional = gramian == "auto" and method == "bt"
    cap = settings.lmi_max_order or (affordable_lmi_order(couplings) if is_optional else _LMI_CAP)
    lmi = Recipe(method, Hankel(cap, settings.lmi_objective, settings.lmi_solver))
    return [Recipe(method), lmi] if is_optional else [lmi]


def plan_of(system: BilinearSystem, settings: Settings, gamma: float = 1.0) -> Plan:
    """The plan that the settings spell out. What they leave open is `gamma`, and order 1."""
    plan: Plan = {}
    if system.X0 is not None:
        recipe = Recipe(settings.x0_method)
        plan["x0"] = Choice(recipe, settings.x0_gamma or gamma, settings.x0_order or 1)
    if system.B is not None:
        recipe = b_recipes(settings, sum(system.bilinear_inputs))[0]
        plan["B"] = Choice(recipe, settings.b_gamma or gamma, settings.b_order or 1)
    return plan


class Planner:
    """`output_norm` gives ‖y‖ from a first plan; it is called only if an order is open."""

    def __init__(
        self,
        workspace: Workspace,
        system: BilinearSystem,
        scenario: Scenario,
        settings: Settings,
        output_norm: Callable[[Plan], float],
    ) -> None:
        self._workspace, self._scenario = workspace, scenario
        self._couplings = sum(system.bilinear_inputs)
        self._routes = [] if system.B is None else b_recipes(settings, self._couplings)
        self._energy = scenario.energy(system.bilinear_inputs)
        subsystems = list(plan_of(system, settings))
        gammas = {"x0": settings.x0_gamma, "B": settings.b_gamma}
        orders = {"x0": settings.x0_order, "B": settings.b_order}
        self._open_gammas = [s for s in subsystems if gammas[s] is None and self._couplings]
        self._open_orders = [s for s in subsystems if orders[s] is None]
        self._range = self._usable_range()
        self._start = plan_of(system, settings, self._range.reference if self._couplings else 1.0)
        self.output_norm = output_norm(self._start) if self._open_orders else None
        self._log_target = _log(settings.tolerance * (self.output_norm or 0))
        self._sources: dict[Subsystem, Families] = dict.fromkeys(subsystems, workspace)
        self.notes: list[str] = []

    def _usable_range(self) -> GammaRange:
        """Raises the range until the Gramians at its reference γ can be computed and verified.

        γ_min may have been underestimated, and just above it the arithmetic may not suffice.
        """
        lowest = 0.0
        for attempts_left in range(_MOST_RAISES, -1, -1):
            analysis = self._workspace.analysis
            span = GammaRange.of(
                replace(analysis, gamma_min=max(analysis.gamma_min, lowest)), self._energy
            )
            try:
                for s in self._open_gammas:
                    self._workspace.family(s, span.reference)
                break
            except (GammaError, SolverError):
                if not attempts_left:
                    raise
                lowest = 1.5 * span.reference
        return span

    def plan(self) -> Plan:
        plan = self._start
        if self._open_gammas:
            first = self._with_orders(self._with_b(plan, Recipe("bt")))
            for s in self._open_gammas:
                realisation = self._workspace.family(s, plan[s].gamma).realisation
                self._sources[s] = Scout(realisation, max(40, first[s].order * 3 // 2 + 12))
            plan = self._tuned(first, self._open_gammas)
            if self._routes and self._routes[0] != Recipe("bt"):
                plan = self._rerouted(plan, self._routes[0])
        if len(self._routes) > 1:
            plan = self._better_route(self._with_orders(plan))
        self._sources = dict.fromkeys(plan, self._workspace)
        plan = self._with_orders({s: self._feasible(s, choice) for s, choice in plan.items()})
        for s in self._open_orders:
            plan = self._trimmed(plan, s)
        return plan

    def _with_b(self, plan: Plan, recipe: Recipe) -> Plan:
        return {**plan, "B": replace(plan["B"], recipe=recipe)} if "B" in plan else plan

    def _tuned(self, plan: Plan, subsystems: list[Subsystem], *, nearby: bool = False) -> Plan:
        """γ depends on the orders, and they on γ; but weakly: two rounds settle both."""
        for again in (False, True):
            plan = {
                s: self._with_best_gamma(s, choice, nearby or again) if s in subsystems else choice
                for s, choice in plan.items()
            }
            before, plan = plan, self._with_orders(plan)
            subsystems = [s for s in subsystems if abs(plan[s].order - before[s].order) > 1]
        return plan

    def _with_best_gamma(self, s: Subsystem, choice: Choice, nearby: bool) -> Choice:
        recipe = choice.recipe.quick()
        if recipe.hankel:
            # The states just past the cut decide the trend, and a small LMI is quick.
            cap = min(recipe.hankel.cap, choice.order + 8)
            if cap > affordable_lmi_order(self._couplings) - 10:
                self.notes.append("γ of the B subsystem was tuned with the Lyapunov Gramian.")
                return choice
            recipe = replace(recipe, hankel=replace(recipe.hankel, cap=cap, solver="builtin"))

        def log_bound(gamma: float) -> float:
            try:
                return self._log_bound(s, Choice(recipe, gamma, choice.order), idle=1.0)
            except (GammaError, SolverError):
                return math.inf

        with one_stage(f"Searching for γ of the {s} subsystem"):
            gamma = self._range.minimise(log_bound, choice.gamma if nearby else None)
        return replace(choice, gamma=gamma)

    def _rerouted(self, plan: Plan, recipe: Recipe) -> Plan:
        plan = self._with_b(plan, recipe)
        if recipe.hankel and "B" in self._open_gammas:
            return self._tuned(plan, ["B"], nearby=True)
        return self._with_orders(plan)

    def _better_route(self, plan: Plan) -> Plan:
        """The LMI is tried only where its pre-reduction alone leaves it a chance."""
        recipe, choice = self._routes[1], plan["B"]
        largest = self._sources["B"].family("B", choice.gamma).largest_order(recipe)
        pre_reduction = self._log_bound("B", replace(choice, order=largest))
        if choice.order >= largest or pre_reduction >= self._log_bound("B", choice) - 1:
            self.notes.append(
                "The B subsystem uses the Lyapunov Gramian: an LMI that could beat it would cost "
                "too much, or has nothing to gain."
            )
            return plan
        rival = self._with_b(plan, recipe)
        # Tuning γ gains a small factor at most.
        if self._log_bound("B", _quick(rival["B"])) < self._log_bound("B", choice) + 1.5:
            rival = self._rerouted(plan, recipe)
        best = min(plan, rival, key=self._merit)
        names = ("Lyapunov", "LMI") if best is plan else ("LMI", "Lyapunov")
        self.notes.append(
            "The B subsystem uses the {} Gramian, which did better than the {} one.".format(*names)
        )
        return best

    def _merit(self, plan: Plan) -> tuple[int | float, float]:
        total = self._log_total(plan)
        is_met = self._open_orders and total <= self._log_target
        return sum(choice.order for choice in plan.values()) if is_met else math.inf, total

    def _feasible(self, s: Subsystem, choice: Choice) -> Choice:
        """A γ that suits the scout can be too low for the system; and a given order too high."""
        try:
            family = self._workspace.family(s, choice.gamma)
            if s not in self._open_orders:
                family.require_order(choice.recipe, choice.order)
        except (GammaError, SolverError, OrderError):
            if choice.gamma != self._start[s].gamma:
                return self._feasible(s, replace(choice, gamma=self._start[s].gamma))
            if s == "B" and choice.recipe != self._routes[0]:
                return self._feasible(s, replace(choice, recipe=self._routes[0]))
            raise
        # The scout does not see the floor, which can grow fast as γ falls.
        rival = replace(choice, gamma=self._start[s].gamma)
        if choice.gamma < rival.gamma:
            plain = [self._log_bound(s, replace(c, recipe=Recipe("bt"))) for c in (choice, rival)]
            if plain[0] > plain[1] + 2:
                return self._feasible(s, rival)
        return choice

    def _with_orders(self, plan: Plan) -> Plan:
        if not self._open_orders:
            return plan
        curves = [self._curve(s, plan[s]) for s in self._open_orders]
        given = self._log_total({s: c for s, c in plan.items() if s not in self._open_orders})
        orders = None
        with one_stage("Choosing the orders"):
            if given < self._log_target:
                room = self._log_target + math.log1p(-math.exp(given - self._log_target))
                orders = smallest_orders(curves, room)
            orders = orders or [best_order(curve) for curve in curves]
        chosen = dict(zip(self._open_orders, orders, strict=True))
        return {s: replace(c, order=chosen.get(s, c.order)) for s, c in plan.items()}

    def _curve(self, s: Subsystem, choice: Choice) -> Curve:
        quick = _quick(choice)

        def log_bound(r: int) -> float:
            try:
                return self._log_bound(s, replace(quick, order=r))
            except SolverError:
                return math.inf

        largest = self._sources[s].family(s, choice.gamma).largest_order(quick.recipe)
        return Curve(log_bound, largest)

    def _trimmed(self, plan: Plan, s: Subsystem) -> Plan:
        """BIRKA and `tight` may meet the tolerance below the order that their start needs."""
        while plan[s] != _quick(plan[s]) and plan[s].order > 1:
            smaller = {**plan, s: replace(plan[s], order=plan[s].order - 1)}
            if not self._log_total(smaller) <= self._log_target:
                break
            plan = smaller
        return plan

    def _log_total(self, plan: Plan) -> float:
        logs = [self._log_bound(s, choice) for s, choice in plan.items()]
        return float(np.logaddexp.reduce([-math.inf, *logs]))

    def _log_bound(self, s: Subsystem, choice: Choice, idle: float = 0.0) -> float:
        """`idle` stands in for the size of a zero input or v0, whose bound is 0 at any γ."""
        family = self._sources[s].family(s, choice.gamma)
        order = min(choice.order, family.largest_order(choice.recipe))
        constant = self._weighted(s, family.candidate(choice.recipe, order), idle)
        return _log(constant) + choice.gamma * (choice.gamma * self._energy) / 2

    def _weighted(self, s: Subsystem, candidate: Candidate, idle: float) -> float:
        scenario = self._scenario
        if candidate.no_bound_reason:
            return math.inf
        if s == "x0":
            return candidate.h2 * (norm(scenario.initial_weights) or idle)
        l1_norm = scenario.l1_norm or idle * math.sqrt(scenario.horizon)
        return candidate.l2 * (scenario.l2_norm or idle) + candidate.h2 * l1_norm


def _quick(choice: Choice) -> Choice:
    return replace(choice, recipe=choice.recipe.quick())


def _log(value: float) -> float:
    return math.log(value) if value else -math.inf
