"""What ANSYS, Abaqus, COMSOL, Dymola and FreeFEM write, against the matrices that went in."""

import bz2
import gzip
import lzma
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from numerics import MappingNeeded, load_system, reduce
from numerics.common.arrays import dense
from numerics.errors import InputError, TooLargeError
from numerics.io.read import read_variables
from numerics.io.read.formats.text import decoding
from tests.io.read import exports as x
from tests.io.read.exports import DAMPING, EXPORTS, OUTPUTS, PORTS, B, C, K, M, n, write
from tests.io.read.forms import save_mat


def suggested(path):
    with pytest.raises(MappingNeeded) as raised:
        load_system(path)
    return load_system(path, raised.value.guess)


def matrix_in(folder, text):
    return dense(read_variables(write(folder, {"A.any": text}) / "A.any")[0].value)


@pytest.mark.parametrize("kind", EXPORTS)
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("cp1252", "\r"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\r\r\n"),
    ],
)
def test_each_export_in_any_encoding_and_line_ending(tmp_path, kind, encoding, newline):
    files, mapping = EXPORTS[kind]
    write(tmp_path, {k: text.replace("\n", newline).encode(encoding) for k, text in files.items()})
    loaded = load_system(tmp_path, mapping)
    x.assert_is_heat(loaded.system)
    assert loaded.files == tuple(sorted(tmp_path.iterdir()))
    x.assert_is_heat(load_system(tmp_path, loaded.mapping).system)


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("E.mtx.gz", gzip.compress),
        ("E.MTX.BZ2", bz2.compress),
        ("E.xz", lzma.compress),
        ("E.mtx", gzip.compress),
        ("E.mmf", bytes),
        ("E.whatever", bytes),
        ("E", bytes),
    ],
)
def test_a_mass_matrix_under_any_suffix(tmp_path, name, pack):
    mass = pack(x.market(M, "symmetric").encode())
    x.assert_is_heat(
        load_system(write(tmp_path, PORTS | {"A.mtx": x.market(-K), name: mass})).system
    )


def test_a_packed_file_is_checked_and_limited(tmp_path, monkeypatch):
    packed = gzip.compress(x.market(M).encode())
    for damaged in (packed[:-5], packed[:-8] + bytes(4) + packed[-4:]):
        with pytest.raises(InputError, match="damaged"):
            matrix_in(tmp_path, damaged)
    monkeypatch.setattr(decoding, "LARGEST_TEXT", 2**20)
    with pytest.raises(TooLargeError, match="unpacks to more than the limit of 1 MiB"):
        matrix_in(tmp_path, gzip.compress(bytes(2**20 + 1)))
    with pytest.raises(TooLargeError, match=r"It has 1\.1 MiB, and the limit for text is 1 MiB"):
        matrix_in(tmp_path, b" " * (2**20 + 1))


SKEW = np.triu(K, 1) - np.tril(K, -1)


@pytest.mark.parametrize(
    ("matrix", "kind"), [(K, "RSA"), (np.tril(K), "RUA"), (SKEW, "RZA"), (C, "RRA")]
)
@pytest.mark.parametrize("fields", [(16, 5, 4, 20), (40, 2, 4, 19), (1, 14, 1, 25)])
def test_harwell_boeing_completes_only_what_its_type_says(tmp_path, matrix, kind, fields):
    assert np.array_equal(
        matrix_in(tmp_path, x.harwell_boeing(matrix, kind, fields=fields)), matrix
    )


def test_harwell_boeing_as_scipy_writes_it(tmp_path):
    scipy.io.hb_write(tmp_path / "A.rua", sp.csc_array(K + SKEW))
    assert np.allclose(dense(read_variables(tmp_path)[0].value), K + SKEW, rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("form", "line", "values"),
    [
        ("(1P,2F6.1)", "  15.0 -25.0", [1.5, -2.5]),
        ("(1P2E10.2)", "  1.50-100 -2.50E+00", [1.5e-100, -2.5]),
        ("(2(1X,E9.2))", "  1.50E+00 -2.50E+00", [1.5, -2.5]),
    ],
)
def test_fortrans_ways_with_numbers(tmp_path, form, line, values):
    text = f"\n 9 9 9 9\nrua 2 2 2 0\n(3I2) (2I2) {form}\n 1 2 3\n 1 2\n{line}\n"
    assert np.array_equal(matrix_in(tmp_path, text), np.diag(values))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("RSA", "PSA"), "pattern"),
        (lambda text: text.replace("RSA", "CSA"), "complex"),
        (lambda text: text.replace("RSA", "RSE"), "element matrices"),
        (lambda text: text + " 1.0\n", "comes after"),
        (lambda text: text[:-26], "cut short"),
        (lambda text: text[:-2], "last number is incomplete"),
        (lambda text: text[:-9], "last number is incomplete"),
        (lambda text: text.replace("D+00", "X+00", 1), "Line 41 is"),
    ],
)
def test_harwell_boeing_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        matrix_in(tmp_path, change(x.ansys(K, "Stiffness")))


def test_ansys_titles_tell_the_roles(tmp_path):
    files = {"1.matrix": x.ansys(K, "Stiffness", B), "2.matrix": x.ansys(DAMPING, "Damping", B)}
    files |= {"3.matrix": x.ansys(M, "Mass", 0 * B), "3.mapping": "Matrix Eqn Node DOF\n1 5 UX"}
    loaded = suggested(write(tmp_path, files | OUTPUTS))
    x.assert_is_structure(loaded.system)
    assert any("solver" in note for note in loaded.notes)
    assert loaded.notes[-1] == "Not used: 2.rhs, 3.rhs, 3.mapping."


def test_ansys_calls_a_heat_capacity_damping(tmp_path):
    files = {"cond.txt": x.ansys(K, "Stiffness", B), "cp.txt": x.ansys(M, "Damping")}
    x.assert_is_heat(suggested(write(tmp_path, files | OUTPUTS)).system)


def test_an_abaqus_structure_with_its_loads(tmp_path):
    matrices = {"STIF": K, "MASS": M, "DMPV": DAMPING}
    files = {f"Job-1_{k}2.mtx": x.abaqus(v, x.SOLID_NODES) for k, v in matrices.items()}
    files["Job-1_LOAD2.mtx"] = x.abaqus_loads(B, x.SOLID_NODES)
    loaded = suggested(write(tmp_path, files | OUTPUTS))
    x.assert_is_structure(loaded.system)
    assert "from node 3, dof 1 to node 1001, dof 6" in loaded.notes[0]


@pytest.mark.parametrize("mass", [M[0, 0], 1e36])
def test_abaqus_holds_a_support_by_a_penalty(load, mass):
    stiff, heavy = K.copy(), M.copy()
    stiff[0, 0], heavy[0, 0] = 1e36, mass
    variables = {"K": stiff, "M": heavy, "B": B, "C": C, "X0": B}
    loaded = load(variables, Damping="0.1*M+0.01*K", P1="-K")
    pencil = -heavy + 1j * (0.1 * heavy + 0.01 * stiff) + stiff
    assert np.allclose(x.response(loaded.system, 1j)[:, :1], C @ np.linalg.solve(pencil, B))
    assert np.array_equal(loaded.system.X0, np.r_[B[1:], 0 * B[1:]])
    assert "holds 1 of the 12 degrees of freedom" in loaded.notes[1]
    assert not any("singular" in note for note in loaded.notes)
    moved = variables | {"B": np.r_[[[1e36]], B[1:]], "M": M}  # The input moves the support.
    assert load(moved, Damping="0.1*M").system.n == 2 * n


def test_abaqus_nodes_in_any_order_and_without_mass(tmp_path):
    nodes = [x.HEAT_NODES[k] for k in np.random.default_rng(0).permutation(n - 1)] + [(-1, 11)]
    lumped = np.diag(np.diag(M) * (np.arange(n) % 3 > 0))
    whole = "".join(
        f"{nodes[i][0]},11,{nodes[j][0]},11,{value}\n" for (i, j), value in np.ndenumerate(K)
    )
    files = {"j_STIF1.mtx": whole, "j_MASS1.mtx": x.abaqus(lumped, nodes)}
    files |= {"j_LOAD1.mtx": x.abaqus_loads(B, nodes), "C.txt": f"{nodes[4][0]} 11 2.5\n"}
    system = suggested(write(tmp_path, files)).system
    expected = 2.5 * np.linalg.solve(1j * lumped + K, B)[4]
    assert (system.n, x.response(system, 1j)[0]) == (8, pytest.approx(expected))


def test_abaqus_keywords_are_obeyed(tmp_path):
    keyword = "** From job 7\n*Matrix Input, name=K, scale factor=2., type=unsymmetric\n"
    system = load_system(write(tmp_path, PORTS | {"A.inp": keyword + x.abaqus(-K)})).system
    assert np.array_equal(dense(system.A), -2 * np.tril(K))
    for text, message in [
        (x.abaqus_loads(B) + "*CLOAD, IMAGINARY\n7,11,1.0\n", "Line 15.*imaginary"),
        ("*CLOAD\nTOP, 11, 1.0\nTIP, 11, 2.0\n", "node numbers"),
        ("** ELEMENT NUMBER 1\n*USER ELEMENT, NODES=2, LINEAR\n", "element matrices"),
    ]:
        with pytest.raises(InputError, match=message):
            matrix_in(tmp_path, text)


@pytest.mark.parametrize("mass", ["Mc", "MM"])
@pytest.mark.parametrize("also", [{}, {"A": -np.linalg.solve(M, K), "B": np.linalg.solve(M, B)}])
def test_comsols_mphstate(load, mass, also):
    fields = {mass: sp.csc_array(M), "MA": sp.csc_array(-K), "MB": B, "C": C, "D": np.zeros((2, 1))}
    fields |= {"Null": np.eye(n), "ud": B, "x0": 2 * B} | also
    for variables in (fields, {"str": fields}):
        system = load(variables).system
        x.assert_is_heat(system)
        assert (system.bilinear_inputs, system.X0.tolist()) == ((False,), (2 * B).tolist())


def test_comsol_without_its_mass_is_not_guessed(question):
    asked = question({"MA": -K, "MB": B, "C": C, "Null": np.eye(n)})
    assert "mphstate" in asked.cause and asked.guess == {"C": "C"}


def test_comsols_mphmatrix(tmp_path):
    fields = {"Kc": K, "Dc": M, "Ec": 0 * M, "Lc": B, "C": C, "N": C, "D": np.eye(20)}
    x.assert_is_heat(suggested(save_mat(tmp_path, fields)).system)
    x.assert_is_structure(suggested(save_mat(tmp_path, fields | {"Ec": M, "Dc": DAMPING})).system)


@pytest.mark.parametrize("by_columns", [False, True])
def test_dymolas_dslin(tmp_path, by_columns):
    names = [name.ljust(9) for name in (*(f"x[{k}]" for k in range(n)), "heater", "top", "tip")]
    names = ["".join(letters) for letters in zip(*names, strict=True)] if by_columns else names
    whole = np.block([[np.linalg.solve(M, np.c_[-K, B])], [C, np.zeros((2, 1))]])
    variables = {"Aclass": ["AlinearSystem", "1.0          "], "nx": n, "xuyName": names}
    system = load_system(save_mat(tmp_path, variables | {"ABCD": whole}, format="4")).system
    x.assert_is_heat(system)
    assert (system.input_names, system.output_names) == (("heater",), ("top", "tip"))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ABCD": K, "nx": 13}, "nx is 13, but ABCD is 12×12"),
        ({"Aclass": ["Atrajectory"], "data_2": K}, "result of a Modelica simulation"),
    ],
)
def test_other_files_of_dymola(load, variables, message):
    with pytest.raises(InputError, match=message):
        load(variables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nLinearized model: Predictions were generated on 1-Jan\n1 2", "OpenFAST.*save A, B"),
        ("# name: G\n# type: class\n# classname: ss\n# length: 9", "ss or tf object.*ssdata"),
        ("DMIG    KAAX    0       6       2", "Nastran"),
    ],
)
def test_what_stays_unread_is_named_with_the_way_out(tmp_path, text, message):
    write(tmp_path, {"model.lin": text})
    for path in (tmp_path, tmp_path / "model.lin"):
        with pytest.raises(InputError, match=message):
            load_system(path)


@pytest.mark.parametrize("step", [0, 0.1])
def test_following_the_hint_for_an_ss_object_keeps_its_sample_time(tmp_path, step):
    if not (octave := shutil.which("octave-cli")):
        pytest.skip("GNU Octave is not installed")

    def run(command):
        script = f"pkg load control; G = ss(-0.5, 3, 4, 0, {step}); {command}"
        subprocess.run([octave, "--norc", "--eval", script], cwd=tmp_path, check=True, timeout=120)

    run("save object.mat G")
    with pytest.raises(InputError, match="ssdata") as refusal:
        load_system(tmp_path / "object.mat")
    run(str(refusal.value).rpartition(": ")[2].replace("NAME", "G"))
    if step:
        with pytest.raises(InputError, match="discrete-time"):
            load_system(tmp_path / "model.mat")
    else:
        assert load_system(tmp_path / "model.mat").system.C == 4


def test_an_octave_workspace_with_an_ss_object(tmp_path):
    if not (octave := shutil.which("octave-cli")):
        pytest.skip("GNU Octave is not installed")
    (tmp_path / "@ss").mkdir()
    constructor = "function s = ss(a)\n s = class(struct('a', a, 'name', 'lag'), 'ss');\nend\n"
    (tmp_path / "@ss/ss.m").write_text(constructor)
    script = """
        G = ss(-1); save -v7 alone.mat G; held = {G, 1}; A = -2; B = 3; C = 4;
        save -v6 v6.mat G held A B C; save -v7 v7.mat G held A B C;
    """
    subprocess.run([octave, "--norc", "--eval", script], cwd=tmp_path, check=True, timeout=120)
    with pytest.raises(InputError, match=r"G is an Octave ss object.*ssdata\(G\); save -v7"):
        load_system(tmp_path / "alone.mat")
    for name in ("v6.mat", "v7.mat"):
        assert load_system(tmp_path / name).system.C == 4


def test_abaqus_lists_its_internal_nodes_first(tmp_path):
    labels = [(node, 11) for node in (-3, -2, -1, *range(1, n - 2))]
    mixed = np.r_[1:n:4, np.delete(np.arange(n), np.s_[1::4])]  # The internal ones lie in between.
    files = {
        "K.mtx": x.abaqus(K[mixed][:, mixed], labels),
        "M.mtx": x.abaqus(M[mixed][:, mixed], labels),
    }
    files |= {
        "B.mtx": x.abaqus_loads(B[mixed], labels),
        "C.mtx": x.abaqus_loads(C[:1, mixed].T, labels),
    }
    x.assert_is_heat(load_system(write(tmp_path, files), {"A": "-K", "E": "M"}).system, C=C[:1])


EQUATIONS = [(node, dof) for node in (50, 7, 31, 12) for dof in ("UX", "UZ", "ROTY")]


def mapping_file(order=range(n)):
    rows = (f"{k:14}{EQUATIONS[i][0]:14}    {EQUATIONS[i][1]:4}\n" for k, i in enumerate(order, 1))
    return "    Matrix Eqn          Node    DOF     \n" + "".join(rows)


def test_a_mapping_file_places_loads_and_outputs_by_node(tmp_path):
    order = np.random.default_rng(0).permutation(n)
    files = {"K.mmf": x.market(K, "symmetric"), "K.mapping": mapping_file()}
    files |= {"M.mmf": x.market(M[order][:, order], "symmetric"), "M.mapping": mapping_file(order)}
    files |= {"B.txt": "! the load\nF,7,FZ,2.5\n", "C.txt": "12 UX 1\n50 UX -1\n"}
    write(tmp_path, files)
    named = [tmp_path / name for name in files if "mapping" not in name]
    for paths in (tmp_path, named):
        loaded = load_system(paths, {"A": "-K", "E": "M"})
        x.assert_is_heat(loaded.system, 2.5 * np.eye(n)[:, [4]], np.eye(n)[[9]] - np.eye(n)[[0]])
        assert "By K.mapping, B acts on node 7 UZ; C reads node 50 UX, node 12 UX." in loaded.notes
    write(tmp_path, {"K.mapping": mapping_file(range(n - 1))})
    notes = load_system(tmp_path, {"A": "-K", "E": "M"}).notes
    assert "K.mapping has 11 equations, not 12, and was passed over." in notes


def test_matrix_market_from_ansys_gets_the_note_on_the_solvers_order(tmp_path):
    text = x.market(-K, "symmetric").replace("\n", "\n% Exported by ANSYS\n", 1)
    notes = load_system(write(tmp_path, x.PORTS | {"A.mtx": text})).notes
    assert any("as its solver does" in note for note in notes)


@pytest.mark.parametrize("role", ["N", "N1", "none"])
def test_a_matrix_from_another_solve_is_put_in_order_whatever_its_role(tmp_path, role):
    order = np.random.default_rng(0).permutation(n)
    film = np.diag(np.arange(n) + 1.0)
    files = {"K.matrix": x.ansys(K, "Stiffness"), "K.mapping": mapping_file()}
    files["H.matrix"] = x.ansys(film[order][:, order], "Stiffness", B[order])
    files["H.mapping"] = mapping_file(order)
    mapping = {"A": "-K", "E": "none", "B": "H.rhs"} | ({} if role == "none" else {role: "H"})
    loaded = load_system(write(tmp_path, files | OUTPUTS), mapping)
    assert np.allclose(loaded.system.B, B)
    assert role == "none" or np.allclose(dense(loaded.system.N[0]), film)
    assert "H.mapping" not in loaded.notes[-1]


@pytest.mark.parametrize("mapping", [{"A": "-K", "E": "M"}, {"Damping": "Damp"}])
def test_fixed_degrees_of_freedom_as_empty_rows_are_left_out(load, mapping):
    spread = np.delete(np.eye(n + 3), [0, 5, 6], axis=1)
    squares = {"K": K, "M": M} | ({"Damp": x.DAMPING} if "Damping" in mapping else {})
    variables = {name: spread @ X @ spread.T for name, X in squares.items()}
    loaded = load(variables | {"B": spread @ B, "C": C @ spread.T, "X0": spread @ B}, **mapping)
    (x.assert_is_heat if "A" in mapping else x.assert_is_structure)(loaded.system)
    assert np.array_equal(loaded.system.X0[:n], B)
    assert any("3 of the 15 rows" in note and "1, 6, 7" in note for note in loaded.notes)
    with pytest.raises(InputError, match="B acts only on rows that are empty"):
        load(variables | {"B": np.eye(n + 3, 1), "C": C @ spread.T}, **mapping)


def test_several_vectors_make_one_B(load, question):
    columns = np.random.default_rng(0).random((n, 11))
    variables = {"A": -K, "E": M, "c1": C[0], "c2": C[1]}
    variables |= {f"B_{k}": column[:, None] for k, column in enumerate(columns.T)}
    x.assert_is_heat(load(variables, **question(variables).guess).system, columns)
    x.assert_is_heat(load(variables, B="B_*", C="[c1; c2]").system, columns)
    system = load(variables, B="[B_3, 2*B_1-B_0]", C="[c2 c1]").system
    x.assert_is_heat(system, np.c_[columns[:, 3], 2 * columns[:, 1] - columns[:, 0]], C[::-1])
    with pytest.raises(InputError, match="give one matrix or a sum"):
        load(variables, A="[A, E]", B="B_0", C="c1")


LINEARIZED = """model linearized_model "Tank; two"
  parameter Integer n = 2 "number of states";
  parameter Integer m = 1 "number of inputs";
  parameter Integer p = 2 "number of outputs";
  parameter Real x0[n] = {293.15, 1e2};
  parameter Real u0[m] = {0};
  parameter Real A[n, n] =
\t[-2, 0.5;
\t1e-1, -3];
  parameter Real B[n, m] = [1; 0];
  parameter Real C[p, n] = [0, 1; 4, 0];
  parameter Real D[p, m] = zeros(p, m);
  Real x[n](start=x0);
  input Real u[m](start=u0);
  output Real y[p];
  Real 'u_valve' = u[1];
  Real 'y_tank.T[2]' = y[2];
equation
  der(x) = A * x + B * u;
  y = C * x + D * u;
end linearized_model;
"""


def test_openmodelica(tmp_path):
    loaded = load_system(write(tmp_path, {"linearized_model.mo": LINEARIZED}))
    system = loaded.system
    assert (system.A.tolist(), system.B.tolist()) == ([[-2, 0.5], [0.1, -3]], [[1], [0]])
    assert (system.C.tolist(), system.X0) == ([[0, 1], [4, 0]], None)
    assert (system.input_names, system.output_names) == (("valve",), ("y1", "tank.T[2]"))
    assert "X0=operating_point" in loaded.notes[0]
    assert load_system(tmp_path, {"X0": "operating_point"}).system.X0.tolist() == [[293.15], [100]]


def fortran_record(order, size):
    numbers = np.array([3, 3, 6, 2], f"{order}i{size}").tobytes()
    length = np.array(6 * size, f"{order}i4").tobytes()
    return length + numbers + b"KAA".ljust(2 * size) + length + bytes(40)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("       3       3       6       2KAA     1P,3E23.16\n       1       1       2\n", "OP4"),
        ("       3      -3       6       1MHH     1P,5E16.9\n", "OP4"),
        *((fortran_record(order, size), "OP4") for order in "<>" for size in (4, 8)),
        (np.array([1211216, 3, 3, 7], ">i4").tobytes() + bytes(99), "PetscBinaryRead"),
        (np.array([1211214, 3], ">i8").tobytes() + bytes(24), "PetscBinaryRead"),
        (LINEARIZED.replace("B * u", "B * u + f"), "not as OpenModelica"),
        (LINEARIZED.replace("1e-1, -3", "k, -3"), "plain numbers"),
        ("model Tank\n  Real h;\nequation\n  der(h) = -h;\nend Tank;", "Linearise it"),
    ],
)
def test_other_programs_files_are_named_and_not_called_damaged(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as raised:
        load_system(write(tmp_path, {"K.dat": content}) / "K.dat")
    assert "damaged" not in str(raised.value)


@pytest.mark.slow
def test_an_initial_state_at_a_support_is_never_dropped_in_silence(tmp_path):
    stiff = np.diag([1e36, 2.0, 2.0]) - np.eye(3, k=1) - np.eye(3, k=-1)
    variables = {"M": np.eye(3), "K": stiff, "B": np.eye(3)[:, 2:], "X0": np.ones((3, 1))}
    np.savez(tmp_path / "moved.npz", **variables, C=np.ones((1, 3)), Damping=np.eye(3))
    assert any("taken as 0" in text for text in load_system(tmp_path / "moved.npz").warnings)
    moved = reduce(load_system(tmp_path / "moved.npz").system)
    assert (moved.evidence, moved.bound.total) == ("measured", np.inf)
    variables["X0"][0] = 0
    np.savez(tmp_path / "held.npz", **variables, C=np.ones((1, 3)), Damping=np.eye(3))
    assert load_system(tmp_path / "held.npz").warnings == ()
    assert reduce(load_system(tmp_path / "held.npz").system).evidence == "bound"
