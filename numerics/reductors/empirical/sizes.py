"""What a signal's error is divided by: the norm of its own output, unless that is faint.

No small ROM keeps a relative error on an output that is next to nothing. So there are two floors,
and a measurement says on which signals one was used, and what the error is without it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.drawing import Signals
from numerics.reductors.empirical.probes import Probe
from numerics.reductors.empirical.small import SmallModel

FAINT = 1e-4
"""The floor, as a share of the usual response to as much load or as large an initial state."""
WEAK = 0.5
"""For unequal loads: the floor, as a share of what the strongest would give in their place."""
_UNEQUAL = 100
"""The ratio of two loads' step responses from which they are."""


class Sizes:
    def __init__(
        self,
        models: Mapping[Subsystem, SmallModel],
        signals: Signals,
        outputs: Callable[[Probe], dict[Subsystem, Array]],
    ) -> None:
        self._models, self._signals, self._outputs = models, signals, outputs
        self._floors: WeakKeyDictionary[Probe, dict[Subsystem, float]] = WeakKeyDictionary()

    def of(self, probe: Probe, y: Array) -> float:
        """For the output y of the whole model."""
        return max(probe.norm(y), sum(self.floors(probe).values()))

    def share(self, probe: Probe, subsystem: Subsystem) -> float:
        """A subsystem's part of that: errors relative to the parts add to no more."""
        outputs, floors = self._outputs(probe), self.floors(probe)
        own = {s: max(probe.norm(y), floors[s]) for s, y in outputs.items()}
        total = sum(own.values())
        if not 0 < total < math.inf:
            return 0.0
        return own[subsystem] / total * self.of(probe, np.sum(list(outputs.values()), axis=0))

    def floors(self, probe: Probe) -> dict[Subsystem, float]:
        if probe not in self._floors:
            floors = {s: FAINT * gain * self._drive(probe, s) for s, gain in self._gains.items()}
            # The user's own input counts in full, however weak.
            if self.strongest is not None and probe.kind != "given":
                floors["B"] = max(floors["B"], WEAK * self._in_their_place(probe, self.strongest))
            self._floors[probe] = floors
        return self._floors[probe]

    @property
    def floor_in_words(self) -> str:
        faint = f"{FAINT:g} of the usual output"
        if self.strongest is None:
            return faint
        name = self._signals.box.names[self.strongest]
        return (
            f"{WEAK:g} of the output that the strongest load, {name}, would give in the loads' "
            f"place (at least {faint})"
        )

    @cached_property
    def strongest(self) -> int | None:
        """The load whose step gives most, if the loads are unequal."""
        box = self._signals.box
        loads = np.flatnonzero(np.array(box.driving) & (box.extreme != 0))
        if len(loads) < 2:
            return None
        step = self._signals.steps(np.where(box.driving, box.extreme, box.centre)[None])[0]
        sizes = np.array([self._in_their_place(step, k) for k in loads.tolist()])
        return int(loads[sizes.argmax()]) if _UNEQUAL * sizes.min() < sizes.max() else None

    def _in_their_place(self, probe: Probe, k: int) -> float:
        """‖y‖ if load k alone did the driving, at the share of its range that the others have."""
        box = self._signals.box
        alone = box.extreme * (np.arange(len(box.low)) == k)
        y = self._models["B"].outputs(replace(probe, exact=None), lambda u: box.drive(u) * alone)
        return size if math.isfinite(size := probe.norm(y)) else 0.0

    def _drive(self, probe: Probe, subsystem: Subsystem) -> float:
        if subsystem == "x0":
            return math.hypot(*probe.v0)
        return float(self._signals.box.drive(probe.values) @ np.diff(probe.starts))

    @cached_property
    def _gains(self) -> dict[Subsystem, float]:
        """The median over steps to corners."""
        steps, gains = self._signals.steps(self._signals.box.corners(16)), {}
        for subsystem in self._models:
            driven = [(step, drive) for step in steps if (drive := self._drive(step, subsystem))]
            ratios = sorted(step.norm(self._outputs(step)[subsystem]) / d for step, d in driven)
            median = ratios[(len(ratios) - 1) // 2] if ratios else 0.0
            gains[subsystem] = median if math.isfinite(median) else 0.0
        return gains
