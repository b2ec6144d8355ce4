"""A ROM's bound for a scenario, from whichever of its proofs gives the least."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby

from numerics.evidence.proofs import Proof, Terms
from numerics.problem.ranges import leaving, range_text
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part, Subsystem


@dataclass(frozen=True, kw_only=True)
class Bound:
    """The bound on ‖y − ỹ‖_L2 for one scenario, term by term. An absent subsystem gives 0.

    For all time, an input that lasts has no finite norm: `b_l2` is inf, and `gain` is the bound.
    A joint ROM's whole bound is given as `b_l2`.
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
    rms: float = math.inf
    """For a joint ROM and every input in the range: ‖y − ỹ‖_L2 ≤ rms · √T, for every horizon T."""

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
        return {"x0": self.x0, "B": self.b}.get(part, self.total)


def evaluate(proofs: Iterable[Proof], scenario: Scenario) -> Bound:
    """Return the bound from the best proof of each subsystem, whose proofs come together."""
    best: dict[Subsystem, Terms] = {}
    problems = []
    for name, group in groupby(proofs, lambda proof: proof.subsystem):
        found = [proof.terms(scenario) for proof in group]
        terms = replace(
            min(found, key=lambda each: (each.l2 + each.l1, each.in_range)),
            peak=min(each.peak for each in found),
            in_range=min(each.in_range for each in found),
        )
        best[name] = terms = _if_input_stays(terms, scenario) if scenario.is_for_all_time else terms
        if problem := found[-1].problem or terms.problem:
            problems.append(problem)
    absent = Terms(0.0, peak=0.0, in_range=0.0)
    x0, b = best.get("x0", absent), best.get("joint") or best.get("B", absent)
    return Bound(
        x0=x0.l2,
        b_l2=b.l2,
        b_l1=b.l1,
        x0_exponent=x0.exponent,
        b_exponent=b.exponent,
        problems=tuple(dict.fromkeys(problems)),
        b_peak=b.peak,
        gain=math.inf if "joint" in best else b.in_range,
        rms=b.in_range if "joint" in best else math.inf,
        x0_in_range=x0.in_range,
    )


def _if_input_stays(terms: Terms, scenario: Scenario) -> Terms:
    """Return the terms for all time, where an input that leaves its range has no bound."""
    assert scenario.range
    if not leaving(scenario.range, taken := scenario.values_taken):
        return terms
    problem = (
        f"There is no bound for this input for all time: it takes {range_text(taken)}, outside "
        f"its range {range_text(scenario.range)}. Widen the range, or give a finite horizon."
    )
    return replace(terms, l2=math.inf, peak=math.inf, problem=problem)
