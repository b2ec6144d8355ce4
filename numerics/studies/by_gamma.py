"""Bound and error against γ, here or on a cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, wait
from dataclasses import replace

import numpy as np

from numerics.common.progress import Progress, one_stage, report
from numerics.errors import BilmorError, InputError
from numerics.evidence.factors import growth_rate
from numerics.linalg.solvers import computing
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Method, Settings
from numerics.reducer import Reducer
from numerics.reductors.balanced.choices import given_frames
from numerics.results.result import Result, Study
from numerics.search.frames.gamma import GammaRange
from numerics.search.store import Store
from numerics.studies.outcomes import Outcome, is_by_papers_method, outcomes_of
from numerics.studies.points import OnPoint, StudyPoints

_DEFAULT_GAMMAS = 10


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
    on_point: OnPoint | None = None,
) -> Study:
    """Return bound and error against γ, at the orders that `settings` resolve to.

    Without an executor, all γ share the reducer's factorisations and basis. With one, each γ is
    a task of its own. A γ that fails gives a point with an infinite bound and the reason. If
    the executor fails, the rest is computed here, and the study's notes say so. In a frame, the
    shift moves with γ, so that the bound's factor over the range stays as it is.

    Raises:
        InputError: a γ or method is not valid, or the ROM has no γ; and what `reduce` raises.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> settings = Settings(x0_order=10, b_order=10, b_gramian="lyapunov")
    >>> study = gamma_study(Reducer(heat.system), heat.scenario, settings, gammas=[2])
    >>> print(f"{study.points[0].bound:.2e}")
    2.89e-07
    """
    with computing(progress, reducer.system.n):
        result = reducer.reduce(scenario, settings, measure=False)
        if not is_by_papers_method(result):
            raise InputError("This ROM was not made with a γ. Study its order instead.")
        points = StudyPoints(reducer, result, simulate, sum, on_point)
        if gammas is None:
            gammas = _default_gammas(points.store, result)
        variants = [_at_gamma(result, gamma) for gamma in gammas]
        done, notes = 0, list[str]()
        if executor:
            for outcomes in _spread(points.store, variants, methods, executor, notes):
                points.add(outcomes)
                done += 1
        for k in range(done, len(variants)):
            with one_stage(f"γ = {gammas[k]:.4g}", k / len(variants)):
                points.add(outcomes_of(points.store, variants[k], methods))
    return Study(variable="gamma", points=tuple(points.found), notes=tuple(notes))


def _default_gammas(store: Store, result: Result) -> list[float]:
    rom = result.rom
    used = {part.gamma for part in rom.subsystems.values() if part.gamma}
    if not any(rom.bilinear_inputs):
        return sorted(used)
    if rom.range:
        around = np.geomspace(min(used) / 3, 2 * max(used), _DEFAULT_GAMMAS)
        return sorted(used | {float(f"{gamma:.3e}") for gamma in around})
    span = GammaRange.of(store.analysis(), result.scenario.energy(rom.bilinear_inputs))
    steps = np.linspace(span.low + 0.7, max(span.high - 1, span.low + 4), _DEFAULT_GAMMAS)
    return sorted(used | set(map(span.gamma, steps)))


def _at_gamma(result: Result, gamma: float) -> Settings:
    in_papers = replace(result.resolved, x0_gamma=gamma, b_gamma=gamma)
    if not (box := result.rom.range):
        return in_papers

    def scaled(frame: Frame | None) -> Frame | None:
        if not frame or gamma == max(frame.gamma):
            return frame
        moved = replace(frame, gamma=tuple(gamma * (g / max(frame.gamma)) for g in frame.gamma))
        before, after = (growth_rate(f, box, result.rom.bilinear_inputs) for f in (frame, moved))
        return replace(moved, shift=frame.shift + (after - before) / 2)

    frames = given_frames(result.resolved)
    return replace(result.resolved, x0_frame=scaled(frames["x0"]), b_frame=scaled(frames["B"]))


def _spread(
    store: Store,
    variants: list[Settings],
    methods: Sequence[Method],
    executor: Executor,
    notes: list[str],
) -> Iterator[list[Outcome]]:
    """Yield each γ's outcomes from the executor. If that fails, end early with a note."""
    futures = []
    try:
        for variant in variants:
            task = (store.system, store.path, store.memory_limit, variant, methods)
            futures.append(executor.submit(_outcomes_elsewhere, *task))
        for k, future in enumerate(futures):
            while not future.cancelled() and wait([future], timeout=0.1).not_done:
                report("Waiting for the workers", k / len(futures))
            yield future.result()
    except BilmorError:
        raise
    except Exception as error:  # Each kind of executor has its own errors.
        cause = f" ({error!s:.200})" if str(error) else ""
        notes.append(f"The workers were lost{cause}, so the rest was computed here.")
    finally:
        for future in futures:
            future.cancel()


def _outcomes_elsewhere(
    system: BilinearSystem, path: str, memory: float, settings: Settings, methods: Sequence[Method]
) -> list[Outcome]:
    return outcomes_of(Store(system, path, memory), settings, methods)
