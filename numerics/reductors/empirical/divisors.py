"""What a signal's error is divided by: the norm of its own output, unless that is very small.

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

_OF_USUAL = 1e-4
"""The least divisor, as a share of the usual response to as much load or as large an x(0)."""
_OF_STRONGEST = 0.5
"""For unequal loads: the least divisor, as a share of what the strongest gives in their place."""
_UNEQUAL = 100
"""Loads are unequal if their step responses differ by more than this factor."""


class Divisors:
    """The divisors on one surrogate, which has this `simulator` and these `outputs`."""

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
        self._known: WeakKeyDictionary[TestSignal, dict[Part, float]] = WeakKeyDictionary()

    def of(self, signal: TestSignal, part: Part) -> float:
        """Return the divisor for this part of the surrogate's output, or 0 if there is none."""
        known = self._known.setdefault(signal, {})
        if part not in known:
            size = self._total(signal) if part == "total" else self._share(signal, part)
            known[part] = size if math.isfinite(size) else 0.0
        return known[part]

    def of_output(self, signal: TestSignal, y: Array, part: Part = "total") -> float:
        """Return the divisor for an output y of the full model."""
        return max(signal.norm(y), self.least(signal, part))

    def least(self, signal: TestSignal, part: Part) -> float:
        """Return the norm of the reference output, below which no divisor falls."""
        if signal not in self._least:
            gains = self._gains.items()
            least = {s: _OF_USUAL * gain * self._excitation(signal, s) for s, gain in gains}
            # The user's own input counts in full, however weak.
            if self._strongest is not None and signal.kind != "given":
                strongest = self._norm_by_one_load(signal, self._strongest)
                least["B"] = max(least["B"], _OF_STRONGEST * strongest)
            self._least[signal] = least
        least = self._least[signal]
        return sum(least.values()) if part == "total" else least[part]

    @property
    def least_in_words(self) -> str:
        usual = f"{_OF_USUAL:g} of the usual output"
        if self._strongest is None:
            return usual
        name = self._signals.box.names[self._strongest]
        return (
            f"{_OF_STRONGEST:g} of the output that the strongest load, {name}, would give in the "
            f"loads' place (at least {usual})"
        )

    @np.errstate(all="ignore")
    def _total(self, signal: TestSignal) -> float:
        return self.of_output(signal, np.sum(list(self._outputs(signal).values()), axis=0))

    def _share(self, signal: TestSignal, subsystem: Subsystem) -> float:
        """Return a subsystem's share of the total, so that the whole errs as its parts do."""
        own = {s: self.of_output(signal, y, s) for s, y in self._outputs(signal).items()}
        total = sum(own.values())
        if not 0 < total < math.inf:
            return 0.0
        return total if len(own) == 1 else own[subsystem] / total * self._total(signal)

    @cached_property
    def _strongest(self) -> int | None:
        """The load whose step gives most, if the loads are unequal."""
        box = self._signals.box
        loads = np.flatnonzero(np.array(box.driving) & (box.extreme != 0))
        if len(loads) < 2:
            return None
        step = self._signals.steps(np.where(box.driving, box.extreme, box.centre)[None])[0]
        sizes = np.array([self._norm_by_one_load(step, k) for k in loads.tolist()])
        return int(loads[sizes.argmax()]) if _UNEQUAL * sizes.min() < sizes.max() else None

    def _norm_by_one_load(self, signal: TestSignal, k: int) -> float:
        """Return ‖y‖ if load k alone drove, at the share of its range that the others have."""
        box = self._signals.box
        alone = box.extreme * (np.arange(len(box.low)) == k)
        changed = signal.part("B").with_loads(lambda u: box.load_share(u) * alone)
        size = signal.norm(self._simulator.outputs(changed))
        return size if math.isfinite(size) else 0.0

    def _excitation(self, signal: TestSignal, subsystem: Subsystem) -> float:
        """Return ‖v0‖ for the x0 subsystem, and else the integral of the loads' share."""
        if subsystem == "x0":
            return math.hypot(*signal.v0)
        shares = self._signals.box.load_share(signal.values)
        return len(signal.periods) * float(shares @ np.diff(signal.starts))

    @cached_property
    def _gains(self) -> dict[Subsystem, float]:
        """Each subsystem's ‖y‖ for a unit of excitation: the median over the steps to corners."""
        steps, gains = self._signals.to_corners, {}
        for name in self._subsystems:
            ratios = sorted(
                step.norm(self._outputs(step)[name]) / excitation
                for step in steps
                if (excitation := self._excitation(step, name))
            )
            median = ratios[(len(ratios) - 1) // 2] if ratios else 0.0
            gains[name] = median if math.isfinite(median) else 0.0
        return gains
