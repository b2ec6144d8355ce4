"""The search for signals on which a ROM does badly, against the surrogate."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.problem.settings import Part
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.schedule import ScheduleSearch
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.simulation.piecewise import DenseSimulator, PiecewiseInput

_GENERATIONS = 6
_CHILDREN = 5
_CELLS = 64
_POINTS = 16
_STARTS = 3
_LEAST_OUTPUT = 0.03
"""A schedule keeps this share of the weakest step's output, or it would win by a vanishing one."""


def search_worst(
    surrogate: Surrogate,
    rom: DenseSimulator,
    part: Part,
    known: Iterable[TestSignal],
    rng: Generator,
    effort: float = 1.0,
) -> dict[TestSignal, float]:
    """Return all signals that were run with their relative errors, worst first.

    It varies the worst signal of each kind at random, and then optimises schedules of switches.
    """

    def error(signal: TestSignal) -> float:
        return surrogate.error(rom, signal, part)

    signals, errors = surrogate.signals, {signal: error(signal) for signal in known}
    # A variation changes one input at a time, so more inputs take more generations.
    generations = round(effort * max(_GENERATIONS, 3 * math.sqrt(len(signals.box.axes))))
    for generation in range(generations):
        report("Looking for signals that the ROM does badly on", generation / (generations + 2))
        for rank, parent in enumerate(worst_of_each_kind(errors)):
            for _ in range(max(_CHILDREN // (rank + 1), 2)):
                if signals.is_driven(child := signals.varied(parent, rng)):
                    errors[child] = error(child)
    worst = worst_of_each_kind(errors)
    schedules = _schedules(surrogate, rom, part, worst, math.ceil(effort * _STARTS), rng)
    errors |= {signal: error(signal) for signal in schedules}
    return {signal: errors[signal] for signal in worst_first(errors)}


def worst_first(errors: dict[TestSignal, float]) -> list[TestSignal]:
    """Return the signals by falling error. Those that agree to six digits keep their order.

    Many signals have the same error, such as all steps of a linear model. If their last digits
    ranked them, the search would take another path on each machine.

    >>> worst_first({"a": 0.1, "b": 0.1 + 1e-15, "c": 0.2})
    ['c', 'a', 'b']
    """
    return sorted(errors, key=lambda signal: -float(f"{errors[signal]:.5e}"))


def worst_of_each_kind(errors: dict[TestSignal, float]) -> list[TestSignal]:
    """Return the worst signal of each kind except the given input, worst first."""
    worst: dict[str, TestSignal] = {}
    for signal in worst_first(errors):
        worst.setdefault(signal.kind, signal)
    return [signal for kind, signal in worst.items() if kind != "given"]


def _schedules(
    surrogate: Surrogate,
    rom: DenseSimulator,
    part: Part,
    worst: list[TestSignal],
    count: int,
    rng: Generator,
) -> Iterator[TestSignal]:
    """Yield the optimised schedules that start from the worst signals."""
    signals = surrogate.signals
    box, horizon = signals.box, signals.horizon
    # The number varies, so that no two searches end on the same signal.
    length = max(horizon / _CELLS * rng.uniform(0.9, 1), signals.shortest)
    if not (worst and len(box.axes)) or (cells := math.floor(horizon / length)) < 4:
        return
    points = _candidate_points(box, worst, rng)
    holds = tuple(signals.quadrature.hold(u, length) for u in points)
    search = ScheduleSearch(
        surrogate.simulator, rom, PiecewiseInput(holds, np.empty(0)).part(part).holds
    )
    sizes = [surrogate.divisors.of(step, part) for step in signals.to_corners]
    least = _LEAST_OUTPUT * min(filter(None, sizes), default=0.0)
    for signal in worst[:count]:
        schedule = _nearest_schedule(box, signal, points, (np.arange(cells) + 0.5) * length, rng)
        start = [*signal.part(part).start(surrogate.model), *signal.start(rom.model), 1.0]
        divisor = surrogate.divisors.least(signal, part)
        schedule = search.worsened(schedule, np.array(start), least, divisor)
        firsts = np.flatnonzero(np.diff(schedule, prepend=-1))
        durations = [*np.diff(firsts) * length, horizon]
        text = "Switching that a gradient search found"
        yield signals.signal("switching", text, points[schedule[firsts]], durations, signal.v0)


def _candidate_points(box: Box, worst: list[TestSignal], rng: Generator) -> Array:
    """Return the inputs that a schedule may take: those of the worst signals, and neighbours."""
    parents = itertools.islice(itertools.cycle(worst), 2 * _POINTS)
    drawn = [box.moved(each.values[rng.integers(len(each.holds))], rng) for each in parents]
    used = [u for signal in worst for u in _distinct(signal.values)[:4]]
    return np.array(_distinct(used + drawn)[:_POINTS])


def _nearest_schedule(
    box: Box, signal: TestSignal, points: Array, times: Array, rng: Generator
) -> Array:
    """Return the number of the point that is nearest to the signal at each time.

    If the times are too few to follow the signal, its values come in a random order.
    """
    values = signal.values[np.searchsorted(signal.starts, times % signal.starts[-1], "right") - 1]
    widths = np.where(box.high > box.low, box.high - box.low, 1)
    schedule = abs((values[:, None] - points) / widths).sum(axis=2).argmin(axis=1)
    if box.load_share(points[schedule]).any() and len(signal.periods) <= len(times) // 2:
        return schedule
    return rng.choice(abs(signal.values[:, None] - points).sum(axis=2).argmin(axis=1), len(times))


def _distinct(points: Iterable[Array]) -> list[Array]:
    return list({u.tobytes(): u for u in points}.values())
