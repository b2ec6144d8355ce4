"""Columns go to inputs by their headings. Column k of each file here is constant at k."""

import numpy as np
import pytest

from numerics import Expression, InputError, Samples, Scenario
from numerics.io.read import AmbiguousColumns, load_signals, match_inputs, read_signals
from tests.io.read.forms import save_mat

NAMES = ("heater", "ambient")


@pytest.fixture
def table(tmp_path):
    def table(header, count=None, separator=","):
        values = separator.join(map(str, range(1, 1 + (count or header.count(",")))))
        rows = [f"{t}{separator}{values}" for t in (0, 0.5, 1, 1.5, 2)]
        (tmp_path / "u.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return read_signals(tmp_path / "u.csv")

    return table


def values(matched):
    return [float(u(1.0)) for u in matched.signals]


@pytest.mark.parametrize(
    ("header", "expected", "note"),
    [
        ("t,ambient,heater", [2, 1], "not by their order"),
        ('"Time","Ambient (°C)","HEATER [W]"', [2, 1], "by name"),
        ("t,heater [kW],ambient", [1, 2], "units convert nothing"),
        ("# t,ambient,heater", [2, 1], "by name"),
        ("t,ambient,wind,heater", [3, 1], "name no input: wind"),
        ("t,u2,u1", [2, 1], "by name"),
        ("t,u0,u1", [1, 2], "in their order"),
        ("t,Heizung,Umgebung", [1, 2], "heater = Heizung, ambient = Umgebung"),
        ("t,heater,outside", [1, 2], "ambient = outside"),
        ("t,step", [1], "drives all 2 inputs"),
    ],
)
def test_headings_decide(table, header, expected, note):
    matched = match_inputs([table(header)], NAMES)
    assert (values(matched), matched.input_names) == (expected, NAMES)
    assert note in " ".join(matched.notes)


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("t ambient heater", " "),
        ("# x ambient heater", " "),
        ("t (s)  ambient (K)  heater (W)", " "),
        ("ambient,heater", ","),
        ("Time;ambient;heater\n;K;W", ";"),
    ],
)
def test_other_forms_of_a_header(table, header, separator):
    assert values(match_inputs([table(header, 2, separator)], NAMES)) == [2, 1]


@pytest.mark.parametrize(
    "header",
    ["t,ambient,heatr", "t,heater", "t,heater,heater", "t,AmbientTemp,heater power", "t,u2,x"],
)
def test_headings_that_contradict_the_order_are_asked_about(table, header):
    with pytest.raises(AmbiguousColumns, match="the model's inputs are heater, ambient"):
        match_inputs([table(header)], NAMES)
    assert values(match_inputs([table(header)], NAMES, by_position=True))[0] == 1


def test_expressions_fill_the_inputs_that_no_column_names(table):
    assert values(match_inputs([Expression("7"), table("t,heater")], NAMES)) == [1, 7]
    assert values(match_inputs([Expression("7"), table("t,u1")], ("u1", "u2"))) == [7, 1]


def test_columns_name_the_inputs_of_a_model_that_has_no_names(table):
    matched = match_inputs([table("t,P1 [W],h,T_cool (°C)")], ("u1", "P1", "Ambient1"))
    assert values(matched) == [1, 2, 3]
    assert (matched.input_names, matched.input_units) == (("P1", "h", "T_cool"), ("W", "", "°C"))
    assert match_inputs([table("t,a,a")], ("u1", "u2")).input_names == ("u1", "u2")


def test_units_are_converted_or_asked_about(table):
    matched = match_inputs([table("t,ambient [degC],heater [kW]")], NAMES, ("W", "°C"))
    assert values(matched) == [2000, 1]
    assert "converted to W" in matched.notes[-1]
    with pytest.raises(InputError, match="is in K, but the input ambient is in °C"):
        match_inputs([table("t,heater,ambient [K]")], NAMES, ("W", "°C"))


def test_separate_variables_go_by_name_only(tmp_path):
    file = save_mat(tmp_path, {"t": np.arange(2), "ambient": np.ones(2), "heater": np.zeros(2)})
    assert [float(u(1)) for u in load_signals(file, names=NAMES)] == [0, 1]
    with pytest.raises(AmbiguousColumns):
        load_signals(file, names=("u1", "u2"))


def test_a_profile_one_sample_short_is_held_to_the_end(table):
    assert "held until the horizon, 2.5" in match_inputs([table("t,a")], ["a"], (), 2.5).notes[-1]
    assert "held" not in match_inputs([table("t,a")], ["a"], (), 2).notes[-1]
    ramp = Samples([0, 1, 2], [0, 1, 2])
    assert Scenario(ramp, horizon=3).l2_norm == pytest.approx(np.sqrt(8 / 3 + 4), rel=1e-12)
    with pytest.raises(InputError, match="before the horizon"):
        ramp.breakpoints(3.1)
