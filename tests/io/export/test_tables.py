import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from numerics.io.export.tables import (
    POINTWISE_HEADER,
    STUDY_HEADER,
    pointwise_rows,
    save_table,
    study_rows,
)
from numerics.results.result import Study, StudyPoint
from tests.io.export.helpers import small_reducer, small_result


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_numbers_come_back_to_the_last_bit(tmp_path):
    rows = np.array([[0.1 + 0.2, -1e-300], [math.inf, math.nan]])
    save_table(tmp_path / "t.csv", ["a", "b"], rows)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "t.csv", delimiter=",", skiprows=1), rows)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-sin(t)", "@SUM(A1)", " =1", "\t=1"])
def test_text_is_no_formula(tmp_path, text):
    save_table(tmp_path / "t.csv", [text, "x"], [[text, -1]])
    assert read(tmp_path / "t.csv") == [[f"'{text}", "x"], [f"'{text}", "-1"]]


def test_text_keeps_its_cell_and_its_letters(tmp_path):
    save_table(tmp_path / "t.csv", ["γ", "b", "c"], [['a,"b"', None, "two\r=lines"]])
    assert read(tmp_path / "t.csv") == [["γ", "b", "c"], ['a,"b"', "", "two =lines"]]
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_study_is_normalised_by_its_output_norm(tmp_path):
    shared = {"method": "bt", "order": 3, "gamma": 1.5, "bound": 0.5, "error": 0.25, "floor": 1e-9}
    points = (
        StudyPoint(part="B", norm=2.0, **shared),
        StudyPoint(part="x0", norm=0.0, note="y is zero", **shared),
    )
    save_table(tmp_path / "s.csv", STUDY_HEADER, study_rows(Study(variable="order", points=points)))
    assert (tmp_path / "s.csv").read_text().splitlines() == [
        "part,method,order,gamma,bound,error,output_norm,relative_bound,relative_error,"
        "simulation_floor,note",
        "B,bt,3,1.5,0.5,0.25,2.0,0.25,0.125,1e-09,",
        "x0,bt,3,1.5,0.5,0.25,0.0,NaN,NaN,1e-09,y is zero",
    ]


@pytest.mark.parametrize("text", ["x;=1+1", "x; @A1", 'x;"=1', "x\t-1", "a,=1;+2"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_text_is_no_formula_wherever_a_spreadsheet_splits(tmp_path, text, separator):
    save_table(tmp_path / "t.csv", [text, text], [[1, text]])
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(("=", "+", "-", "@"))]
    assert read(tmp_path / "t.csv")[1][1].replace("'", "") == text


def test_an_output_has_its_name_or_else_its_number(tmp_path):
    result = small_result()
    comparison = small_reducer(3, 2, 2).compare(result.rom, result.scenario)
    rom = replace(result.rom, output_names=("", "=T, top"))
    save_table(tmp_path / "t.csv", POINTWISE_HEADER, pointwise_rows(rom, comparison, "spa"))
    assert {row[3] for row in read(tmp_path / "t.csv")[1:]} == {"1", "'=T, top"}
