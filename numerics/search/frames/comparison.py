"""Whether a search in the paper's frame is worth its cost, beside a frame that was fitted."""

import math
from dataclasses import replace

from numerics.common.arrays import norm
from numerics.evidence.factors import Factors, input_factors
from numerics.problem.frame import Frame, papers_frame
from numerics.reductors.balanced.balanced_subsystem import Recipe
from numerics.reductors.balanced.choices import choices_in
from numerics.results.result import Result
from numerics.search.frames.estimate import BoundEstimator
from numerics.search.frames.fine_rom import FineRom
from numerics.search.frames.gamma import GammaRange
from numerics.search.request import Request


def papers_log_ratio(request: Request, fitted: Result) -> float:
    """Return the logarithm of the paper's frame's bound over this one's, at the same orders.

    It is estimated from fine ROMs, at a small part of the cost of a search in that frame.
    """
    analysis, system = request.store.analysis_if_unstable(), request.system
    if not analysis.is_stable:
        return math.inf
    scenario, bilinear = request.scenario, system.bilinear_inputs
    choices = {
        name: replace(choice, recipe=Recipe("bt"))
        for name, choice in choices_in(system, fitted.resolved).items()
    }
    fine = {
        name: FineRom(request.balanced(name, c.frame), c.frame, bilinear, c.order).balanced
        for name, c in choices.items()
    }

    def factors(frame: Frame) -> Factors:
        return input_factors(frame, scenario, bilinear, system.loads)

    estimator = BoundEstimator(fine, factors, norm(scenario.initial_weights), {}, ())

    def log_bound(gamma: float) -> float:
        frame = papers_frame(gamma, system.m)
        return estimator.attempted({name: replace(c, frame=frame) for name, c in choices.items()})

    best = log_bound(GammaRange.of(analysis, scenario.energy(bilinear)).minimise(log_bound))
    return best - estimator.attempted(choices)
