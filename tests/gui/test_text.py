"""How numbers are printed and read."""

import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bilmor_gui import text


@given(st.floats(1e-300, 1e300))
def test_printed_bound_is_never_below_the_bound(bound):
    assert bound <= float(text.bound(bound)) <= 1.0101 * bound


@given(st.floats(1e-30, 1e30))
def test_bound_in_per_cent_is_rounded_upward_too(share):
    printed = Decimal(text.upper_percent(share).removesuffix(" %")) / 100
    assert Decimal(repr(share)) <= printed <= Decimal(1.0101 * share)


@pytest.mark.parametrize(
    ("value", "printed"),
    [(1.3201e-6, "1.33e-6"), (0.1, "0.1"), (9.999e-5, "1e-4"), (0, "0"), (math.inf, "no bound")],
)
def test_printed_bounds(value, printed):
    assert text.bound(value) == printed


def test_band_may_have_no_top():
    assert text.read_band("2:inf") == [2, math.inf] and text.read_band("[0 5]") == [0, 5]
