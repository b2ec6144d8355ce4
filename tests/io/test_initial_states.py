"""An X0 from a text file is refused where the file could as well mean other numbers."""

import numpy as np
import pytest

from numerics import BilinearSystem, InitialState, load_system, save_system, with_initial_state
from numerics.errors import InputError

SYSTEM = BilinearSystem(A=-np.eye(5), B=np.ones(5), C=np.ones(5))


def from_text(path, text):
    path.write_text(text)
    return with_initial_state(SYSTEM, InitialState("file", path=str(path))).X0


@pytest.mark.parametrize(
    ("text", "cause", "answer", "first_row"),
    [
        ("293,15\n" * 5, "decimal commas", {"decimal": "comma"}, [293.15]),
        ("1,250;2,500\n" * 5, "if it is a comma", {"decimal": "comma"}, [1.25, 2.5]),
        (
            "1 20.5\n2 21\n3 22\n4 22\n5 23\n",
            "list of indices",
            {"table:start": "pairs"},
            [20.5],
        ),
    ],
)
def test_another_reading_is_refused_and_the_way_out_works(tmp_path, text, cause, answer, first_row):
    with pytest.raises(InputError, match=f"{cause}.*--map X0=start"):
        from_text(tmp_path / "start.csv", text)
    save_system(tmp_path / "model.mat", SYSTEM)
    assert list(load_system(tmp_path, {"X0": "start"} | answer).system.X0[0]) == first_row


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        ("293.150\n" * 5, [293.15]),
        ("1.5,2.5\n" * 5, [1.5, 2.5]),
        ("1,5;2,5\n" * 5, [1.5, 2.5]),
        ("1 0.25\n" * 5, [1, 0.25]),
        ("1,0\n1,0\n0,1\n0,1\n0,1\n", [1, 0]),
    ],
)
def test_a_plain_table_is_read(tmp_path, text, first_row):
    assert list(from_text(tmp_path / "start.csv", text)[0]) == first_row
