"""The one reading of the tolerances, the norm and the goal."""

import pytest

from numerics import InputError, Settings
from numerics.problem.criterion import Criterion, checked_criterion, loosened


@pytest.mark.parametrize(
    ("settings", "facts", "norm"),
    [
        (Settings(), {}, "l2"),
        (Settings(norm="h2"), {}, "h2"),
        (Settings(norm="hinf"), {"has_v0_range": True}, "hinf"),
        (Settings(joint=False), {"has_v0_range": True}, "l2"),
        (Settings(), {"has_v0_range": True}, "peak"),
        (Settings(), {"has_equad": True}, "peak"),
        (Settings(joint=True), {}, "peak"),
        (Settings(joint_order=3), {}, "peak"),
        (Settings(joint_method="spa"), {}, "peak"),
        (Settings(peak_tolerance=(0.5,)), {}, "peak"),
        (Settings(field_tolerance=1), {}, "peak"),
    ],
)
def test_the_norm_follows_from_the_settings_and_the_system(settings, facts, norm):
    criterion = Criterion.of(settings, **facts)
    assert criterion.norm == norm
    assert [criterion.is_l2, criterion.is_peak, criterion.is_system_norm].count(True) == 1


def test_limits_in_the_outputs_units_take_the_place_of_the_relative_tolerance():
    criterion = Criterion.of(Settings(tolerance=0.02, peak_tolerance=(0.5, 2), field_tolerance=3))
    assert (criterion.tolerance, criterion.output_limits, criterion.field_limit) == (1, (0.5, 2), 3)
    assert Criterion.of(Settings(tolerance=0.02, joint=True)).tolerance == 0.02


def test_only_the_tolerances_that_count_are_loosened():
    assert loosened(Settings(tolerance=0.01), 2.1) == Settings(tolerance=0.03)
    looser = loosened(Settings(peak_tolerance=(0.5, 2), field_tolerance=1), 1.234)
    assert looser == Settings(peak_tolerance=(0.62, 2.5), field_tolerance=1.3)


@pytest.mark.parametrize(
    ("settings", "has_equad", "message"),
    [
        (Settings(norm="hinf", peak_tolerance=(1,)), False, "tolerance does not go with the norm"),
        (Settings(norm="h2", joint=True), False, "joint ROM does not go with the norm h2"),
        (Settings(joint=False, field_tolerance=1), False, "needs the joint ROM"),
        (Settings(joint=False), True, "products of inputs"),
        (Settings(norm="hinf"), True, "products of inputs"),
        (Settings(peak_tolerance=(1, 2, 3)), False, "3 peak tolerances .* 2 outputs"),
        (Settings(output_weights=(1,)), False, "1 output weights .* 2 outputs"),
        (Settings(output_weights=(1, 2)), True, "weights do not go with a joint ROM"),
    ],
)
def test_a_contradiction_is_named(settings, has_equad, message):
    with pytest.raises(InputError, match=message):
        checked_criterion(settings, outputs=2, has_equad=has_equad, has_v0_range=False)
