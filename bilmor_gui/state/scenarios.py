"""The scenario that follows from one edit in the window."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bilmor_gui import text
from numerics import InputError
from numerics.problem.ranges import Range, hull, single_point

if TYPE_CHECKING:
    from numerics import Scenario


def changed(old: Scenario, **changes: Any) -> Scenario:
    """Return the scenario with these fields. One input, range or v0 stands for all."""
    return replace(old, **changes).fitted(len(old.inputs), len(old.v0))


def with_inputs(old: Scenario, signals: Mapping[int, Any], **changes: Any) -> Scenario:
    """Return the scenario with these signals. An empty text is a step to the range's top."""
    inputs = [signals.get(k, u) for k, u in enumerate(old.inputs)]
    if box := changes.get("range", old.range):
        inputs = [text.exact(box[k][1]) if u == "" else u for k, u in enumerate(inputs)]
    return changed(old, inputs=inputs, **changes)


def with_signal(
    old: Scenario, inputs: Sequence[int], words: str, unset: Container[int]
) -> Scenario:
    """Return the scenario with a typed signal. An unset or one-point range follows it."""
    new = with_inputs(old, dict.fromkeys(inputs, words))
    if not new.range:
        return new
    box = list(new.range)
    for k in inputs:
        if (k in unset or box[k][0] == box[k][1]) and not new.is_for_all_time:
            low, high = taken = new.values_taken[k]
            box[k] = taken if low == high else hull((taken,))[0]
    return changed(new, range=box)


def starts_text(scenario: Scenario) -> str:
    """Return v0, or its range, as `with_starts` reads it."""
    ends = scenario.v0_range or single_point(scenario.v0)
    return ", ".join(text.exact(a) if a == b else text.interval((a, b)) for a, b in ends)


def with_starts(old: Scenario, words: str) -> Scenario:
    """Return the scenario with a typed v0. In a typed range, v0 stays as near as it can."""
    if not words.strip():
        raise InputError("Give the initial state: a value, or a range LO:HI.")
    if ":" not in words:
        return changed(old, v0=text.read_numbers(words, "v0"), v0_range=None)
    entries = re.split(r"[\s,;]+", re.sub(r"\s*:\s*", ":", words.strip("[]() ")))
    box = [text.read_interval(each if ":" in each else f"{each}:{each}") for each in entries]
    new = changed(old, v0_range=box)
    pairs = zip(old.v0, new.v0_range or (), strict=True)
    return changed(new, v0=[min(max(value, low), high) for value, (low, high) in pairs])


def holding_range(scenario: Scenario) -> Range:
    """Return the stated range, or else one of round numbers that holds each input and 0."""
    return scenario.range or hull(scenario.values_taken)


def within(signal: str, horizon: float, ends: Sequence[float]) -> str:
    """Return a preset's expression, stretched to fill a range."""
    from numerics import Scenario

    ((least, most),) = hull(Scenario(signal, horizon).values_taken)
    low, high = ends
    if "t" not in signal or low == high:
        return text.exact(high if most else min(max(0, low), high))
    scale = (high - low) / (most - least)
    offset = low - scale * least
    stretched = signal if scale == 1 else f"{scale:.14g} * {signal}"
    return f"{offset:.14g} + {stretched}" if offset else stretched


def with_range(
    old: Scenario, inputs: Sequence[int], ends: Sequence[float], unwritten: Container[int]
) -> Scenario:
    """Return the scenario with a typed range. An unwritten input steps to its top."""
    box = [ends if k in inputs else held for k, held in enumerate(holding_range(old))]
    return with_inputs(old, {k: "" for k in inputs if k in unwritten}, range=box)
