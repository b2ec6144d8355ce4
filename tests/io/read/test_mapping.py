import pickle

import numpy as np
import pytest

from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.io.read import (
    build_system,
    guess_mapping,
    load_system,
    read_variables,
)
from tests.io.read.forms import LINEAR, N1, N2, X0, A, B, C, D, E, cell, save_mat

SISO = {"A": A, "B": B[:, :1], "C": C[:1]}


def test_what_was_assumed_is_said(load):
    assert load({"A": A, "b": B[:, :1].T, "C": C[:1].T, "D": [], "w": 1}).notes == (
        "B was saved as a row, and was transposed.",
        "C was saved as a column, and was transposed.",
        "Read B = b.",
        "No N: a linear system.",
        "No E: taken as the identity.",
        "No X0: the state starts at zero.",
        "Not used: w.",
    )


def test_a_workspaces_scalars_are_not_matrices(load):
    loaded = load(LINEAR | {"n": 4, "e": np.ones(4), "a": 0.5, "n1": 7, "dt": 0.1, "p": {"n": 3}})
    assert loaded.mapping == {"A": "A", "B": "B", "C": "C"}


def test_unknown_names_are_listed_with_a_guess(load, question):
    variables = {"fom": {"Af": A, "Bf": B, "Cf": C, "Df": D, "Ar": A[:2, :2], "H": C[:2]}}
    asked = pickle.loads(pickle.dumps(question(variables)))
    assert asked.guess == {role: f"fom.{role}f" for role in "ABCD"}
    assert (asked.variables[1].name, asked.variables[1].shape) == ("fom.Bf", (4, 2))
    assert "fom.Bf: 4×2 dense" in str(asked)
    assert "--map A=fom.Af,B=fom.Bf,C=fom.Cf" in str(asked)
    assert guess_mapping(asked.variables) == asked.guess
    assert build_system(asked.variables, asked.guess).system.D.tolist() == D.tolist()
    assert load(variables, a="Af", B="Bf", C="H", D="").system.p == 2


@pytest.mark.parametrize(
    ("extra", "role", "guess"),
    [
        ({"M": E}, "E", "M"),
        ({"Nmat": np.c_[N1, N2]}, "N", "Nmat"),
        ({"couplings": cell(N1, N2)}, "N", "couplings"),
        ({"x_init": X0}, "X0", "x_init"),
        ({"options": {"x0": X0}}, "X0", "options.x0"),
        ({"N": 4}, "N", "none"),
        ({"E": 210e9}, "E", "none"),
        ({"E_": E, "haveE": 0}, "E", "E_"),
        ({"E_": E, "E": 2 * E}, "E", "E_"),
        ({"N": cell(N1, N2), "N1": N2}, "N", "N"),
    ],
)
def test_a_likely_role_is_neither_taken_nor_dropped_unasked(load, question, extra, role, guess):
    asked = question(LINEAR | extra)
    assert asked.guess[role] == guess
    assert load(LINEAR | extra, **asked.guess).mapping == asked.guess
    assert load(LINEAR | extra, **{role: "none"}).mapping[role] == "none"


def test_a_lower_case_number_is_not_taken_for_feedthrough_unasked(question):
    assert "d might be D" in str(question(SISO | {"d": 0.02}))


def test_naming_A_picks_one_of_two_systems(load, question, tmp_path):
    both = {"full": LINEAR | {"E": E}, "other": SISO}
    assert "full.A or other.A" in str(question(both))
    assert load(both, A="other.A").mapping == {role: f"other.{role}" for role in "ABC"}
    paths = [save_mat(tmp_path, system, f"{name}.mat") for name, system in both.items()]
    system = load_system(paths, {"A": "other.mat:A"}).system
    assert (system.m, system.E) == (1, None)


def test_a_cube_needs_its_layout(load, question):
    variables = LINEAR | {"B": np.eye(4), "N": (cube := np.arange(64.0).reshape(4, 4, 4))}
    assert question(variables).choices == {"layout": ("matlab", "numpy")}
    assert np.array_equal(load(variables, layout="matlab").system.N[1], cube[:, :, 1])
    assert np.array_equal(load(variables, layout="numpy").system.N[1], cube[1])


def test_one_coupling_for_two_inputs_needs_its_input(load, question):
    asked = question(LINEAR | {"N": N1})
    assert load(LINEAR | {"N": N1}, **asked.guess).system.bilinear_inputs == (True, False)
    assert load(LINEAR | {"N": N1}, N2="N").system.bilinear_inputs == (False, True)


def test_couplings_that_count_from_zero_are_questioned(load, question):
    variables = LINEAR | {"N0": N1, "N1": N2}
    system = load(variables, **question(variables).guess).system
    assert np.array_equal(system.N, [N1, N2])


def test_missing_couplings_are_zero(load):
    loaded = load(LINEAR | {"N_2": N2})
    assert loaded.system.bilinear_inputs == (False, True)
    assert "No N1: taken as zero." in loaded.notes
    assert load(LINEAR | {"N": cell([], N2)}).system.bilinear_inputs == (False, True)


def test_a_cells_entries_can_be_named(load):
    loaded = load({"sys": cell(A, B, C)}, A="sys{1}", B="sys{2}", C="sys{3}")
    assert np.array_equal(dense(loaded.system.B), B)


def test_one_state_and_no_B(load):
    assert repr(load({"A": -1, "B": [1, 2], "C": 1, "N": [3, 4]}).system.N[1]) == "array([[4.]])"
    system = load({"A": A, "C": C, "x0": X0, "N": cell(N1, N2)}).system
    assert (system.B, system.m, system.q) == (None, 2, 1)


@pytest.mark.parametrize("extra", [{"Ts": 0.1}, {"Ts": -1}, {"A": np.eye(4) / 2, "dt": 0.1}])
def test_a_discrete_time_model_is_refused_unless_the_user_denies_it(load, question, extra):
    assert "discrete-time" in question(LINEAR | extra).cause
    assert load(LINEAR | extra, time="continuous").system.n == 4


@pytest.mark.parametrize(
    ("variables", "mapping", "message"),
    [
        ({"format_version": 1, "rom_B": LINEAR}, {}, "reduced model that bilmor exported"),
        ({"title": "rail"}, {}, "no matrices here: title is text"),
        ({}, {}, "holds no variables"),
        ({"A": A}, {}, "holds only A"),
        ({"A": A, "B": B}, {}, "no output matrix C"),
        (LINEAR | {"A": A * 1j}, {}, "A has complex entries"),
        (LINEAR | {"B": B * np.nan}, {}, "B holds NaN"),
        (LINEAR | {"A": np.eye(4), "E": N1}, {}, "E is singular.*higher than 1"),
        (LINEAR | {"B": B.T}, {}, "B is 2×4.*Transpose"),
        (LINEAR | {"A": A[:3]}, {}, "A is 3×4"),
        (LINEAR | {"B": cell(B, B)}, {}, r"--map B=B\{1\}"),
        (LINEAR | {"C": "all"}, {}, "C is text"),
        (LINEAR | {"N": cell(N1, "zero")}, {}, r"N\{2\} is text"),
        (LINEAR | {"N": cell(N1, N2, N1)}, {}, "3 matrices, but B has 2"),
        (LINEAR | {"N": np.eye(3)}, {}, "N is 3×3, but A is 4×4"),
        (LINEAR | {"N3": N1}, {}, "N3, but B has 2"),
        (LINEAR | {"N": np.dstack([N1, N2])}, {"layout": "numpy"}, "does not suit"),
        (LINEAR, {"A": "Af"}, "'Af' in the mapping is not a variable. Choose from: A, B, C"),
        (LINEAR, {"F": "A"}, "Its keys are"),
        (LINEAR, {"A": "none"}, "needs it"),
        (LINEAR, {"layout": "c"}, "matlab or numpy"),
    ],
)
def test_refusals_name_the_cause(load, variables, mapping, message):
    with pytest.raises(InputError, match=message):
        load(variables, **mapping)


def test_the_guess_for_plain_names_is_those_names(tmp_path):
    assert guess_mapping(read_variables(save_mat(tmp_path, LINEAR))) == {r: r for r in "ABC"}
