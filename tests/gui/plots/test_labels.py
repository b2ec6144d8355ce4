"""The ticks and the legend."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bilmor_gui.plots.chart import Axis, Curve
from bilmor_gui.plots.legend import Legend
from bilmor_gui.plots.ticks import ticks


@given(st.floats(-20, 20), st.floats(1e-3, 40), st.booleans())
def test_tick_labels_name_their_places(low, width, log):
    axis, plain = Axis("", log=log), str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
    labels = ticks(axis, (low, low + width), 8)
    assert 2 <= len(labels) <= 9
    for place, label in labels.items():
        is_power = label[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹"
        value = float(("1e" + label[2:] if is_power else label).translate(plain))
        assert value == pytest.approx(axis.value(place), rel=1e-9, abs=0)


def test_legend_keeps_to_its_rows(qapp):
    curves = [Curve(f"output {k}", np.zeros(1), np.zeros(1), k) for k in range(40)]
    names = [name for _, name, _ in Legend(curves * 2, qapp.font(), 500, rows=2).entries]
    assert names[:2] == ["output 0", "output 1"]
    assert names[-1] == f"and {41 - len(names)} more"
