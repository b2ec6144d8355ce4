"""The search for a frame that suits every input in a range. docs/method.md explains it.

With the centre at the middle of the range, a frame has two numbers that matter: the coupling
κ = Σ γ_k² ρ_k², and the growth rate g = κ − 2α. If the centred system decays at the rate a, its
Gramians need κ < 2a + g. So the search walks on a lattice of g and of the share κ/(2a + g).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from numerics.common.figures import counted
from numerics.errors import GammaError, InputError, SolverError, UnstableSystemError
from numerics.evidence.factors import Factors, growth_rate, input_factors, range_factors
from numerics.evidence.proofs import USELESS_EXPONENT
from numerics.gramians.surrogate import NotLowRankError
from numerics.problem.frame import Frame
from numerics.problem.ranges import range_text
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.choices import given_frames, given_gammas
from numerics.results.rom import subsystems_of
from numerics.search.request import Request

_SHARES = (0.01, 0.03, 0.07, 0.14, 0.25, 0.4, 0.55, 0.7, 0.82, 0.92)
_DECAYS = (0.8, 0.6, 0.4, 0.2, 0.07, 0.01)
"""Values of −g/2a."""
_GROWTHS = 2.0 ** np.arange(-1, 8)
"""Values of g·T, beyond what an unstable system needs."""
# A horizon of this many time constants is long: a negative shift gains nothing.
_LONG = 3.0
_MOST_RAISES = 8
# As a share of the pilot frame's. Less may be rounding, as it is for an integrator.
_LEAST_DECAY = 1e-6
# A step must gain this much in log(bound), since the optimum is flat.
_WORTHWHILE = 0.01

_Point = tuple[int, int]


class NoFrameError(InputError):
    """No frame gives a useful bound for this range and horizon."""


class FrameSearch:
    """The frames that are centred in the request's range, as `tuning.Frames`."""

    subject = "the frame"

    def __init__(self, request: Request) -> None:
        self._request, system = request, request.system
        self._horizon, self._bilinear = request.scenario.horizon, np.array(system.bilinear_inputs)
        low, high = np.array(request.range).T
        self._centre = np.where(self._bilinear, (low + high) / 2, 0.0)
        radii = np.maximum(high - self._centre, self._centre - low)
        # An input that is held constant gets a large γ, and next to none of the coupling.
        self._radii = np.where(radii > 0, radii, 1e-3 * np.where(self._centre, abs(low), 1.0))
        self._weights = np.where(radii > 0, 1.0, 0.1) * self._bilinear
        self.factors = cache(self._factors)

        given = given_frames(request.settings)
        for entries in (len(frame.gamma) for frame in given.values() if frame):
            if entries != system.m:
                raise InputError(
                    f"A frame has {entries} entries, but the system has "
                    f"{counted(system.m, 'input')}. Give a centre and a γ for each."
                )
        self.open = [name for name in subsystems_of(system) if not given[name]]
        pilot = self._pilot() if self.open else None
        self.start = {
            name: frame for name in subsystems_of(system) if (frame := given[name] or pilot)
        }

    def _factors(self, frame: Frame) -> Factors:
        request, system = self._request, self._request.system
        if request.scenario.is_for_all_time:
            return self.unit_factors(frame)
        return input_factors(
            frame, request.scenario, system.bilinear_inputs, system.loads, request.range
        )

    def unit_factors(self, frame: Frame) -> Factors:
        system = self._request.system
        return range_factors(
            frame, self._request.range, self._horizon, system.bilinear_inputs, system.loads
        )

    def expected_factors(self, frame: Frame) -> Factors:
        """Return the factors of a frame that is within reach, since the pilot's may be useless."""
        if not self.open:
            return self.factors(frame)
        rate = growth_rate(frame, self._request.range, self._request.system.bilinear_inputs)
        likely = -self._decay * (0.8 if self._decay > 0 else 2) + 2 / self._horizon
        return self.factors(replace(frame, shift=frame.shift + (rate - likely) / 2))

    def _pilot(self) -> Frame:
        """Return a frame that is safe, whatever its factor. Its Gramians yield the fine ROM."""
        horizon = self._horizon
        decay = -self._request.store.stability.slowest_pole(self._centre).real
        shift = 0.0 if decay * horizon >= _LONG else min(1.1 * decay, 0) - 2 / horizon
        for _ in range(_MOST_RAISES):
            try:
                return self._pilot_at(shift, decay)
            except UnstableSystemError as error:
                # The sparse path may meet an unstable mode only as its basis grows.
                if math.isinf(horizon) or error.eigenvalue is None:
                    raise
                decay = min(decay, shift - error.eigenvalue.real)
                shift = min(shift - 1.5 * error.eigenvalue.real, 10 * shift, -2 / horizon)
        raise NoFrameError("No shift was found that makes A stable, so there is no bound.")

    def _pilot_at(self, shift: float, decay: float) -> Frame:
        """Return a frame with this shift, whose γ is raised until its Gramians can be verified."""
        request = self._request
        # Ratios of γ that are powers of two stay exact as γ is scaled.
        ratios = np.exp2(np.round(np.log2(self._gammas(1.0) / self._gammas(1.0).max())))
        unit = float(np.sum((ratios * self._radii)[self._bilinear] ** 2))
        analysis = request.store.gramians.analysis(self._frame(ratios, shift))
        self._pilot_decay = -analysis.slowest_eigenvalue.real
        if decay < 0:
            self._pilot_decay = min(self._pilot_decay, decay - shift)
        self._decay, self._least = self._pilot_decay + shift, unit * analysis.gamma_min**2
        self._require_useful_rate()
        gamma = math.sqrt(max(3 * self._least, 0.3 * self._pilot_decay) / unit) if unit else 1.0
        for attempts_left in range(_MOST_RAISES, -1, -1):
            frame = self._frame(ratios * float(f"{gamma:.3e}"), shift)
            try:
                request.balance_all(dict.fromkeys(self.open, frame))
                break
            except (GammaError, SolverError) as error:
                if not attempts_left or isinstance(error, NotLowRankError):
                    raise
                gamma *= 2
        return frame

    def _require_useful_rate(self) -> None:
        """Raise if even the least growth rate is useless. The coupling falls about as 1/(a − α)."""
        least_rate = math.sqrt(self._least * self._pilot_decay) - 2 * max(self._decay, 0)
        if least_rate > 2 * USELESS_EXPONENT / self._horizon:
            raise self._no_frame()

    def _no_frame(self) -> NoFrameError:
        how_long = "for all time" if math.isinf(self._horizon) else "over this horizon"
        return NoFrameError(
            f"The range {range_text(self._request.range)} is too wide for any frame to give a "
            f"useful bound {how_long}."
        )

    def _gammas(self, coupling: float) -> np.ndarray:
        """Return the γ_k that give each input that varies the same share of the coupling."""
        if not self._bilinear.any():
            return np.ones(len(self._radii))
        gammas = math.sqrt(coupling / np.sum(self._weights**2)) * self._weights / self._radii
        return np.where(self._bilinear, gammas, gammas.max())

    def _frame(self, gammas: np.ndarray, shift: float) -> Frame:
        return Frame(tuple(self._centre), tuple(gammas), shift)

    def _rates(self, subsystem: Subsystem) -> list[float]:
        decay, horizon = self._decay, self._horizon
        falling = [
            -2 * decay * x for x in _DECAYS if subsystem == "B" and decay * x * horizon > 0.2
        ]
        level = [0.0] if decay > 0 and (subsystem == "x0" or math.isfinite(horizon)) else []
        rising = [max(-2 * decay, 0) + x / horizon for x in _GROWTHS if math.isfinite(horizon)]
        return falling + level + rising

    def _at(self, subsystem: Subsystem, rate: float, share: float) -> Frame | None:
        """Return the frame with g ≤ `rate`, rounded as shown, or None if it has no Gramians."""
        gamma = given_gammas(self._request.settings)[subsystem]
        exact = np.full(len(self._radii), gamma or self._gammas(share * (2 * self._decay + rate)))
        gammas = exact if gamma else np.array([float(f"{each:.3e}") for each in exact])
        coupling = float(np.sum((gammas * self._radii)[self._bilinear] ** 2))
        shift = (coupling - rate) / 2
        if shift:
            digits = 3 - math.floor(math.log10(min(abs(shift), abs(self._decay - shift) or 1)))
            shift = round(shift + 0.6 * 10.0**-digits, digits)
        left = (self._decay - shift) / self._pilot_decay
        # The least coupling only rises with the shift, and seldom falls much faster than 1/left.
        if left < _LEAST_DECAY or coupling < self._least * min(1, 1 / left**2):
            return None
        return self._frame(gammas, shift)

    def minimise(
        self, subsystem: Subsystem, log_bound: Callable[[Frame], float], near: Frame | None
    ) -> Frame:
        rates = self._rates(subsystem)
        frames = {
            (i, j): frame
            for i, rate in enumerate(rates)
            for j, share in enumerate(_SHARES)
            if (frame := self._at(subsystem, rate, share))
        }
        of_frame = cache(log_bound)

        def value(point: _Point) -> float:
            return of_frame(frames[point]) if point in frames else math.inf

        usual = 2 / self._horizon - self._decay * (0.8 if self._decay > 0 else 2)
        first = min(range(len(rates)), key=lambda i: abs(rates[i] - usual))
        starts = [point for point, frame in frames.items() if frame == near]
        starts += [(i, j) for i in range(first, len(rates)) for j in (4, 6, 8, 2)]
        best = next((point for point in starts if value(point) < math.inf), None)
        if best is None:
            raise self._no_frame()
        return frames[_descended(value, best)]


def _descended(value: Callable[[_Point], float], best: _Point) -> _Point:
    """Return the point where no step along an axis lowers the value by much."""
    directions, tried, k = ((1, 0), (0, -1), (-1, 0), (0, 1)), 0, 0
    while tried < len(directions):
        i, j = directions[k % len(directions)]
        neighbour = (best[0] + i, best[1] + j)
        if value(neighbour) < value(best) - _WORTHWHILE:
            best, tried = neighbour, 0
        else:
            tried, k = tried + 1, k + 1
    return best
