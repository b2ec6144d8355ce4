"""The paper's studies: bound and error against the order, and against γ."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, wait
from dataclasses import replace

import numpy as np

from numerics.errors import GammaError, InputError, OrderError, SolverError
from numerics.progress import Progress, one_stage, report, watching
from numerics.reducer import Reducer
from numerics.reduction.assembly import assemble
from numerics.reduction.gamma_search import GammaRange
from numerics.reduction.planning import Plan, plan_of
from numerics.results import Study, StudyPoint
from numerics.rom import ReducedModel
from numerics.scenario import Scenario
from numerics.settings import Method, Part, Settings
from numerics.simulation import Response, compare_responses
from numerics.simulation import simulate as simulate_model
from numerics.system import BilinearSystem

_MOST_DEFAULT_ORDERS = 24
_DEFAULT_GAMMAS = 10

# What one method gave at one point: a ROM of the subsystems that worked, and why others did not.
_Outcome = tuple[Plan, ReducedModel, dict[Part, str]]


def order_study(
    reducer: Reducer,
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    orders: Sequence[int] | None = None,
    methods: Sequence[Method] = ("bt", "spa"),
    simulate: bool = True,
    progress: Progress | None = None,
) -> Study:
    """Bound and error of each subsystem and their sum, at the γ that `settings` resolve to.

    An order above a subsystem's rank is left out, as is SPA on the B subsystem's Lyapunov route.

    Raises:
        InputError: an order or method is not valid; and whatever `Reducer.reduce` raises.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> study = order_study(Reducer(heat.system), heat.scenario, orders=[2, 4], methods=["bt"])
    >>> [(point.order, point.error <= point.bound) for point in study.points if point.part == "B"]
    [(2, True), (4, True)]
    """
    with watching(progress):
        result = reducer.reduce(scenario, settings)
        if orders is None:
            roms = result.rom.subsystems.values()
            top = max(min(max(16, rom.order * 3 // 2), len(rom.hsv)) for rom in roms)
            orders = np.unique(
                np.linspace(1, top, _MOST_DEFAULT_ORDERS).round().astype(int)
            ).tolist()
        variants = [replace(result.resolved, x0_order=r, b_order=r) for r in orders]
        full = reducer._response(result.scenario) if simulate else None
        points: list[StudyPoint] = []
        for k, variant in enumerate(variants):
            with one_stage(f"Order {variant.x0_order}", k / len(variants)):
                for outcome in _outcomes(reducer, variant, methods, skip_high_orders=True):
                    points += _points(outcome, result.scenario, full, reducer.system, max)
        if not points:
            largest = max(len(rom.hsv) for rom in result.rom.subsystems.values())
            raise OrderError(
                "These orders and methods give no ROM. The largest order is "
                f"{largest}, and SPA on the B subsystem needs the LMI Gramian."
            )
    return Study(variable="order", points=tuple(points))


def gamma_study(
    reducer: Reducer,
    scenario: Scenario,
    settings: Settings | None = None,
    *,
    gammas: Sequence[float] | None = None,
    methods: Sequence[Method] = ("bt", "spa"),
    simulate: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Study:
    """Bound and error against γ, at the orders that `settings` resolve to.

    Without an executor, all γ share the reducer's factorisations and basis. With one, each γ is
    a task of its own. A γ that fails gives a point with an infinite bound and the reason.

    Raises:
        InputError: a γ or method is not valid; and whatever `Reducer.reduce` raises.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> settings = Settings(x0_order=10, b_order=10, b_gramian="lyapunov")
    >>> study = gamma_study(Reducer(heat.system), heat.scenario, settings, gammas=[2])
    >>> print(f"{study.points[0].bound:.2e}")
    2.89e-07
    """
    with watching(progress):
        result = reducer.reduce(scenario, settings)
        if gammas is None:
            gammas = _default_gammas(reducer, result.scenario, result.rom)
        variants = [replace(result.resolved, x0_gamma=gamma, b_gamma=gamma) for gamma in gammas]
        full = reducer._response(result.scenario) if simulate else None
        points: list[StudyPoint] = []
        for outcomes in _sweep(reducer, variants, methods, executor):
            for outcome in outcomes:
                points += _points(outcome, result.scenario, full, reducer.system, sum)
    return Study(variable="gamma", points=tuple(points))


def _default_gammas(reducer: Reducer, scenario: Scenario, rom: ReducedModel) -> list[float]:
    used = {part.gamma for part in rom.subsystems.values()}
    if not any(rom.bilinear_inputs):
        return sorted(used)
    span = GammaRange.of(reducer.analyse(), scenario.energy(rom.bilinear_inputs))
    steps = np.linspace(span.low + 0.7, max(span.high - 1, span.low + 4), _DEFAULT_GAMMAS)
    return sorted(used | set(map(span.gamma, steps)))


def _sweep(
    reducer: Reducer, variants: list[Settings], methods: Sequence[Method], executor: Executor | None
) -> Iterator[list[_Outcome]]:
    if executor is None:
        for k, variant in enumerate(variants):
            with one_stage(f"γ = {variant.x0_gamma:.4g}", k / len(variants)):
                outcomes = _outcomes(reducer, variant, methods)
            yield outcomes
        return
    options = {"path": reducer._path, "memory_limit": reducer._memory_limit}
    futures = [
        executor.submit(_outcomes_elsewhere, reducer.system, options, variant, methods)
        for variant in variants
    ]
    try:
        for k, future in enumerate(futures):
            while wait([future], timeout=0.1).not_done:
                report("Waiting for the workers", k / len(futures))
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def _outcomes_elsewhere(
    system: BilinearSystem, options: dict, settings: Settings, methods: Sequence[Method]
) -> list[_Outcome]:
    return _outcomes(Reducer(system, **options), settings, methods)


def _outcomes(
    reducer: Reducer, settings: Settings, methods: Sequence[Method], skip_high_orders: bool = False
) -> list[_Outcome]:
    system, workspace, outcomes = reducer.system, reducer._workspace, []
    for method in methods:
        gramian = "lyapunov" if method == "birka" else settings.b_gramian
        variant = replace(settings, x0_method=method, b_method=method, b_gramian=gramian)
        try:
            plan = plan_of(system, variant)
        except InputError:  # The B subsystem's route does not allow this method.
            plan = plan_of(system, replace(variant, b_method="bt"))
            del plan["B"]
        failures: dict[Part, str] = {}
        for subsystem, choice in list(plan.items()):
            try:
                workspace.family(subsystem, choice.gamma).candidate(choice.recipe, choice.order)
            except (GammaError, OrderError, SolverError) as error:
                if skip_high_orders and isinstance(error, OrderError):
                    del plan[subsystem]
                else:
                    failures[subsystem] = str(error)
        working = {name: choice for name, choice in plan.items() if name not in failures}
        outcomes.append((plan, assemble(system, workspace, working), failures))
    return outcomes


def _points(
    outcome: _Outcome,
    scenario: Scenario,
    full: Response | None,
    system: BilinearSystem,
    combine_orders: Callable[[Iterable[int]], int],
) -> list[StudyPoint]:
    plan, rom, failures = outcome
    if not plan:
        return []
    scenario = scenario if rom.x0 else scenario.fitted(system.m, 0)
    bound, compared, failed_run = rom.bound(scenario), {}, ""
    if full and rom.subsystems:
        try:
            with one_stage("Simulating the reduced models"):
                compared = compare_responses(full, simulate_model(rom, scenario)).parts
        except SolverError as error:
            failed_run = str(error)
    members: dict[Part, Plan] = {name: {name: choice} for name, choice in plan.items()}
    if len(plan) == (system.X0 is not None) + (system.B is not None):
        members["total"] = plan
    points = []
    for part, choices in members.items():
        reasons = [failures.get(name) or rom.subsystems[name].no_bound_reason for name in choices]
        gammas, measured = {choice.gamma for choice in choices.values()}, compared.get(part)
        point = StudyPoint(
            part=part,
            method=next(iter(choices.values())).recipe.method,
            order=combine_orders(choice.order for choice in choices.values()),
            gamma=gammas.pop() if len(gammas) == 1 else math.nan,
            bound=math.inf if any(reasons) else bound.of(part),
            error=measured.error if measured else math.nan,
            norm=measured.norm if measured else math.nan,
            floor=measured.floor if measured else math.nan,
            note=next(filter(None, reasons), failed_run),
        )
        points.append(point)
    return points
