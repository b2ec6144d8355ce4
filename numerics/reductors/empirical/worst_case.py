"""The search for signals on which a ROM does badly, against the surrogate."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.problem.settings import Part
from numerics.reductors.empirical.schedule import ScheduleSearch
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.simulation.piecewise import DenseSimulator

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
    leaders = worst_of_each_kind(errors)
    schedules = _schedules(surrogate, rom, part, leaders, math.ceil(effort * _STARTS), rng)
    errors |= {signal: error(signal) for signal in schedules}
    return dict(sorted(errors.items(), key=lambda item: -item[1]))


def worst_of_each_kind(errors: dict[TestSignal, float]) -> list[TestSignal]:
    """Return them worst first, without the given input."""
    leaders: dict[str, TestSignal] = {}
    for signal in sorted(errors, key=errors.__getitem__, reverse=True):
        leaders.setdefault(signal.kind, signal)
    return [signal for kind, signal in leaders.items() if kind != "given"]


def _schedules(
    surrogate: Surrogate,
    rom: DenseSimulator,
    part: Part,
    leaders: list[TestSignal],
    count: int,
    rng: Generator,
) -> Iterator[TestSignal]:
    """Yield the optimised schedules that start from the worst signals."""
    signals = surrogate.signals
    box, horizon = signals.box, signals.horizon
    # The number varies, so that no two searches end on the same signal.
    length = max(horizon / _CELLS * rng.uniform(0.9, 1), signals.shortest)
    if not (leaders and len(box.axes)) or (cells := math.floor(horizon / length)) < 4:
        return
    parents = (leaders * 2 * _POINTS)[: 2 * _POINTS]
    drawn = [box.moved(each.values[rng.integers(len(each.holds))], rng) for each in parents]
    used = (u for signal in leaders for u in list(_distinct(signal.values))[:4])
    points = np.array(list(_distinct([*used, *drawn]))[:_POINTS])
    holds = [signals.quadrature.hold(u, length) for u in points]
    search = ScheduleSearch(surrogate.simulator, rom, part, holds)
    sizes = [surrogate.divisor(step, part) for step in signals.to_corners]
    least = _LEAST_OUTPUT * min(filter(None, sizes), default=0.0)
    widths = np.where(box.high > box.low, box.high - box.low, 1)
    for leader in leaders[:count]:
        times = (np.arange(cells) + 0.5) * length % leader.starts[-1]
        values = leader.values[np.searchsorted(leader.starts, times, "right") - 1]
        schedule = abs((values[:, None] - points) / widths).sum(axis=2).argmin(axis=1)
        if not box.drive(points[schedule]).any() or len(leader.periods) > cells // 2:
            schedule = rng.choice(abs(leader.values[:, None] - points).sum(axis=2).argmin(1), cells)
        starts = surrogate.simulator.start(leader, part), rom.start(leader, "total"), [1.0]
        divisor = surrogate.divisors.least_of(leader, part)
        schedule = search.improved(schedule, np.concatenate(starts), least, divisor)
        firsts = np.flatnonzero(np.diff(schedule, prepend=-1))
        durations = [*np.diff(firsts) * length, horizon]
        text = "Switching that a gradient search found"
        yield signals.signal("switching", text, points[schedule[firsts]], durations, leader.v0)


def _distinct(points: Iterable[Array]) -> Iterable[Array]:
    return {u.tobytes(): u for u in points}.values()
