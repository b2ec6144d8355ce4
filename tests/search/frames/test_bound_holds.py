"""No searched input makes an error that is above its bound in a frame.

BILMOR_CASES=2000 runs the long version; `pytest -s` prints the largest error/bound of each kind.
"""

import itertools
import math
import os
from functools import cache

import numpy as np
import pytest

from numerics import BilinearSystem, Frame, Scenario, Settings, reduce
from numerics.evidence import factors
from numerics.problem.frame import bare
from tests.search.frames.cases import draw_case
from tests.search.frames.switching import CELLS, Switching
from tests.support.seeds import first_are_quick

CASES = range(int(os.environ.get("BILMOR_CASES", 60)))
# For each kind of bound, a share of it that some error in the first 60 systems exceeds.
SHARPNESS = {
    "x0": 0.8,
    "B, √ℰ": 0.4,
    "B, 2Σσ": 0.8,
    "peak": 0.5,
    "whole range": 0.8,
    "for all time": 0.3,
    "sharpened": 0.6,
    "peak for all time": 0.25,
}


def levels_of(box, stretch):
    """The corners of the range, or of a wider one, its middle, and what is nearest to 0."""
    middle, (low, high) = np.mean(box, axis=1), np.array(box).T
    ends = middle + stretch * (np.array(list(itertools.product(*box))) - middle)
    return [*ends, middle, np.clip(0, low, high)]


def kind_of(name, rom):
    if name == "x0":
        return "x0"
    return "B, 2Σσ" if rom.frame and 0 < rom.frame.bound_l2 < math.inf else "B, √ℰ"


def trials(case, name, stretch, rng):
    """The kind of bound, an error less the simulation's rounding, and its bound."""
    model, asked = case.result.rom, case.result.scenario
    rom, loads = model.subsystems[name], np.array(model.loads)
    weights = model.output_weights or [1.0] * len(rom.C)
    levels = levels_of(asked.range, stretch)
    switching = Switching(case.plain, rom, levels, case.horizon, np.array(asked.v0), weights)
    energies = np.sum(switching.levels[:, loads] ** 2, axis=1) * case.horizon / CELLS

    def size(patterns):
        return np.sqrt(energies[patterns].sum(axis=-1)) + 1e-300 if name == "B" else 1.0

    scores = [lambda patterns, l2, peak: l2 / size(patterns)]
    scores += [lambda patterns, l2, peak: peak] * (name == "B")
    for score in scores:
        pattern = switching.worst(rng, score)
        l2, peak, noise = (value[0] for value in switching.errors(pattern[None]))
        l2, peak = l2 - noise * math.sqrt(case.horizon), peak - noise
        bound = model.bound(Scenario(switching.signals(pattern), case.horizon, asked.v0))
        yield kind_of(name, rom), l2, bound.of(name)
        if name == "B":
            yield "peak", peak, bound.b_peak
        if stretch == 1:
            stated = case.result.bound
            in_range = stated.gain * size(pattern) if name == "B" else stated.x0_in_range
            yield "whole range", l2, in_range
            if asked.is_for_all_time:
                is_sharpened = math.isfinite(rom.bound_gain if name == "B" else rom.bound_initial)
                yield "sharpened" if is_sharpened else "for all time", l2, in_range
                if name == "B":
                    yield "peak for all time", peak, stated.b_peak


@cache
def ratios(seed):
    """The largest error/bound of each kind."""
    case, rng = draw_case(seed), np.random.default_rng(seed)
    found = {}
    for name, stretch in itertools.product(case.result.rom.subsystems, (1, 1.7)):
        for kind, error, bound in trials(case, name, stretch, rng):
            assert bound >= 0
            if bound < math.inf:
                found[kind] = max(found.get(kind, 0), error > 0 and error / bound)
    return found


@pytest.mark.parametrize("seed", first_are_quick(CASES, 15))
def test_error_is_below_bound(seed):
    assert max(ratios(seed).values(), default=0) <= 1, ratios(seed)


def test_rounding_does_not_pass_a_marginal_frame_as_stable():
    assert 0 < max(ratios(1621).values()) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHARPNESS)
def test_the_search_would_catch_a_bound_that_is_too_small(kind):
    found = [ratios(seed)[kind] for seed in CASES if kind in ratios(seed)]
    print(f"{kind}: at most {max(found):.4f} in {len(found)} systems")
    assert max(found) > SHARPNESS[kind]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["shift", "gamma"])
def test_a_frame_that_is_misstated_is_caught(monkeypatch, fault):
    honest = factors._rates

    def rates(frame, low, high, bilinear):
        wrong = {"shift": abs(frame.shift), "gamma": 1e-3 * np.array(frame.gamma)}
        return honest(Frame(**vars(bare(frame)) | {fault: wrong[fault]}), low, high, bilinear)

    monkeypatch.setattr(factors, "_rates", rates)
    assert any(max(ratios.__wrapped__(seed).values(), default=0) > 1 for seed in range(60))


@pytest.mark.parametrize("gramian", ["lyapunov", "lmi"])
def test_the_bounds_are_attained_where_one_mode_is_dropped(gramian):
    """The error solves e' = (u − 3) e + u, so a step to 1 takes it to 1/2."""
    system = BilinearSystem(A=-3 * np.eye(2), N=[None, np.eye(2)], B=np.diag([9, 1]), C=np.eye(2))
    frame = Frame([0, 0.5], [1, 2**0.5], 1.25 if gramian == "lyapunov" else 0.25 + 1e-12)
    settings = Settings(b_frame=frame, b_order=1, b_gramian=gramian)
    bound = reduce(system, Scenario(None, math.inf, range=[(0, 0), (0, 1)]), settings).bound
    if gramian == "lyapunov":
        assert 0.5 <= bound.b_peak < 0.5001
    assert 0.5 <= bound.gain < 0.5001
