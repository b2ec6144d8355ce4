"""The words for evidence: a bound is never understated, and a measurement is never called one."""

import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from numerics.evidence import wording
from numerics.evidence.claims import Claim, Evidence

BARE = Evidence(
    order=3,
    recipe="BT 3",
    input_names=("P", "h"),
    input_units=("W", ""),
    output_names=("core", "case"),
    output_units=("°C", "°C"),
    range=((0, 1), (5, 5)),
)
PEAKS = Claim(kind="measured", quantity="peak error", inputs="range", horizon=9, values=(0.02, 0.3))
sizes = st.floats(1e-12, 9)


def with_claims(*claims):
    return replace(BARE, claims=claims)


def first_number(text):
    return float(re.search(r"\d[\d.]*(e-?\d+)?", text)[0])


@given(sizes, sizes)
def test_a_printed_bound_is_still_a_bound(value, share):
    claim = Claim(kind="proved", quantity="error", inputs="given", values=(value,), share=share)
    evidence = with_claims(claim)
    assert 100 * share <= first_number(wording.verdict(evidence).figure) * (1 + 1e-15) < 102 * share
    assert value <= first_number(wording.clause(claim, evidence).partition("≤")[2]) < 1.002 * value


@given(st.floats(1e-9, 0.01))
def test_a_missed_tolerance_never_reads_as_equal_to_it(excess):
    claim = replace(PEAKS, values=(), share=1e-3 * (1 + excess), limits=(1e-3,))
    verdict = wording.verdict(with_claims(claim))
    assert verdict.met is False and first_number(verdict.figure) > 0.1


def test_a_measurement_is_not_called_a_bound_and_is_not_for_all_time():
    evidence = with_claims(replace(PEAKS, horizon=float("inf")))
    text = " ".join(wording.statement(evidence))
    assert wording.verdict(evidence).kind == "measured"
    assert not re.search("Proved|bound|<=|for all time", text)
    assert "0.02 K in core, 0.3 K in case" in text


def test_the_output_that_is_nearest_to_its_own_tolerance_is_named():
    alike, unlike = (with_claims(replace(PEAKS, limits=each)) for each in ((1, 1), (0.025, 1)))
    assert (wording.verdict(alike).figure, wording.verdict(alike).reference) == (
        "0.3 K",
        "peak error",
    )
    assert wording.verdict(unlike).figure == "0.02 K"
    assert wording.verdict(unlike).reference == "peak error of core"
    assert "0.3 K in case" in wording.clause(unlike.claims[0], unlike)


def test_a_bound_in_a_band_is_not_for_any_input():
    claim = Claim(kind="proved", quantity="H∞ error", inputs="any", values=(0.1,), band=(1, 10))
    text = wording.sentence(claim, with_claims(claim))
    assert "from 1 to 10 rad/s only" in text and "any input" not in text


@pytest.mark.parametrize("share", [float("inf"), 50.0])
def test_a_useless_bound_does_not_lead(share):
    useless = Claim(kind="proved", quantity="error", inputs="given", values=(share,), share=share)
    assert wording.verdict(with_claims(useless)).kind == "none"
    assert wording.verdict(with_claims(useless, PEAKS)).kind == "measured"
