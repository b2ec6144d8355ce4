"""What a paste does to the table of inputs."""

import pytest

from bilmor_gui.state.ports import pasted
from numerics import InputError

TABLE = [["u1", "", "", ""], ["h", "", "", ""], ["T", "°C", "0", "1"]]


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
