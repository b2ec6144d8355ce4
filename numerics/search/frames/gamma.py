"""The search in the paper's frame: it minimises a bound over γ.

A larger γ gives smaller constants but the larger factor exp(γ²‖u⁰‖²/2). The search variable is
s = log(γ² − γ_min²), in which both ends of that trade are smooth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from numerics.errors import GammaError, SolverError
from numerics.evidence.factors import Factors, papers_factors
from numerics.gramians.surrogate import NotLowRankError
from numerics.problem.frame import Frame, papers_frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.choices import given_gammas
from numerics.results.result import Analysis
from numerics.results.rom import subsystems_of
from numerics.search.request import Request

_MOST_RAISES = 12
_CLEAR_RISE = 0.01


@dataclass(frozen=True)
class GammaRange:
    """The values of γ that are worth a search."""

    gamma_min: float
    low: float
    middle: float
    high: float
    """The three are values of s."""

    @classmethod
    def of(cls, analysis: Analysis, energy: float) -> "GammaRange":
        """Return the range where the factor is 1.01 to exp(20) times its value at γ_min."""
        unit = min(1 / energy if energy else math.inf, (30 * analysis.gamma_scale) ** 2)
        nearest = 0.01 * analysis.gamma_min**2
        low, middle, high = (math.log(max(unit * share, nearest)) for share in (0.02, 1, 40))
        return cls(analysis.gamma_min, low, middle, high)

    def gamma(self, s: float) -> float:
        """Return γ to four digits, so that what is shown is what is used."""
        return float(f"{math.sqrt(self.gamma_min**2 + math.exp(s)):.3e}")

    @property
    def reference(self) -> float:
        """Return the γ to start from, whose factor is about 1.6 times that at γ_min."""
        return self.gamma(self.middle)

    def minimise(self, log_bound: Callable[[float], float], near: float | None = None) -> float:
        """Return the best γ, by steps that halve.

        With `near`, it takes only small steps from there.
        """
        profile = _Profile(lambda s: log_bound(self.gamma(s)))
        if near:
            best, steps = math.log(near**2 - self.gamma_min**2), [0.6, 0.3]
        else:
            best, scan = self.middle, np.linspace(self.low, self.high, 7)
            for side in (scan[scan > self.middle], scan[scan < self.middle][::-1]):
                for s in side:
                    if profile.falls(best, s):
                        best = s
                    elif math.isfinite(profile.at(best)) and abs(s - best) > 0.5:
                        break
            steps = [(scan[1] - scan[0]) / 2**k for k in (1, 2, 3)]
        for step in steps:
            for signed in (step, -step):
                start = best
                while self.low <= best + signed <= self.high and profile.falls(best, best + signed):
                    best += signed
                if best != start:
                    break
        return self.gamma(best)


class _Profile:
    """A smooth function that is costly to evaluate, with the values that are known."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self._function = function
        self._values: dict[float, float] = {}

    def at(self, s: float) -> float:
        if (s := round(s, 9)) not in self._values:
            self._values[s] = self._function(s)
        return self._values[s]

    def falls(self, start: float, end: float) -> bool:
        """Return whether `end` is lower.

        It is not tried if a parabola shows it to be clearly higher.
        """
        level = self.at(start)
        nearest = sorted(self._values, key=lambda s: abs(s - (start + end) / 2))[:3]
        values = [self._values[s] for s in nearest]
        if len(nearest) == 3 and np.isfinite(values).all() and min(np.diff(sorted(nearest))) > 0.05:
            parabola = np.polyfit(nearest, values, 2)
            if parabola[0] > 0 and np.polyval(parabola, end) > level + _CLEAR_RISE:
                return False
        return self.at(end) < level


class GammaSearch:
    """The paper's frames, one for each γ, as `tuning.Frames`."""

    subject = "γ"

    def __init__(self, request: Request) -> None:
        system, self._request = request.system, request
        given = given_gammas(request.settings)
        is_bilinear = any(system.bilinear_inputs)
        self.open = [name for name in subsystems_of(system) if is_bilinear and not given[name]]
        self._range = self._usable_range()
        reference = self._range.reference if is_bilinear else 1.0
        self.start = {
            name: papers_frame(given[name] or reference, system.m) for name in subsystems_of(system)
        }

    def _usable_range(self) -> GammaRange:
        """Return the range, raised until the Gramians at its reference γ can be verified.

        γ_min may have been underestimated, and just above it the arithmetic may not suffice.
        """
        request, lowest = self._request, 0.0
        energy = request.scenario.energy(request.system.bilinear_inputs)
        for attempts_left in range(_MOST_RAISES, -1, -1):
            analysis = request.store.analysis()
            span = GammaRange.of(
                replace(analysis, gamma_min=max(analysis.gamma_min, lowest)), energy
            )
            try:
                frame = papers_frame(span.reference, request.system.m)
                request.balance_all(dict.fromkeys(self.open, frame))
                break
            except (GammaError, SolverError) as error:
                if not attempts_left or isinstance(error, NotLowRankError):
                    raise
                lowest = 1.5 * span.reference
        return span

    def factors(self, frame: Frame) -> Factors:
        request = self._request
        return papers_factors(frame.gamma[0], request.scenario, request.system.bilinear_inputs)

    expected_factors = factors

    def unit_factors(self, frame: Frame) -> Factors:
        exponent, horizon = self.factors(frame).exponent, self._request.scenario.horizon
        return Factors(exponent, exponent, exponent, exponent + math.log(horizon) / 2, exponent)

    def minimise(
        self, subsystem: Subsystem, log_bound: Callable[[Frame], float], near: Frame | None
    ) -> Frame:
        m = self._request.system.m
        gamma = self._range.minimise(
            lambda gamma: log_bound(papers_frame(gamma, m)), near.gamma[0] if near else None
        )
        return papers_frame(gamma, m)
