"""What could be read in two ways is asked about, and what cannot be read stops the load."""

import gzip

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import MappingNeeded, load_system
from numerics.common.arrays import dense
from numerics.errors import InputError
from tests.io.read import exports as x
from tests.io.read.exports import DAMPING, PORTS, B, C, K, M, n, write
from tests.io.read.forms import save_mat, save_npz

PLAIN = PORTS | {"A.mtx": x.market(-K)}
HEAT = {"A": -K, "B": B, "C": C}
JUNK = b"\0\1\2\3"


def asked(folder, files, **mapping):
    with pytest.raises(MappingNeeded) as raised:
        load_system(write(folder, files), mapping)
    return raised.value


@pytest.mark.parametrize(
    ("name", "role"),
    [
        *((name, "E") for name in ("E", "E.xlsx", "e.bin", "E.mtx.gz", "E.mtx.zip", "E (1).h5")),
        *((name, "E") for name in ("Emat.bin", "heat_E.petsc", "mass.bin", "M.rsa")),
        ("N.bin", "N"),
        ("N1.bin", "N1"),
        ("N_1.mtx.7z", "N"),
        ("N1.mtx.7z", "N1"),
        ("x0.json", "X0"),
        ("D.ods", "D"),
    ],
)
def test_an_unreadable_file_that_is_named_like_a_role_stops_the_load(tmp_path, name, role):
    with pytest.raises(InputError, match=f"is named like {role}, but cannot be read.*{role}=none"):
        load_system(write(tmp_path, PLAIN | {name: JUNK}))
    assert load_system(tmp_path, {role: "none"}).notes[-1] == f"Not used: {name}."


def test_so_does_a_parameters_term(tmp_path):
    assert "A1.mtx is named like a term" in asked(tmp_path, PLAIN | {"A1.mtx": JUNK}).cause


@pytest.mark.parametrize("factor", [1, 0])
def test_a_sparse_right_hand_side_is_offered_as_B_unless_it_is_zero(tmp_path, factor):
    variables = {"A": -K, "rhs": sp.csc_array(factor * B), "C": C}
    with pytest.raises(InputError) as raised:
        load_system(save_mat(tmp_path, variables))
    assert ("rhs might be B" in str(raised.value)) == bool(factor)


def test_copies_and_side_files_are_listed_and_do_no_harm(tmp_path):
    others = {"A.mtx.gz": gzip.compress(PLAIN["A.mtx"].encode()), "A.old": x.market(K)}
    others |= dict.fromkeys(["B.xlsx", "E_plot.png", "mass.m", "run_N100.txt", "notes"], JUNK)
    loaded = load_system(write(tmp_path, PLAIN | others))
    assert np.array_equal(dense(loaded.system.A), -K)
    assert loaded.notes[-1] == f"Not used: {', '.join(sorted(others))}."
    assert {file.name for file in loaded.files} == PLAIN.keys()


@pytest.mark.parametrize(
    ("files", "guess"),
    [
        ({"E.mtx.txt": x.market(M)}, "E.mtx"),
        ({"heat.mass": x.market(M)}, "heat.mass"),
        ({"Kapazität.mtx": x.market(M)}, None),
        ({"mass.csv": x.table(np.diag(M)[:, None])}, "diag(mass)"),
    ],
)
def test_what_may_be_a_mass_is_not_passed_over(tmp_path, files, guess):
    question = asked(tmp_path, PLAIN | files)
    assert question.guess.get("E") == guess
    assert "might be" in question.cause
    if guess:
        assert np.array_equal(load_system(tmp_path, question.guess).system.E.diagonal(), np.diag(M))


def test_a_list_of_loads_is_not_three_inputs_unasked(tmp_path):
    question = asked(tmp_path, PLAIN | {"B.csv": x.triplets(B)})
    assert question.choices == {"table:B": ("dense", "triplets")}
    assert "--map table:B=triplets   (triplets of row, column, value)" in str(question)
    assert np.array_equal(load_system(tmp_path, {"table:B": "triplets"}).system.B, B)
    assert load_system(tmp_path, {"table:B": "dense"}).system.m == 3


@pytest.mark.parametrize("order", [slice(None), np.random.default_rng(0).permutation(n)])
@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 2]])
def test_nor_is_one_that_is_mostly_zeros(tmp_path, order, columns):
    lines = np.c_[np.arange(n) + 1, np.ones(n), np.eye(n, 1)][order][:, columns]
    assert "table:B" in asked(tmp_path, PLAIN | {"B.csv": x.table(lines, " ")}).choices


def test_a_textbooks_whole_numbers_are_no_list(tmp_path):
    files = {"A.csv": "-1,0,0\n0,-2,0\n0,0,-3", "B.csv": "2,1,1\n1,3,1\n3,2,2", "C.csv": "1,2,3"}
    assert repr(load_system(write(tmp_path, files)).system) == "BilinearSystem(n=3, m=3, p=1, q=0)"


def test_a_workspace_with_gramians_and_masses_is_no_puzzle(load):
    others = {"P1": np.linalg.inv(K), "A2": K @ K, "At": -K, "mass": np.diag(M), "Q": M}
    assert load(HEAT | others).mapping == {role: role for role in "ABC"}


def test_a_heading_settles_it(tmp_path):
    write(tmp_path, PLAIN | {"B.csv": "Row Column Value\n" + x.triplets(B)})
    assert np.array_equal(load_system(tmp_path).system.B, B)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_a_dense_matrix_of_zeros_and_ones_is_no_list(tmp_path, m):
    for inputs in (np.eye(n, m), np.ones((n, m)), np.eye(n, m)[::-1] * 2.5):
        system = load_system(write(tmp_path, PLAIN | {"B.csv": x.table(inputs, " ")})).system
        assert np.array_equal(system.B, inputs)


def test_one_triangle_of_triplets_is_completed_only_when_told(tmp_path):
    halves = PORTS | {"A.dat": x.triplets(-np.tril(K)), "E.dat": x.triplets(np.triu(M))}
    keys = asked(tmp_path, halves).choices
    x.assert_is_heat(load_system(tmp_path, dict.fromkeys(keys, "symmetric")).system)
    system = load_system(tmp_path, dict.fromkeys(keys, "triplets")).system
    assert np.array_equal(dense(system.E), np.triu(M))


@pytest.mark.parametrize("container", ["mat", "sparse", "npz", "csv", "mtx", "rua"])
def test_a_triangle_gets_the_same_question_in_every_container(tmp_path, container):
    halves = {"K": np.triu(K), "M": np.tril(M)}
    writers = {"csv": x.table, "mtx": x.market, "rua": lambda X: x.harwell_boeing(X, "RUA")}
    files = {
        f"{k}.{container}": writers[container](v) for k, v in halves.items() if container in writers
    }
    if container == "sparse":
        halves = {name: sp.csc_array(half) for name, half in halves.items()}
    if not files:
        (save_npz if container == "npz" else save_mat)(tmp_path, halves)
    question = asked(tmp_path, PORTS | files, A="-K", E="M")
    assert question.choices == dict.fromkeys(["table:K", "table:M"], ("symmetric", "triangular"))
    assert "--map table:K=symmetric,table:M=symmetric" in str(question)
    loaded = load_system(tmp_path, question.guess | dict.fromkeys(question.choices, "symmetric"))
    x.assert_is_heat(loaded.system)
    x.assert_is_heat(load_system(tmp_path, loaded.mapping).system)
    kept = load_system(tmp_path, question.guess | dict.fromkeys(question.choices, "triangular"))
    assert np.array_equal(dense(kept.system.A), -np.triu(K))


def test_a_renumbered_triangle_and_one_in_a_sum_are_triangles_too(load, question):
    order = np.random.default_rng(1).permutation(n)
    variables = {"K": np.triu(K)[order][:, order], "M": M[order][:, order], "B": B[order]}
    variables |= {"C": C[:, order]}
    assert list(question(variables, Damping="0.5*M+0.25*K").choices) == ["table:K"]
    system = load(variables, Damping="0.5*M+0.25*K", **{"table:K": "symmetric"}).system
    assert np.allclose(
        x.response(system, 1j), C @ np.linalg.solve((0.5j - 1) * M + (1 + 0.25j) * K, B)
    )


def test_a_triangular_A_is_kept_and_warned_of_only_if_it_looks_like_conduction(load):
    cascade = np.eye(n, k=-1) - np.eye(n)
    assert load(HEAT | {"A": cascade}).warnings == ()
    assert "table:A=symmetric" in load(HEAT | {"A": cascade - np.eye(n)}).warnings[0]


def test_half_a_conductance_beside_a_lumped_mass_is_asked_about_under_any_name(question):
    half, lumped = np.eye(n, k=-1) - 2 * np.eye(n), {"E": np.diag(np.diag(M))}
    assert "table:A" in question(HEAT | lumped | {"A": half}).choices
    assert "table:G" in question({"G": np.triu(K), "B": B, "C": C} | lumped, A="-G").choices


def test_a_triangle_may_be_completed_by_a_sum(load):
    variables = HEAT | {"E": np.tril(M)}
    x.assert_is_heat(load(variables, E="E+E'-diag(E)").system)


@pytest.mark.parametrize(
    ("files", "mapping", "message"),
    [
        ({"B.csv": "13 1 1.5\n"}, {}, "does not fit a system of 12 states"),
        ({"A.mtx": "1 1 -1.5\n9000000 9000000 -2\n"}, {}, "reach 9,000,000"),
        ({}, {"table:C": "triplets"}, "cannot be triplets"),
        ({}, {"table:C": "sparse"}, "choose dense or triplets"),
        ({"E.csv": x.table(B)}, {}, r"E=diag\(E\)"),
    ],
)
def test_lists_that_do_not_fit(tmp_path, files, mapping, message):
    with pytest.raises(InputError, match=message):
        load_system(write(tmp_path, PLAIN | files), mapping)


STEPS = HEAT | {"A": np.eye(n) - K / 10}


@pytest.mark.parametrize(
    "name", ["Ts", "T_s", "dt", "Tsample", "sample_time", "SamplingTime", "tsam", "fs", "h", "T"]
)
def test_a_sample_time_under_any_usual_name(load, question, name):
    for variables in (STEPS | {name: 0.1}, STEPS | {"info": {name: 0.1}}):
        assert "discrete-time" in question(variables).cause
    assert load(HEAT | {name: 0}).system.n == n


def test_other_signs_of_discrete_time(load, question):
    assert "discrete-time" in question(STEPS | {"domain": "Discrete"}).cause
    assert "discrete-time" in question(HEAT | {"A": -np.eye(n) / 2, "dt": 0.1}).cause
    assert "unit circle" in question(STEPS).cause
    assert "A" not in question({"Ad": STEPS["A"], "Bd": B, "Cd": C}).guess


@pytest.mark.parametrize("size", [n, 400])
@pytest.mark.parametrize("has_mass", [False, True])
def test_a_discrete_model_without_a_sample_time_is_asked_about(load, question, size, has_mass):
    rod = sp.diags_array([1.0, -2, 1.5], offsets=[-1, 0, 1], shape=(size, size)) - sp.eye_array(
        size
    )
    E = sp.diags_array(np.linspace(1, 2, size)) if has_mass else sp.eye_array(size)
    ports = {"B": np.ones(size), "C": np.ones(size)} | ({"E": E} if has_mass else {})
    steps = ports | {"A": E + 0.1 * rod}
    assert question(steps).choices == {"time": ("continuous",)}
    assert load(steps, time="continuous").system.n == size
    for A in (rod / 100, (rod + 0.7 * E) / 100, rod + 5 * E):  # slow, slow and unstable, fast
        assert load(ports | {"A": A}).system.n == size


@pytest.mark.parametrize(
    "term",
    [
        {"H": sp.eye_array(n, n * n, format="csc")},
        {"G": np.eye(n, n * n)},
        {"Q": np.ones((n, n * (n + 1) // 2))},
        {"quadratic": np.eye(n * n, n)},
    ],
)
def test_a_quadratic_term_is_asked_about(load, question, term):
    assert question(HEAT | term).choices == {"quadratic": ("omit",)}
    assert "no bound covers it" in load(HEAT | term, quadratic="omit").warnings[0]


@pytest.mark.parametrize("form", [x.market, x.table, x.triplets])
def test_so_is_one_in_a_file_of_its_own(tmp_path, form):
    H = np.kron(np.eye(n), np.eye(1, n)) * 0.5
    assert "quadratic" in asked(tmp_path, PLAIN | {"H.txt": form(H)}).choices


def test_snapshots_and_a_zero_H_are_no_quadratic_term(load):
    assert load(HEAT | {"X": np.ones((n, n * n)), "H": np.zeros((n, n * n))}).warnings == ()


def test_a_step_that_cannot_be_a_sample_time_is_let_pass(load):
    swing = {"A": [[0, 1], [-400, -0.1]], "B": [0, 1], "C": [1, 0]}
    large = {role: np.kron(np.eye(200), swing[role]) for role in "AC"} | {"B": np.ones(400)}
    for variables in (HEAT, HEAT | {"E": M / 100}, swing, large):
        notes = load(variables | {"dt": 0.01, "T": 5, "h": 0.1}).notes
        assert any(note.startswith("dt was not taken for a sample time") for note in notes)


def test_a_stiffness_as_A_gets_a_note(load):
    assert "give A=-A" in load(HEAT | {"A": K}).notes[0]


@pytest.mark.parametrize("damping", ["D", "E", "damping"])
def test_usual_names_of_a_structure_need_no_mapping(load, damping):
    loaded = load({"M": M, "K": K, damping: DAMPING, "B": B, "Cp": C, "Cv": 0 * C})
    x.assert_is_structure(loaded.system)
    assert not loaded.system.D.any()


@pytest.mark.parametrize(
    "variables", [{"C": DAMPING, "L": C}, {"Cmat": DAMPING, "C": C}, {"matD": DAMPING, "C": C}]
)
def test_other_names_of_damping_are_suggested(load, question, variables):
    variables = variables | {"M": M, "K": K, "B": B}
    x.assert_is_structure(load(variables, **question(variables).guess).system)


def test_a_term_of_a_sum_keeps_its_own_role(load):
    for mapping in ({"A": "A-0.5*E"}, {"P1": "-E"}):
        assert np.array_equal(load(HEAT | {"E": M}, **mapping).system.E, M)
    assert np.array_equal(load(HEAT | {"N": M}, A="A+2*N").system.N[0], M)
    loaded = load({"M": M, "K": K, "B": B, "C": C}, Damping="0.5*M+0.25*K")
    assert (loaded.mapping["M"], loaded.mapping["K"]) == ("M", "K")


def test_no_map_is_suggested_that_is_a_toss_up(question):
    structure = {"M": M, "K": K, "B": B, "C": C}
    assert question(structure).guess == {"B": "B", "C": "C"}
    assert "A=-K,E=M" in question(structure).cause
    assert "Damping" not in question(structure | {"R": DAMPING}, M="M").guess
    assert question({"G": K, "H": M, "B": B}).guess == {"B": "B"}
    assert "N" not in question({"Af": -K, "B": B, "C": C, "N": C, "Nodes": K}).guess


@pytest.mark.parametrize("name", ["N", "N{1}", "N1"])
def test_a_triangular_N_beside_half_a_stiffness_gets_a_warning(load, name):
    cell = np.empty((1, 1), dtype=object)
    cell[0, 0] = half = np.triu(M)
    variables = {"K": np.triu(K), "B": B, "C": C} | ({"N": cell} if "{" in name else {name: half})
    mapping = {"A": "-K", "table:K": "symmetric"}
    (warning,) = load(variables, **mapping).warnings
    assert f"table:{name}=symmetric" in warning
    for answer, expected in (("symmetric", M), ("triangular", half)):
        loaded = load(variables, **mapping, **{f"table:{name}": answer})
        assert np.array_equal(dense(loaded.system.N[0]), expected) and not loaded.warnings
    assert not load(variables | {"K": K}, A="-K").warnings
