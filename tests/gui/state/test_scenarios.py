"""What typed signals, presets and initial states do to a scenario."""

import numpy as np
import pytest

from bilmor_gui.state.scenarios import starts_text, with_signal, with_starts, within
from numerics import Scenario
from numerics.problem.ranges import leaving
from numerics.signals import PRESETS


def test_initial_state_is_a_value_or_a_range():
    ranged = with_starts(Scenario(1, 1, [25, 7]), "30 : 40, 7")
    assert (ranged.v0, ranged.v0_range) == ((30, 7), ((30, 40), (7, 7)))
    assert starts_text(ranged) == "30:40, 7"
    assert with_starts(ranged, "2") == Scenario(1, 1, [2, 2])


@pytest.mark.parametrize("ends", [(1, 1e4), (-3, -0.1), (0, 0.7), (2, 2)])
@pytest.mark.parametrize("name", PRESETS)
def test_preset_fills_the_range_and_stays_in_it(name, ends):
    taken = Scenario(within(PRESETS[name](7.0), 7.0, ends), 7.0).values_taken
    assert not leaving((ends,), taken)
    assert name in ("Step", "Zero") or np.ptp(taken) >= 0.98 * np.ptp(ends)


def test_parameter_may_be_given_a_value_in_the_place_of_a_range():
    ranged = Scenario(["1", "10", "1"], 5, range=[(0, 1), (1, 10), (0, 1)])
    held = with_signal(ranged, [2], "50", unset={2})
    assert with_signal(held, [2], "60", unset=()).range == ((0, 1), (1, 10), (60, 60))
    assert with_signal(held, [1], "60", unset=()).range == held.range
