"""What an export suggests to its simulator: start values, a horizon, and the size of its states."""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.io.export.saved import SavedRom
from numerics.model.model import Model

_FEWEST_STEPS, _MOST_STEPS = 500, 100_000
_TIME_CONSTANTS = 5


@dataclass(frozen=True, eq=False)
class Experiment:
    """Default values for simulating a ROM."""

    u: Array
    """The start value of each input: as near to 0 as its range allows."""
    v0: Array
    limits: Array
    """A row LO, HI for each input: its range, or −inf and inf if the ROM has none."""
    spans: Array
    """A finite row LO, HI for each input: its range, or else the values that it took."""
    horizon: float
    """The stop time, which is inf if none is known and the model does not settle."""
    step: float
    """The time between outputs."""

    def state_sizes(self, model: Model) -> Array:
        """Return about how large each state gets, by one implicit Euler step over the horizon."""
        u = self.spans[range(model.m), np.abs(self.spans).argmax(axis=1)]
        shifted = np.eye(model.n) / self.horizon - model.A_at(u)
        driven = np.linalg.lstsq(shifted, model.forcing(u))[0]
        parts = np.abs([model.X0 @ self.v0, driven])
        # An entry that is small for this one input may not be for another.
        return np.asarray(np.where(parts > 0, parts.max(axis=1, keepdims=True), 0).max(axis=0))

    def nominals(self, model: Model) -> Array:
        """Return the sizes that scale a solver's absolute tolerance.

        None is above a simulator's own default of 1: too small costs time, too large accuracy.
        """
        sizes = self.state_sizes(model)
        return np.where((sizes > 0) & (sizes < 1), sizes, 1.0)


def experiment_for(saved: SavedRom) -> Experiment:
    """Return the defaults that follow from what the ROM was made for, and from its poles."""
    rom, origin = saved.rom, saved.origin
    limits = np.array(rom.range or [(-math.inf, math.inf)] * rom.m)
    spans = np.array(rom.range or (origin and origin.spans) or [(0.0, 1.0)] * rom.m)
    start = np.clip(0.0, *limits.T)
    poles = np.linalg.eigvals(rom.model.A_at(start))
    horizon = origin.horizon if origin else math.inf
    # A joint ROM may keep v0 in states that are constant.
    moving = poles[np.abs(poles) > 0]
    if math.isinf(horizon) and moving.size and (slowest := moving.real.max()) < 0:
        horizon = float(f"{-_TIME_CONSTANTS / slowest:.1e}")
    v0 = np.array(rom.v0 or [1.0] * rom.q)[: rom.q]
    return Experiment(start, v0, limits, spans, horizon, _step(poles, horizon))


def _step(poles: Array, horizon: float) -> float:
    """Return at most half a period of any mode that rings, so that the outputs show it."""
    ringing = np.abs(poles.imag)[np.abs(poles.imag) > 3 * np.abs(poles.real)]
    halves = horizon * float(ringing.max(initial=0)) / math.pi
    return horizon / math.ceil(min(max(_FEWEST_STEPS, halves), _MOST_STEPS))
