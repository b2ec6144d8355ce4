"""What typed and pasted text means: tolerances, initial states and the table of inputs."""

import math

import pytest

from bilmor_gui import text
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.ports import pasted
from bilmor_gui.state.scenarios import starts_text, with_starts
from bilmor_gui.state.tolerances import sizes_text, with_field_tolerance, with_tolerance
from numerics import InputError, Scenario

CELSIUS = ("°C", "°C")
TABLE = [["u1", "", "", ""], ["h", "", "", ""], ["T", "°C", "0", "1"]]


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


def test_band_may_have_no_top():
    assert text.read_band("2:inf") == [2, math.inf] and text.read_band("[0 5]") == [0, 5]


def test_initial_state_is_a_value_or_a_range():
    ranged = with_starts(Scenario(1, 1, [25, 7]), "30 : 40, 7")
    assert (ranged.v0, ranged.v0_range) == ((30, 7), ((30, 40), (7, 7)))
    assert starts_text(ranged) == "30:40, 7"
    assert with_starts(ranged, "2") == Scenario(1, 1, [2, 2])


@pytest.mark.parametrize(
    ("clipboard", "cells", "rows"),
    [
        ("P\tW\t0\t9\r\n", [(0, 0)], {0: ["P", "W", "0", "9"]}),
        ("T\t20\t80\nh\t5\t100", [(0, 0)], {1: ["h", "", "5", "100"], 2: ["T", "°C", "20", "80"]}),
        ("Max;Name;Remark;Min\n9;h;top;2", [(0, 0)], {1: ["h", "", "2", "9"]}),
        ("1\t2\n3\t4", [(1, 2)], {1: ["h", "", "1", "2"], 2: ["T", "°C", "3", "4"]}),
        ("0:5", [(0, 2), (1, 2)], {0: ["u1", "", "0", "5"], 1: ["h", "", "0", "5"]}),
        ('"a, b",W,0,1', [(0, 0)], {0: ["a, b", "W", "0", "1"]}),
        ("0,5", [(0, 2)], {0: ["u1", "", "0,5", ""]}),
    ],
)
def test_paste_goes_by_place_by_header_or_by_name(clipboard, cells, rows):
    assert pasted(TABLE, clipboard, cells) == [rows.get(k, row) for k, row in enumerate(TABLE)]


@pytest.mark.parametrize(("clipboard", "cause"), [("1\n2\n3\n4", "4 rows"), ("1\t2\t3", "columns")])
def test_paste_that_does_not_fit_is_refused(clipboard, cause):
    with pytest.raises(InputError, match=cause):
        pasted(TABLE, clipboard, [(0, 2)])
