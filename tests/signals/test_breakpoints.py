from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numerics.common.progress import watching
from numerics.errors import Cancelled, InputError
from numerics.problem.scenario import Scenario
from numerics.signals import Expression
from numerics.signals.operations import SMOOTH
from numerics.signals.parser import parse

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-t) * cos(t/2)", []),
        ("sin(t)^2 + cos(t)^2", []),
        ("step(t) + (t < 4) + step(t - 9)", []),
        ("t >= 1", [1]),
        ("pulse(t, 0.3, 0.3 + 1e-12)", [0.3, 0.3 + 1e-12]),
        ("(t - 0.3)^2 < 1e-20", [0.3 - 1e-10, 0.3 + 1e-10]),
        ("abs(cos(t))", [np.pi / 2]),
        ("min(t^2, 2)", [2**0.5]),
        ("max(sin(t), abs(sin(t)))", [np.pi]),
        ("floor(t^2 / 5)", np.sqrt([5, 10, 15])),
        ("square(2*pi*1000*t)", np.arange(1, 8000) / 2000),
        ("mod(t, 1.5) < 1e-9", [1e-9, 1.5, 1.5 + 1e-9, 3, 3 + 1e-9]),
        ("sawtooth(pi*t, 0.5)", [1, 2, 3]),
    ],
)
def test_switches_are_found_to_full_precision(text, expected):
    assert Expression(text).breakpoints(4) == pytest.approx(expected, rel=2e-15, abs=0)


@pytest.mark.parametrize(
    ("text", "energy"),
    [
        ("1e4 * pulse(t, 0.3, 0.3 + 1e-8)", 1),
        ("sin(10*t) > 1 - 1e-9", 2 * 2 * np.arccos(1 - 1e-9) / 10),
        ("exp(-((t - 0.3137) / 1e-7)^2)", 1e-7 * np.sqrt(np.pi / 2)),
        ("exp(-1e9*t)", 0.5e-9),
        ("exp(-1e9*(1 - t))", 0.5e-9),
        ("step(t - 0.4) * exp(-1e8*(t - 0.4))", 0.5e-8),
        ("1 / (1 + (1e7*(t - 0.77))^2)", 1e-7 * np.pi / 2),
        ("tanh(1e9*(t - 0.61)) - tanh(1e9*(t - 0.610001))", 4e-6 - 4e-9),
        ("1 + 1e3*exp(-((t - 0.3) / 1e-6)^2)", 1 + np.sqrt(np.pi) * (2e-3 + 0.5**0.5)),
    ],
)
def test_no_narrow_pulse_escapes_the_norm(text, energy):
    assert Scenario(text, horizon=1).l2_norm ** 2 == pytest.approx(energy, rel=1e-6, abs=0)


def test_a_small_spike_on_a_large_wave_is_fenced_in():
    times = Expression("100*sin(50*t) + 1e-3*exp(-((t - 0.3) / 1e-7)^2)").breakpoints(1)
    assert times[times > 0.3][0] - times[times < 0.3][-1] < 1e-5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tan(t)", "unbounded.* near t = 1.5708"),
        ("1 / (t - 0.5)", "near t = 0.5"),
        ("1 / t", "near t = 0"),
        ("square(1e9*t)", "more than 100,000 times"),
        ("sin(1e9*t) > 0.9999999", "more than 100,000 times"),
    ],
)
def test_what_cannot_be_integrated_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text).breakpoints(2)


def test_the_search_can_be_cancelled():
    def cancel(stage, fraction):
        raise Cancelled

    with pytest.raises(Cancelled), watching(cancel):
        Expression("square(1234*t)").breakpoints(5)


def compound(parts):
    unary = [*SMOOTH, "abs", "sign", "floor", "round", "step", "square", "sawtooth", "-", "~"]
    binary = ["+", "-", "*", "/", "^", "%", "<", ">=", "&", "|"]
    return (
        st.builds("{}({})".format, st.sampled_from(unary), parts)
        | st.builds("({}){}({})".format, parts, st.sampled_from(binary), parts)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "rem"]), parts, parts)
    )


LEAVES = ["t", "t - 1.3", "3*t - 4", "2", "-3", "0.7", "0"]
expressions = st.recursive(st.sampled_from(LEAVES), compound, max_leaves=6)


@settings(max_examples=400)
@given(expressions, st.floats(0, 3), st.sampled_from([1e-6, 0.1, 1, 5]))
def test_a_range_holds_every_value(text, start, width):
    formula, t = parse(text), np.linspace(start, start + width, 101)
    values = formula(t)
    values = values[np.isfinite(values)]
    low, high = formula.range(t[:1], t[-1:])
    slack = 1e-12 * abs(values)
    assert np.all((low <= values + slack) & (values - slack <= high))


@settings(max_examples=100)
@given(expressions, expressions)
@pytest.mark.slow
def test_a_random_comparison_is_constant_between_its_breakpoints(left, right):
    u = Expression(f"({left}) > ({right}) + 0.123")
    try:
        edges = np.r_[0, u.breakpoints(3), 3][:200]
        pieces = [np.linspace(a, b, 300)[1:-1] for a, b in pairwise(edges) if b - a > 1e-9]
        assert all(np.ptp(u(t)) == 0 for t in pieces)
    except InputError as error:
        assert str(error).startswith("The input")
