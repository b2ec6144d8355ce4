"""The kinds of proof that a ROM can carry, and the bound that each gives for a scenario."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from numerics.evidence.factors import (
    Factors,
    Mask,
    amplified,
    input_factors,
    log,
    papers_factors,
    range_factors,
)
from numerics.model.model import Model
from numerics.problem.frame import FrameBound
from numerics.problem.ranges import Range, contains, corners, leaving, range_text, single_point
from numerics.problem.scenario import Scenario, starts_of
from numerics.problem.settings import Subsystem

PAPER_CONSTANTS = {"x0": ("bound_v0",), "B": ("bound_l2", "bound_l1"), "joint": ()}
"""The names of each subsystem's constants, in the paper's frame and in any other."""

# exp(36) is 1/eps: beyond it, no ROM in doubles has a bound below ‖y‖.
USELESS_EXPONENT = 36.0
# For the rounding in the steady gains, the full model's and the ROM's.
_GAIN_MARGIN = 1.01


@dataclass(frozen=True)
class Inputs:
    """The roles of a ROM's inputs, and the range that it was made for."""

    bilinear: Mask
    loads: Mask
    range: Range | None


@dataclass(frozen=True)
class Terms:
    """What one proof gives for one subsystem. The x0 subsystem's term is `l2`."""

    l2: float
    l1: float = 0.0
    exponent: float = 0.0
    peak: float = math.inf
    in_range: float = math.inf
    problem: str = ""


@dataclass(frozen=True, eq=False)
class Proof:
    """One proof that a subsystem's ROM carries."""

    subsystem: Subsystem
    inputs: Inputs

    is_for_all_time: ClassVar[bool] = False
    """Whether its bound over the range holds beyond the scenario's horizon too."""

    @property
    def whose(self) -> str:
        return "joint ROM" if self.subsystem == "joint" else f"{self.subsystem} subsystem"

    def terms(self, scenario: Scenario) -> Terms:
        """Return what this proof gives for the scenario's input, and for its whole range."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class NoProof(Proof):
    """Each subsystem's proofs end with this one, which gives the reason if there is no other."""

    reason: str

    def terms(self, scenario: Scenario) -> Terms:
        problem = self.reason and f"No bound for the {self.whose}: {self.reason}"
        return Terms(math.inf, problem=problem)


@dataclass(frozen=True, eq=False)
class FrameProof(Proof):
    """The paper's Theorem 4.5, in its own frame or in another. It holds for any input."""

    frame: FrameBound
    is_papers: bool = False

    def terms(self, scenario: Scenario) -> Terms:
        frame, bilinear, loads = self.frame, self.inputs.bilinear, self.inputs.loads
        box = scenario.range or self.inputs.range
        anywhere = range_factors(frame, box, scenario.horizon, bilinear, loads) if box else None
        if anywhere and scenario.is_for_all_time:
            factors = Factors(anywhere.exponent, anywhere.v0, math.inf, math.inf, anywhere.peak)
        elif self.is_papers:
            factors = papers_factors(frame.gamma[0], scenario, bilinear)
        else:
            factors = input_factors(frame, scenario, bilinear, loads)
        exponent = factors.v0 if self.subsystem == "x0" else factors.exponent
        in_range = sum(self._sizes(anywhere, largest_start(scenario))) if anywhere else math.inf
        has_peak = self.subsystem == "B" and frame.bound_l2 == 0
        return Terms(
            *self._sizes(factors, math.hypot(*scenario.v0)),
            exponent,
            amplified(factors.peak, frame.bound_l1) if has_peak else math.inf,
            in_range,
            self._problem(scenario, exponent, in_range),
        )

    def _sizes(self, factors: Factors, start: float) -> tuple[float, float]:
        frame = self.frame
        if self.subsystem == "x0":
            return amplified(factors.v0, frame.bound_v0, start), 0.0
        return amplified(factors.l2, frame.bound_l2), amplified(factors.l1, frame.bound_l1)

    def _problem(self, scenario: Scenario, exponent: float, in_range: float) -> str:
        """Return why the bound is of no use for this scenario and what to change, if it is so."""
        subject, horizon = f"The bound of the {self.subsystem} subsystem", scenario.horizon
        if scenario.is_for_all_time and math.isinf(in_range):
            return (
                f"{subject} does not hold for all time in this range. "
                "Reduce the system for that range and for all time."
            )
        if exponent > USELESS_EXPONENT and self.is_papers:
            return (
                f"{subject} has the factor exp({exponent:.4g}) at γ = {self.frame.gamma[0]:.4g}. "
                "Lower γ; if it is near γ_min already, give the range that the input stays in, or "
                "a shorter horizon."
            )
        if math.isfinite(horizon) and (
            exponent + min(self.frame.shift, 0) * horizon > USELESS_EXPONENT or exponent > 600
        ):
            return (
                f"{subject} has the factor exp({exponent:.4g}) for this input and horizon. "
                "Reduce for a range that holds the input, and for that horizon."
            )
        return ""


@dataclass(frozen=True, eq=False)
class CornerProof(Proof):
    """‖e‖ ≤ constant · ‖v0‖, or · ‖loads‖, under any switching in the range and for all time."""

    is_for_all_time = True

    constant: float
    relative: float = math.inf
    """The bound as a share of each corner's own steady gain, where that was proved."""
    rom: Model | None = None
    """With `relative`: the ROM, with the weights in its outputs."""

    def terms(self, scenario: Scenario) -> Terms:
        proved = self.inputs.range
        assert proved
        asked = scenario.range or proved
        taken = asked if scenario.is_for_all_time else scenario.values_taken
        in_range = self._within(asked)
        if self.subsystem == "x0":
            size = math.hypot(*scenario.v0)
            in_range = amplified(0.0, in_range, largest_start(scenario))
        elif scenario.is_for_all_time:
            size = math.inf
        else:
            size = scenario.energy(self.inputs.loads) ** 0.5
        if math.isinf(constant := self._within(taken)):
            return Terms(math.inf, in_range=in_range, problem=_outside(proved, taken))
        return Terms(amplified(log(size), constant), in_range=in_range)

    def _within(self, box: Range) -> float:
        """Return the constant that holds while the bilinear inputs stay in `box`.

        A relative proof bounds ‖√c e‖ by `relative` · ‖w/√c‖, where c is multilinear, and at each
        corner the reciprocal of its steady gain. So the least c in the box gives a plain gain.
        """
        rom, proved, varying = self.rom, self.inputs.range, self.inputs.bilinear
        if not (proved and contains(proved, box, varying)):
            return math.inf
        if not (rom and self.relative < 0.9):
            return self.constant
        loads = np.array(self.inputs.loads)
        steady = (
            rom.D - rom.C @ np.linalg.solve(rom.A_at(u), rom.B) for u in corners(proved, varying)
        )
        gains = np.array([np.linalg.norm(gain[:, loads], 2) for gain in steady])
        # The bound holds at rest too, so the ROM's steady gain errs by at most that share.
        c = (1 - self.relative) / (_GAIN_MARGIN * gains)
        for (low, high), ends, on in zip(proved, box, varying, strict=True):
            if on and low < high:
                shares = np.clip((np.array(ends) - low) / (high - low), 0, 1)
                at_low, at_high = c.reshape(2, -1, 1)
                c = at_low * (1 - shares) + at_high * shares
        return min(self.constant, self.relative / float(c.min()))


@dataclass(frozen=True, eq=False)
class RmsProof(Proof):
    """‖e‖ over [0, T] ≤ constant · √T, for every T and all inputs and v0 in the ranges."""

    is_for_all_time = True

    constant: float
    starts: Range
    """The range of v0."""

    def terms(self, scenario: Scenario) -> Terms:
        proved, given = self.inputs.range, single_point(scenario.v0)
        assert proved

        def covers(box: Range, starts: Range) -> bool:
            has_starts = not starts or (bool(self.starts) and not leaving(self.starts, starts))
            return has_starts and not leaving(proved, box)

        asked = scenario.range or proved
        taken = asked if scenario.is_for_all_time else scenario.values_taken
        in_range = self.constant if covers(asked, starts_of(scenario)) else math.inf
        if covers(taken, given):
            size = amplified(math.log(scenario.horizon) / 2, self.constant)
            return Terms(size, in_range=in_range)
        problem = (
            _outside(proved, taken)
            if leaving(proved, taken)
            else "There is no bound for this initial state. Reduce for a range of v0 that holds it."
        )
        return Terms(math.inf, in_range=in_range, problem=problem)


def largest_start(scenario: Scenario) -> float:
    """Return the largest ‖v0‖ in the scenario's range of initial states, or that of its v0."""
    ends = scenario.v0_range or ()
    return max(math.hypot(*scenario.v0), math.hypot(*(max(map(abs, pair)) for pair in ends)))


def _outside(proved: Range, taken: Range) -> str:
    return (
        f"There is no bound for this input: the proof holds within {range_text(proved)}, and "
        f"the input takes {range_text(taken)}. Reduce for a range that holds it."
    )
