"""What a signal's error is divided by: the norm of its own output, unless that is faint.

No small ROM keeps a relative error on an output that is next to nothing. So the divisor has a least
value. A measurement says on which signals that was used, and what their error is without it.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.settings import Part, Subsystem
from numerics.reductors.empirical.signals import Signals, TestSignal
from numerics.simulation.piecewise import DenseSimulator

_FAINT = 1e-4
"""The least divisor, as a share of the usual response to as much load or as large an x(0)."""
_WEAK = 0.5
"""For unequal loads: the least divisor, as a share of what the strongest gives in their place."""
_UNEQUAL = 100
"""Loads are unequal if their step responses differ by more than this factor."""


class Divisors:
    """`simulator` and `outputs` are the surrogate's."""

    def __init__(
        self,
        simulator: DenseSimulator,
        signals: Signals,
        subsystems: Sequence[Subsystem],
        outputs: Callable[[TestSignal], dict[Subsystem, Array]],
    ) -> None:
        self._simulator, self._signals = simulator, signals
        self._subsystems, self._outputs = subsystems, outputs
        self._least: WeakKeyDictionary[TestSignal, dict[Subsystem, float]] = WeakKeyDictionary()

    def of(self, signal: TestSignal, y: Array) -> float:
        """Return the divisor for the output y of the whole model."""
        return max(signal.norm(y), self.least_of(signal, "total"))

    def least_of(self, signal: TestSignal, part: Part) -> float:
        least = self.least(signal)
        return sum(least.values()) if part == "total" else least[part]

    def share(self, signal: TestSignal, subsystem: Subsystem) -> float:
        """Return a subsystem's part of it, so that the whole errs by no more than its parts do."""
        outputs, least = self._outputs(signal), self.least(signal)
        own = {s: max(signal.norm(y), least[s]) for s, y in outputs.items()}
        total = sum(own.values())
        if not 0 < total < math.inf:
            return 0.0
        if len(own) == 1:
            return total
        return own[subsystem] / total * self.of(signal, np.sum(list(outputs.values()), axis=0))

    def least(self, signal: TestSignal) -> dict[Subsystem, float]:
        """Return each subsystem's least divisor."""
        if signal not in self._least:
            least = {s: _FAINT * gain * self._drive(signal, s) for s, gain in self._gains.items()}
            # The user's own input counts in full, however weak.
            if self._strongest is not None and signal.kind != "given":
                least["B"] = max(least["B"], _WEAK * self._in_their_place(signal, self._strongest))
            self._least[signal] = least
        return self._least[signal]

    @property
    def least_in_words(self) -> str:
        faint = f"{_FAINT:g} of the usual output"
        if self._strongest is None:
            return faint
        name = self._signals.box.names[self._strongest]
        return (
            f"{_WEAK:g} of the output that the strongest load, {name}, would give in the loads' "
            f"place (at least {faint})"
        )

    @cached_property
    def _strongest(self) -> int | None:
        """The load whose step gives most, if the loads are unequal."""
        box = self._signals.box
        loads = np.flatnonzero(np.array(box.driving) & (box.extreme != 0))
        if len(loads) < 2:
            return None
        step = self._signals.steps(np.where(box.driving, box.extreme, box.centre)[None])[0]
        sizes = np.array([self._in_their_place(step, k) for k in loads.tolist()])
        return int(loads[sizes.argmax()]) if _UNEQUAL * sizes.min() < sizes.max() else None

    def _in_their_place(self, signal: TestSignal, k: int) -> float:
        """Return ‖y‖ if load k alone drove, at the share of its range that the others have."""
        box = self._signals.box
        alone = box.extreme * (np.arange(len(box.low)) == k)
        y = self._simulator.outputs(signal, "B", lambda u: box.drive(u) * alone)
        return size if math.isfinite(size := signal.norm(y)) else 0.0

    def _drive(self, signal: TestSignal, subsystem: Subsystem) -> float:
        if subsystem == "x0":
            return math.hypot(*signal.v0)
        shares = self._signals.box.drive(signal.values)
        return len(signal.periods) * float(shares @ np.diff(signal.starts))

    @cached_property
    def _gains(self) -> dict[Subsystem, float]:
        """Each subsystem's ‖y‖ for a unit of drive: the median over the steps to corners."""
        steps, gains = self._signals.to_corners, {}
        for name in self._subsystems:
            driven = [(step, drive) for step in steps if (drive := self._drive(step, name))]
            ratios = sorted(step.norm(self._outputs(step)[name]) / d for step, d in driven)
            median = ratios[(len(ratios) - 1) // 2] if ratios else 0.0
            gains[name] = median if math.isfinite(median) else 0.0
        return gains
