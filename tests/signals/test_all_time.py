import numpy as np
import pytest

from numerics import Expression


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("5 * pulse(t, 1001, 1021)", 0, 5),
        ("1 - 3 * pulse(t, 1e9, 1e9 + 1e-3)", -2, 1),
        ("2 * exp(-((t - 12345) / 0.01)^2)", 0, 2),
        ("4 * (mod(t, 977) < 1e-3) * (t > 5000)", 0, 4),
        ("7 * (t > 1e40)", 0, 7),
        ("pulse(t, 0, 1) + pulse(t, 1, 2)", 0, 1),
        ("where(sin(t) > 0, 5, 3)", 3, 5),
        ("t * exp(-t)", 0, np.exp(-1)),
        ("mod(t, 0.3)", 0, 0.3),
        ("rem(t, 2)", 0, 2),
        ("sawtooth(t, 0.5)", -1, 1),
        ("square(3 * t, 20)", -1, 1),
        ("(sin(t) > 0) | (cos(t) > 0)", 0, 1),
        ("0.5 + 0.5 * sin(t)", 0, 1),
    ],
)
def test_the_values_over_all_time_are_found_and_enclosed(text, low, high):
    u = Expression(text)
    below, above = u.enclosure()
    assert u.extremes() == pytest.approx((low, high), abs=2e-3)
    assert low - 1e-5 <= below <= low + 1e-12
    assert high - 1e-12 <= above <= high + 1e-5


@pytest.mark.parametrize("seed", range(5))
def test_a_pulse_that_hides_among_waves_is_still_enclosed(seed):
    start = float(10 ** np.random.default_rng(seed).uniform(2, 12))
    u = Expression(f"sin(t) - sin(t) + 0.1 * pulse(t, {start!r}, {start + 0.01!r})")
    assert u.extremes()[1] <= 0.1 + 1e-9
    assert u.enclosure()[1] >= u([start + 0.005])[0] == 0.1
