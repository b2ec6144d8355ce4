"""A ROM's run on a profile: the times of its rows, and whether the ROM was made for it."""

from collections.abc import Iterator

import numpy as np

from numerics.common.arrays import Array
from numerics.common.figures import exact
from numerics.problem.ranges import leaving, single_point
from numerics.problem.scenario import Scenario
from numerics.results.rom import ReducedModel, covered_starts
from numerics.signals import Samples, Signal

_ROWS_WITHOUT_SAMPLES = 1001


def sample_times(scenario: Scenario) -> Array:
    """Return the times of the inputs' samples up to the horizon, or else equal steps."""
    grids = [u.times for u in scenario.inputs if isinstance(u, Samples)]
    if not grids:
        return np.linspace(0, scenario.horizon, _ROWS_WITHOUT_SAMPLES)
    # A time that one table has twice keeps both its rows.
    is_one_table = all(np.array_equal(grid, grids[0]) for grid in grids)
    t = grids[0] if is_one_table else np.unique(np.concatenate(grids))
    return np.asarray(t[(t >= 0) & (t <= scenario.horizon * (1 + 1e-12))])


def outside_warnings(rom: ReducedModel, scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each input, and for v0, that the ROM was not made for."""
    consequence = "What is proved or measured for the range does not cover this run."
    if rom.range:
        taken = tuple(_values_taken(u, scenario.horizon) for u in scenario.inputs)
        for k in leaving(rom.range, taken):
            (low, high), (least, most) = rom.range[k], taken[k]
            yield (
                f"{rom.input_names[k]} takes values from {least:.9g} to {most:.9g}, and leaves its "
                f"range {exact(low)}:{exact(high)}. {consequence}"
            )
    if starts := covered_starts(rom):
        for k in leaving(starts, single_point(scenario.v0)):
            name = f"v0_{k + 1}" if rom.q > 1 else "v0"
            made_for = ":".join(dict.fromkeys(map(exact, starts[k])))
            yield (
                f"{name} is {exact(scenario.v0[k])}, outside the range that the ROM was made for, "
                f"{made_for}. {consequence}"
            )


def _values_taken(u: Signal, horizon: float) -> tuple[float, ...]:
    if not isinstance(u, Samples):
        values = np.array(Scenario(u, horizon).values_taken[0])
    else:
        values = u.values[(u.times > 0) & (u.times <= horizon)]
    values = np.append(values, u(np.array([0, horizon])))
    values = values[np.isfinite(values)]
    return float(values.min()), float(values.max())
