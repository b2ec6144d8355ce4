"""The inputs, ranges, horizon and initial state that `reduce` and `sweep` take from their flags."""

import math
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from bilmor_gui.cli.signals import last_sample
from numerics import Reducer, Scenario, named_range
from numerics.problem.criterion import Criterion
from numerics.problem.ranges import matching_names
from numerics.problem.scenario import without_input
from numerics.signals import Signal


def scenario_of(
    options: Namespace,
    inputs: list[Signal],
    usual: Scenario | None,
    reducer: Reducer,
    criterion: Criterion,
    former_names: Sequence[str],
) -> Scenario:
    """Return the flags' scenario. What they leave out is the example's, or else the default.

    A range may also go by the `former_names`, which the inputs had before a profile named them.
    """
    horizon = options.horizon or last_sample(inputs)
    box = [ends for name, ends in options.range or () if not name] or (usual and usual.range)
    if named := [(name, ends) for name, ends in options.range or () if name]:
        names = reducer.system.input_names
        by_name = _by_current_names(named, names, former_names)
        box = named_range(names, by_name, _others(box, inputs, horizon, len(names)))
    has_inputs = bool(inputs or options.range)
    if criterion.is_system_norm and not (has_inputs or usual or options.simulate):
        usual = without_input()
    if not (has_inputs and horizon):
        usual = usual or reducer.default_scenario(range=box)
        inputs, horizon = inputs if has_inputs else list(usual.inputs), horizon or usual.horizon
    v0, v0_range = (usual.v0 or 1.0, usual.v0_range) if usual else (1.0, None)
    if options.v0:
        v0 = tuple((low + high) / 2 for low, high in options.v0)
        v0_range = options.v0 if any(low != high for low, high in options.v0) else None
    return Scenario(inputs or None, horizon, v0, box, v0_range)


def _others(box: Any, inputs: list[Signal], horizon: float | None, m: int) -> Any:
    """Return the range of inputs that no name matches: `box`, or the values that they take."""
    if box:
        return Scenario(None, 1.0, range=box).fitted(m, 0).range
    if inputs and horizon and math.isfinite(horizon):
        return Scenario(inputs, horizon).fitted(m, 0).values_taken
    return None


def _by_current_names(
    named: list[tuple[str, Any]], names: Sequence[str], former_names: Sequence[str]
) -> dict[str, Any]:
    by_name: dict[str, Any] = {}
    for pattern, ends in named:
        renamed = [names[former_names.index(old)] for old in matching_names(pattern, former_names)]
        for name in matching_names(pattern, names) or renamed or [pattern]:
            by_name[name] = ends
    return by_name
