"""Minimises a bound over γ.

A larger γ gives smaller constants but the larger factor exp(γ²‖u⁰‖²/2). The search variable is
s = log(γ² − γ_min²), in which both ends of that trade are smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from numerics.results import Analysis


@dataclass(frozen=True)
class GammaRange:
    gamma_min: float
    low: float
    middle: float
    high: float
    """The three are values of s."""

    @classmethod
    def of(cls, analysis: Analysis, energy: float) -> "GammaRange":
        """From a factor of 1.01 to one of exp(20), beyond its value at γ_min, if that is finite."""
        unit = min(1 / energy if energy else math.inf, (30 * analysis.gamma_scale) ** 2)
        nearest = 0.01 * analysis.gamma_min**2
        low, middle, high = (math.log(max(unit * share, nearest)) for share in (0.02, 1, 40))
        return cls(analysis.gamma_min, low, middle, high)

    def gamma(self, s: float) -> float:
        """To four digits, so that what is shown is what is used."""
        return float(f"{math.sqrt(self.gamma_min**2 + math.exp(s)):.3e}")

    @property
    def reference(self) -> float:
        """The γ to start from: its factor is about 1.6 times that at γ_min."""
        return self.gamma(self.middle)

    def minimise(self, log_bound: Callable[[float], float], near: float | None = None) -> float:
        """A scan and then halving steps. With `near`, only steps from that γ, as each is costly."""
        value = cache(lambda s: log_bound(self.gamma(s)))
        if near:
            best, steps = math.log(near**2 - self.gamma_min**2), [0.6, 0.3]
        else:
            scan = np.linspace(self.low, self.high, 7)
            best = min([self.middle, *scan], key=value)
            steps = [(scan[1] - scan[0]) / 2**k for k in (1, 2, 3)]
        for step in steps:
            for signed in (step, -step):
                start = best
                while self.low <= best + signed <= self.high and value(best + signed) < value(best):
                    best += signed
                if best != start:
                    break
        return self.gamma(best)
