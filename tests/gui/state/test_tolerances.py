"""What a typed tolerance means."""

import pytest

from bilmor_gui.state.choices import Choices
from bilmor_gui.state.tolerances import sizes_text, with_field_tolerance, with_tolerance
from numerics import InputError

CELSIUS = ("°C", "°C")


@pytest.mark.parametrize(
    ("words", "units", "peaks"),
    [
        ("0.5 K", CELSIUS, (0.5,)),
        ("0.5K", ("K", "K"), (0.5,)),
        ("500 mK", CELSIUS, (0.5,)),
        ("5e-1 °C", CELSIUS, (0.5,)),
        ("0.5, 2 K", CELSIUS, (0.5, 2)),
        ("2 mm", ("m", "m"), (0.002,)),
        ("2 m", ("m", "m"), (2,)),
        ("+-1 2", ("V", "A"), (1, 2)),
        ("±0.5", ("", ""), (0.5,)),
    ],
)
def test_tolerance_with_a_unit_is_a_peak_and_reads_back(words, units, peaks):
    choices = with_tolerance(Choices(), words, units)
    assert choices.settings.peak_tolerance == peaks
    assert with_tolerance(Choices(), sizes_text(peaks, units), units).settings == choices.settings


def test_bare_number_is_of_the_present_kind_and_per_cent_is_always_a_share():
    assert with_tolerance(Choices(), "1e-2", CELSIUS).settings.tolerance == 0.01
    peak = with_field_tolerance(with_tolerance(Choices(), "1 K", CELSIUS), "2 K", CELSIUS)
    assert with_tolerance(peak, "0.3", CELSIUS).settings.peak_tolerance == (0.3,)
    share = with_tolerance(peak, "2 %", CELSIUS).settings
    assert (share.tolerance, share.peak_tolerance, share.field_tolerance) == (0.02, None, None)


def test_outputs_without_a_unit_take_the_typed_one():
    assert with_tolerance(Choices(), "0.5 K", ("", "")).output_units == ("K", "K")
    choices = with_tolerance(Choices(), "500 mK", ("", ""), ("W", "°C"))
    assert (choices.output_units, choices.settings.peak_tolerance) == (CELSIUS, (0.5,))


@pytest.mark.parametrize(
    ("words", "units", "cause"),
    [
        ("1 V", CELSIUS, "outputs are in K"),
        ("1 K", ("K", "V"), "K, V"),
        ("1 2 3 K", CELSIUS, "each of the 2"),
        ("-1 K", CELSIUS, "above 0"),
        ("1,5 K", CELSIUS, "decimal point"),
        ("fine", CELSIUS, "such as 1%"),
    ],
)
def test_tolerance_that_could_be_misread_is_refused(words, units, cause):
    with pytest.raises(InputError, match=cause):
        with_tolerance(Choices(), words, units)
