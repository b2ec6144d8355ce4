"""A ROM's bound for a scenario, from whichever of its proofs gives the least."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from numerics.evidence.factors import (
    Factors,
    amplified,
    input_factors,
    log,
    papers_factors,
    range_factors,
)
from numerics.evidence.own_gain import gain_within
from numerics.problem.frame import FrameBound, papers_frame
from numerics.problem.ranges import Range, contains, leaving, range_text
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part, Subsystem

if TYPE_CHECKING:
    from numerics.results.rom import ReducedModel

# exp(36) is 1/eps: beyond it, no ROM in doubles has a bound below ‖y‖.
USELESS_EXPONENT = 36.0


@dataclass(frozen=True, kw_only=True)
class Bound:
    """The bound on ‖y − ỹ‖_L2 for one scenario, term by term. An absent subsystem gives 0.

    For all time, an input that lasts has no finite norm: `b_l2` is inf, and `gain` is the bound.
    """

    x0: float
    b_l2: float
    b_l1: float
    x0_exponent: float
    """`x0` includes the factor exp(x0_exponent), which in the paper's frame is γ²‖u⁰‖²/2."""
    b_exponent: float
    problems: tuple[str, ...] = ()
    """Why a term is infinite or useless, and what to change."""
    b_peak: float = math.inf
    """The B subsystem's error ‖y(t) − ỹ(t)‖₂ is at most this at every time."""
    gain: float = math.inf
    """For every input in the range: ‖y − ỹ‖_L2 ≤ x0_in_range + gain · ‖loads‖_L2.

    The range is the scenario's, or else the model's; the horizon is the scenario's.
    """
    x0_in_range: float = math.inf

    @property
    def b(self) -> float:
        return self.b_l2 + self.b_l1

    @property
    def total(self) -> float:
        return self.x0 + self.b

    @property
    def peak(self) -> float:
        """`b_peak` for the whole output. The x0 subsystem has no such bound."""
        return math.inf if self.x0 else self.b_peak

    def of(self, part: Part) -> float:
        return {"x0": self.x0, "B": self.b, "total": self.total}[part]


@dataclass(frozen=True)
class _Terms:
    """What one proof gives for one subsystem. The x0 subsystem's term stands in `l2`."""

    l2: float
    l1: float = 0.0
    exponent: float = 0.0
    peak: float = 0.0
    in_range: float = 0.0
    problem: str = ""


def evaluate(model: "ReducedModel", scenario: Scenario) -> Bound:
    best: dict[Subsystem, _Terms] = {"x0": _Terms(0.0), "B": _Terms(0.0)}
    problems = []
    for name, rom in model.subsystems.items():
        proofs = [*_at_corners(model, name, scenario), *_in_frames(model, name, scenario)]
        best[name] = replace(
            min(proofs, key=lambda p: (p.l2 + p.l1, p.in_range)),
            peak=min(proof.peak for proof in proofs),
            in_range=min(proof.in_range for proof in proofs),
        )
        if scenario.is_for_all_time:
            best[name] = _if_input_stays(best[name], scenario)
        if rom.no_bound_reason:
            problems.append(f"No bound for the {name} subsystem: {rom.no_bound_reason}")
        elif best[name].problem:
            problems.append(best[name].problem)
    x0, b = best["x0"], best["B"]
    return Bound(
        x0=x0.l2,
        b_l2=b.l2,
        b_l1=b.l1,
        x0_exponent=x0.exponent,
        b_exponent=b.exponent,
        problems=tuple(dict.fromkeys(problems)),
        b_peak=b.peak,
        gain=b.in_range,
        x0_in_range=x0.in_range,
    )


def _if_input_stays(terms: _Terms, scenario: Scenario) -> _Terms:
    """For all time, only the range is bounded; an input that leaves it cannot be followed."""
    assert scenario.range
    if not leaving(scenario.range, taken := scenario.values_taken):
        return terms
    problem = (
        f"There is no bound for this input for all time: it takes {range_text(taken)}, outside "
        f"its range {range_text(scenario.range)}. Widen the range, or give a finite horizon."
    )
    return replace(terms, l2=math.inf, peak=math.inf, problem=problem)


def _in_frames(model: "ReducedModel", name: Subsystem, scenario: Scenario) -> Iterator[_Terms]:
    rom, bilinear = model.subsystems[name], model.bilinear_inputs
    box, in_papers = scenario.range or model.range, _papers_bound(model, name)
    for frame in filter(None, (rom.frame, in_papers)):
        anywhere = box and range_factors(frame, box, scenario.horizon, bilinear, model.loads)
        if anywhere and scenario.is_for_all_time:
            factors = Factors(anywhere.exponent, anywhere.v0, math.inf, math.inf, anywhere.peak)
        elif frame is in_papers:
            factors = papers_factors(rom.gamma, scenario, bilinear)
        else:
            factors = input_factors(frame, scenario, bilinear, model.loads)
        terms = _terms(name, frame, factors, scenario)
        exponent = factors.v0 if name == "x0" else factors.exponent
        in_range = sum(_terms(name, frame, anywhere, scenario)) if anywhere else math.inf
        has_peak = name == "B" and frame.bound_l2 == 0
        problem = ""
        if scenario.is_for_all_time and math.isinf(in_range):
            problem = (
                f"The bound of the {name} subsystem does not hold for all time in this range. "
                "Reduce the system for that range and for all time."
            )
        elif exponent > USELESS_EXPONENT and frame is in_papers:
            problem = (
                f"The bound of the {name} subsystem has the factor exp({exponent:.4g}) "
                f"at γ = {rom.gamma:.4g}. Lower γ; if it is near γ_min already, "
                "give the range that the input stays in, or a shorter horizon."
            )
        elif math.isfinite(scenario.horizon) and (
            exponent + min(frame.shift, 0) * scenario.horizon > USELESS_EXPONENT or exponent > 600
        ):
            problem = (
                f"The bound of the {name} subsystem has the factor exp({exponent:.4g}) for this "
                "input and horizon. Reduce for a range that holds the input, and for that horizon."
            )
        peak = amplified(factors.peak, frame.bound_l1) if has_peak else math.inf
        yield _Terms(*terms, exponent, peak, in_range, problem)


def _papers_bound(model: "ReducedModel", name: Subsystem) -> FrameBound:
    frame = papers_frame(model.subsystems[name].gamma, model.m)
    if name == "B" and (b := model.b):
        return FrameBound(frame.centre, frame.gamma, 0.0, bound_l2=b.bound_l2, bound_l1=b.bound_l1)
    assert model.x0
    return FrameBound(frame.centre, frame.gamma, 0.0, bound_v0=model.x0.bound_v0)


def _terms(
    name: Subsystem, frame: FrameBound, factors: Factors, scenario: Scenario
) -> tuple[float, float]:
    if name == "x0":
        return amplified(factors.v0, frame.bound_v0, math.hypot(*scenario.v0)), 0.0
    return amplified(factors.l2, frame.bound_l2), amplified(factors.l1, frame.bound_l1)


def _at_corners(model: "ReducedModel", name: Subsystem, scenario: Scenario) -> Iterator[_Terms]:
    constants = {"x0": model.x0 and model.x0.bound_initial, "B": model.b and model.b.bound_gain}
    constant, proved = constants[name] or 0.0, model.range
    if math.isinf(constant) or not proved:
        return
    if name == "x0":
        constant, size = constant * math.hypot(*scenario.v0), 1.0
    else:
        size = math.inf if scenario.is_for_all_time else scenario.energy(model.loads) ** 0.5

    def within(box: Range) -> float:
        if not contains(proved, box, model.bilinear_inputs):
            return math.inf
        return min(constant, gain_within(model, box)) if name == "B" else constant

    asked: Range = scenario.range or proved
    taken = asked if scenario.is_for_all_time else scenario.values_taken
    in_range = within(asked)
    if math.isfinite(for_this_input := within(taken)):
        yield _Terms(amplified(log(size), for_this_input), peak=math.inf, in_range=in_range)
    else:
        problem = (
            f"There is no bound for this input: the proof holds within {range_text(proved)}, and "
            f"the input takes {range_text(taken)}. Reduce for a range that holds it."
        )
        yield _Terms(math.inf, peak=math.inf, in_range=in_range, problem=problem)
