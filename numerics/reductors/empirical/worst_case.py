"""The search for signals on which a ROM does badly."""

from collections.abc import Callable, Iterable

from numpy.random import Generator

from numerics.reductors.empirical.signals import Signals, TestSignal

_GENERATIONS = 6
_CHILDREN = 6


def search_worst(
    error: Callable[[TestSignal], float],
    known: Iterable[TestSignal],
    signals: Signals,
    rng: Generator,
) -> dict[TestSignal, float]:
    """Varies the worst signal of each kind, again and again. All that were run, worst first."""
    errors = {signal: error(signal) for signal in known}
    # A climb changes one input at a time, so more inputs take more generations.
    for _ in range(max(_GENERATIONS, 3 * len(signals.box.axes) // 2)):
        leaders = worst_of_each_kind(errors)
        for rank, parent in enumerate(leader for leader in leaders if leader.kind != "given"):
            for _ in range(_CHILDREN // (rank + 1)):
                if signals.is_driven(child := signals.varied(parent, rng)):
                    errors[child] = error(child)
    return dict(sorted(errors.items(), key=lambda item: -item[1]))


def worst_of_each_kind(errors: dict[TestSignal, float]) -> list[TestSignal]:
    """The worst comes first."""
    leaders: dict[str, TestSignal] = {}
    for signal in sorted(errors, key=lambda signal: -errors[signal]):
        leaders.setdefault(signal.kind, signal)
    return list(leaders.values())
