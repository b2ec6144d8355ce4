"""Text as spreadsheets, MATLAB and people save it."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.io.read import MappingNeeded, load_system, read_variables

MATRIX = [[-1.5, 0, 1200.5], [0.25, -3, 0.001]]
CLEAN = "-1.5,0,1200.5\n0.25,-3,1e-3\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n% Wärme\n2 2 2\n1 1 -1.5\n2 1 2e3\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "A.csv").write_bytes(text.encode(encoding))
        (variable,) = read_variables(tmp_path / "A.csv")
        assert not getattr(variable.value, "is_ambiguous", False)
        return dense(variable.content).tolist()

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert read(f"Wärmeleitung\n{CLEAN}".replace("\n", newline), encoding) == MATRIX
    assert read(MARKET.replace("\n", newline), encoding) == [[-1.5, 0], [2000, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "-1,5;0;1200,5\n0,25;-3;1,0E-03",
        "-1,5;0;1.200,5;;\n;;;;\n0,25;-3;0,001;;\n",
        "-1,5;0;1\xa0200,5\n0,25;-3;0,001",
        "-1,5\t0\t1200,5\n0,25\t-3\t0,001",
        "-1,5 0 1200,5\n0,25 -3 0,001",
        '"-1,5",0,"1200,5"\n"0,25",-3,"0,001"',
        '"-1.5","0","1,200.5"\n"0.25","-3","0.001"',
        "sep=;\n-1.5;0;1200.5\n0.25;-3;0.001",
        "  -1.5D+00   0.0D+00   1.2005d3\t\n   2.5D-01  -3.0D+00   1.0D-03\t\n",
        "−1.5, 0, 1200.5;\n.25, −3, +1e-3;\n",
        "Model 3, run 12 of the rail\n\nx1,x2,x3\n-1.5,0,1200.5\n\n0.25,-3,1e-3\n\n",
        "# made by savetxt\n% 2 3\n" + CLEAN + "\x1a",
        ",,,\n,-1.5,0,1200.5\n,0.25,-3,1e-3",
        ",x1,x2,x3\ny1,-1.5,0,1200.5\ny2,0.25,-3,1e-3",
        ",0,1,2\n0,-1.5,0,1200.5\n1,0.25,-3,1e-3",
    ],
)
def test_spellings_of_one_matrix(read, text):
    assert read(text) == MATRIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5", "Line 2 has 2 values, but line 1 has 3"),
        ("1.5,,3\n4,5,6", "Line 1 has an empty cell in column 2"),
        ("1\t\t3\n\t5\t6", "Line 1 has an empty cell in column 2"),
        ("1,2,x\n4,5,6", "Line 1 has 'x' in column 3"),
        ("about 1,2,3\n4,5,6\n7,8,9", "Line 1 has 'about 1' in column 1"),
        ("n/a,2.5,3\n4,5,6", "Line 1 has 'n/a' in column 1"),
        ("#DIV/0!,2.5\n4,5", "Line 1 has '#DIV/0!'"),
        ("1.5 2\n#N/A 5\n6 7", "Line 2 has '#N/A'"),
        ("1.5,2\n3,4\nTotal,6", "Line 3 has 'Total'"),
        ("1+2i,2.5\n3,4", "complex number '1\\+2i'"),
        ("1_0 2", "'1_0'"),
        ("1,5;2.5\n3;4", "one kind of decimal mark"),
        ("1,5;0\n3;-5.125", "Line 2 has '-5.125', but other numbers have a decimal comma"),
        ("a,b\n", "no numbers"),
        ("", "empty"),
        ("1 2\0\0\3 4 5 6 7 8", "not a kind of file"),
        (MARKET.replace("2 2 2", "2 2 3"), "declares 3 entries but has 2"),
        (MARKET.replace("2 1 2e3", "3 1 2e3"), "index outside"),
        (MARKET.replace("2 1 2e3", "0 1 2e3"), "index outside"),
        (MARKET.replace("-1.5", "-1,5"), "Line 4 .* decimal points"),
        (MARKET.replace("real", "pattern"), "is a pattern"),
        (MARKET.replace("general", "odd"), "header"),
        (MARKET.replace("general", "symmetric").replace("1 1", "1 2"), "both sides"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("store", [np.array, sp.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(tmp_path, store, symmetry):
    M = np.arange(9).reshape(3, 3) ** 2
    M = {"general": M[:2], "symmetric": M + M.T, "skew-symmetric": M - M.T}[symmetry]
    scipy.io.mmwrite(tmp_path / "A.mtx", store(M), symmetry=symmetry)
    assert np.array_equal(dense(read_variables(tmp_path)[0].value), M)


def test_matrix_market_with_fortran_exponents(read):
    assert read(MARKET.replace("2e3", "2.5D+03"))[1][0] == 2500


def write(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.mark.parametrize(
    ("A", "C", "B"),
    [("-1.5,0\n0,-2", "1,0", [[1, 5], [2, 5]]), ("-1,5;0\n0;-2", "1;0", [[1.5], [2.5]])],
)
def test_the_other_files_settle_an_open_decimal_mark(tmp_path, A, C, B):
    loaded = load_system(write(tmp_path, A=A, B="1,5\n2,5", C=C))
    assert loaded.system.B.tolist() == B
    assert "B.csv was read with a decimal" in loaded.notes[0]


@pytest.mark.parametrize(
    ("B", "cause", "point", "comma"),
    [
        ("1,5\n2,5", "2 columns, or 1 with decimal commas", 1, 1.5),
        ("1.250\n2", "1.25 if the decimal mark is a point, and 1250", 1.25, 1250),
    ],
)
def test_otherwise_the_user_is_asked(tmp_path, B, cause, point, comma):
    write(tmp_path, A="-1;0\n0;-2", B=B, C="1;0")
    with pytest.raises(MappingNeeded, match=cause) as raised:
        load_system(tmp_path)
    found = [load_system(tmp_path, {"decimal": mark}) for mark in raised.value.choices["decimal"]]
    assert [loaded.system.B[0, 0] for loaded in found] == [point, comma]


def test_what_is_skipped_is_said(tmp_path):
    loaded = load_system(write(tmp_path, A="Rail\n-1 0\n0 -2", B="x1;1\nx2;0", C="1 0"))
    assert loaded.notes[:2] == (
        "In A.csv, line 1, 'Rail', was taken as a heading.",
        "In B.csv, the first column was taken as the rows' names.",
    )
