import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

from numerics.errors import InputError
from numerics.signals import PRESETS, Expression
from numerics.signals.vocabulary import FUNCTIONS

t = np.linspace(0.013, 7.9, 57)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-t).*cos(t./2)", np.exp(-t) * np.cos(t / 2)),
        ("np.exp(-t) * math.cos(numpy.pi*t)", np.exp(-t) * np.cos(np.pi * t)),
        ("-t^2", -(t**2)),
        ("-t**2", -(t**2)),
        ("2.^-t*3", 3 * 2**-t),
        ("1./t.^2", t**-2),
        ("2**t**0.5", 2 ** np.sqrt(t)),
        ("1 - t - 2", -1 - t),
        ("8 / t / 2", 4 / t),
        ("1.5D-1 + 2e1 + .5 + 3.", 23.65 + 0 * t),
        ("e^−t × π", np.pi * np.exp(-t)),
        ("t > 1 & t < 3 | t > 7", (t > 1) & (t < 3) | (t > 7)),
        ("t > 7 || t > 1 && t < 3", (t > 1) & (t < 3) | (t > 7)),
        ("1 < t <= 3", (t > 1) & (t <= 3)),
        ("not t > 2 and t > 1", (t > 1) & (t <= 2)),
        ("~(t > 2) + 1", 1.0 + (t <= 2)),
        ("mod(floor(t), 3) ~= 1", np.floor(t) % 3 != 1),
        ("floor(t) == 2", np.floor(t) == 2),
        ("-t % 2", -t % 2),
        ("rem(-t, 2)", np.fmod(-t, 2)),
        ("round(t) + ceil(t) + fix(-t)", np.round(t) + np.ceil(t) + np.trunc(-t)),
        ("min(t, 2) + max(t, 3) + clip(t, 1, 2)", t.clip(max=2) + t.clip(3) + t.clip(1, 2)),
        ("sign(t - 2) * ramp(t - 1)", np.sign(t - 2) * (t - 1).clip(0)),
        (
            "step(t - 1) + heaviside(t - 2) + pulse(t, 3, 4)",
            1.0 * (t > 1) + (t > 2) + (t // 1 == 3),
        ),
        ("square(3*t)", scipy.signal.square(3 * t)),
        ("square(3*t, 20)", scipy.signal.square(3 * t, 0.2)),
        ("np.square(t)", t**2),
        ("sawtooth(3*t)", scipy.signal.sawtooth(3 * t)),
        ("sawtooth(3*t, 0.3)", scipy.signal.sawtooth(3 * t, 0.3)),
        ("where(t > 1, sqrt(t - 1), 5)", np.where(t > 1, np.sqrt(abs(t - 1)), 5)),
        ("2 * step(t - 5) * exp(-900*(t - 5))", 2 * (t > 5) * np.exp(-900 * abs(t - 5))),
        ("u = @(t) 2*ones(size(t));", 2 + 0 * t),
        ("u(t) = sech(t)", 1 / np.cosh(t)),
        ("lambda t: np.arctan(t)", np.arctan(t)),
    ],
)
def test_values(text, expected):
    assert Expression(text)(t) == pytest.approx(expected.astype(float), rel=1e-12, abs=1e-14)


def test_steps_at_the_switch():
    texts = ["step(t)", "heaviside(t)", "np.heaviside(t, 0)", "t > 0", "t >= 0", "square(t)"]
    assert [Expression(text)(0) for text in texts] == [1, 0.5, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("2t", "character 2: an operator is missing before 't'"),
        ("sin(t", "its end: a closing bracket is missing"),
        ("t +", "its end: a number, t or a function is missing"),
        ("0,5*t", "decimals with a point"),
        ("e^t^2", r"\(a\^b\)\^c in MATLAB"),
        ("t > 1 == 0", "add brackets"),
        ("sine(t)", "nearest function is sin"),
        ("w*t", "only variable is t"),
        ("dirac(t)", "no L2 norm"),
        ("sin t", "needs brackets"),
        ("pulse(t, 1)", r"pulse\(x, start, end\)"),
        ("pulse(t, 2, 0.5)", "end after its start"),
        ("square(t, 0.25)", "percent"),
        ("[t; 1]", "one expression for each input"),
        ("1e999", "too large"),
        ("__import__('os')", "expected a number"),
        ("t.real", "expected an operator"),
        ("(" * 400 + "t" + ")" * 400, "nested more than 30"),
        ("-" * 900 + "t", "nested more than 30"),
        ("t" + "**t" * 300, "nested more than 30"),
        ("t+" * 600 + "t", "limit is 1000"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)


@pytest.mark.parametrize("text", ["1/(t - 2)", "sqrt(1.5 - t)", "sqrt(1.5 - t) > 0", "9^(9^t*9)"])
def test_a_value_that_is_not_finite_is_refused_with_its_time(text):
    with pytest.raises(InputError, match="at t = 2"):
        Expression(text)([0, 1, 2])


def test_the_longest_and_deepest_expressions_work():
    assert Expression("+".join("t" * 500))(2) == 1000
    assert Expression("rem(" * 29 + "t" + ",3)" * 29)(7) == 1


def test_it_is_a_value():
    u = Expression("1")
    assert {u, Expression("1"), pickle.loads(pickle.dumps(u))} == {u}
    assert u(np.zeros((2, 3))).tolist() == [[1] * 3] * 2


@pytest.mark.parametrize("label", PRESETS)
@pytest.mark.parametrize("horizon", [3e-9, 1, 4500])
def test_presets_fill_any_horizon(label, horizon):
    u = Expression(PRESETS[label](horizon))
    assert len(u.breakpoints(horizon)) < 10
    peak = abs(u(np.linspace(0, horizon, 500))).max()
    assert peak == pytest.approx(float(label != "Zero"), abs=0.01)


PIECES = [*FUNCTIONS, *"t t t ( ( ) ) , + - * / ^ ** .* % < >= == ~ & | 0 1 2.5 1e300 not".split()]  # noqa: SIM905


@settings(max_examples=500)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map(" ".join))
def test_any_text_is_read_or_refused_in_our_words(text):
    try:
        assert np.isfinite(Expression(text)(t)).all()
    except InputError as error:
        assert str(error).startswith("The input")
