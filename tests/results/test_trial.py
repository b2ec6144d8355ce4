"""A ROM on another scenario than its own."""

import math

import pytest

from numerics import Reducer, Scenario, Settings, example
from numerics.evidence.wording import verdict
from numerics.results.evidence import evidence_of, is_measured
from numerics.results.trial import evidence_on_trial, for_scenario

OWN = Scenario(1, 1.0, range=(0, 1))


@pytest.fixture(scope="module")
def reducer():
    return Reducer(example("heat", size=5).system)


def test_another_input_gets_its_own_true_bound_and_no_verdict_on_the_tolerance(reducer):
    made, other = reducer.reduce(OWN), Scenario("sin(3*t)", 2.0, v0=-2)
    tried = for_scenario(made, other)
    assert reducer.compare(made.rom, other).error <= tried.bound.total < math.inf
    assert tried.bound.total != made.bound.total
    assert is_measured(made) and not is_measured(tried)
    said = verdict(evidence_on_trial(made, tried))
    assert (said.kind, said.met, tried.tolerance_met) == ("proved", None, None)


def test_a_proof_at_the_corners_claims_nothing_for_an_input_that_leaves_its_range(reducer):
    made = reducer.reduce(OWN, Settings(proof="corners"), measure=False)
    tried = for_scenario(made, Scenario(3, 1.0))
    assert tried.bound.total == math.inf
    assert any("outside what the ROM was made for" in text for text in tried.warnings)
    assert verdict(evidence_on_trial(made, tried)).kind == "none"


def test_a_joint_rom_keeps_its_peak_errors_and_warns_of_another_initial_state(reducer):
    made = reducer.reduce(OWN, Settings(peak_tolerance=(0.01,)))
    inside, outside = (for_scenario(made, Scenario(0.5, 1.0, v0=v0)) for v0 in (1, 5))
    assert evidence_on_trial(made, inside) == evidence_of(made)
    assert not any("outside" in text for text in inside.warnings)
    assert any("outside what the ROM was made for" in text for text in outside.warnings)
