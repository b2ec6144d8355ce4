"""Parameters as a role, and signed sums of variables."""

import re

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics import MappingNeeded, load_system
from numerics.common.arrays import dense
from numerics.errors import InputError
from tests.io.read.exports import market
from tests.io.read.forms import (
    LINEAR,
    N1,
    N2,
    X0,
    A,
    B,
    C,
    D,
    E,
    cell,
    mat5_function,
    save_mat,
    save_mat73,
)

FILM = np.diag([1.0, 0, 0, 0])
PORTS = {"B": B, "C": C}


def test_parameters_are_inputs_after_the_loads(load):
    loaded = load({"A0": A, "A1": N1, "A2": N2, "D": D} | PORTS, A="A0", P1="A1", P2="A2")
    system = loaded.system
    assert system.loads == (True, True, False, False)
    assert np.array_equal([dense(N) for N in system.N], [0 * A, 0 * A, N1, N2])
    assert np.array_equal(system.B[:, :2], B)
    assert np.array_equal(system.D, np.c_[D, 0 * D])
    assert (
        "Parameters are inputs after B's own: P1 multiplies A1, P2 multiplies A2." in loaded.notes
    )


def test_parameters_join_bilinear_terms_or_stand_alone(load):
    system = load(LINEAR | {"N": cell(N1, []), "film": FILM}, P1="-film").system
    assert np.array_equal([dense(N) for N in system.N], [N1, 0 * A, -FILM])
    assert load({"A": A, "C": C, "X0": X0, "film": FILM}, P1="film").system.loads == (False,)


@pytest.mark.parametrize(
    ("terms", "guess"),
    [
        ({"A0": A, "A2": N2, "A10": FILM, "A1": N1}, ["A0", "A1", "A2", "A10"]),
        ({"A": A, "A_1": FILM}, ["A", "A_1"]),
        ({"A": A, "P1": FILM}, ["A", "P1"]),
        ({"A0": A, "Ae": N1}, ["A0", "Ae"]),
        ({"A": cell(FILM, N1, A)}, ["A{3}", "-A{1}", "A{2}"]),
        ({"A": cell(-FILM, -A)}, ["-A{2}", "A{1}"]),
    ],
)
def test_terms_are_recognised_and_the_constant_is_asked_for(load, question, terms, guess):
    asked = question(terms | PORTS)
    assert [value for role, value in asked.guess.items() if role[0] in "AP"] == guess
    assert "Which is the constant" in asked.cause
    assert load(terms | PORTS, **asked.guess).system.m == 1 + len(guess)


def test_no_constant_is_suggested_where_none_stands_out(question):
    asked = question({"A": cell(A, 2 * A)} | PORTS)
    assert "A" not in asked.guess
    assert 'If it is the first, that is --map "A=A{1},P1=A{2}"' in asked.cause


def with_function(folder, source):
    path = save_mat(folder, {"A": cell(A, 2 * A + FILM)} | PORTS)
    path.write_bytes(path.read_bytes() + mat5_function(folder, "f", source))
    return path


@pytest.mark.parametrize(
    ("source", "guess"),
    [
        ("@(mu)[1-mu,mu]", {"A": "A{1}", "P1": "A{2}-A{1}"}),
        ("@(x)[x(2);-1]", {"A": "-A{2}", "P1": "0*A{1}", "P2": "A{1}"}),
        ("@(a,lambda)[2*(a+1),lambda./4]", {"A": "2.0*A{1}", "P1": "2.0*A{1}", "P2": "0.25*A{2}"}),
        ("@(mu)[1,mu^2]", {}),
        ("@(mu)[1,mu(1)*mu(2)]", {}),
        ("@(mu)[1,mu/0]", {}),
        ("@(mu)[1,other]", {}),
        ("@(mu)[1,mu,mu]", {}),
        ("@(mu)[1,__import__('os')]", {}),
    ],
)
def test_a_stored_function_gives_the_weights_if_it_is_affine(tmp_path, source, guess):
    with pytest.raises(MappingNeeded, match=re.escape(f"f: the function {source}")) as raised:
        load_system(path := with_function(tmp_path, source))
    assert {k: v for k, v in raised.value.guess.items() if k[0] in "AP"} == guess
    if guess:
        assert load_system(path, raised.value.guess).system.m == 1 + len(guess)


def test_a_function_in_a_version_7_3_file(tmp_path):
    text = np.array([[*b"sf%0@(p)[p,1]"]], "u2")
    variables = {"A": cell(A, 2 * A), "f": {"function_handle": {"function": text}}}
    with h5py.File(path := save_mat73(tmp_path, variables | PORTS), "r+") as file:
        file["f"].attrs["MATLAB_class"] = np.bytes_("function_handle")
        file["f/function_handle/function"].attrs["MATLAB_class"] = np.bytes_("char")
    with pytest.raises(MappingNeeded, match=r"A=A\{2\},B=B,C=C,P1=A\{1\}"):
        load_system(path)


def test_terms_in_files_that_are_named_by_their_suffix(tmp_path):
    for role, matrix in (LINEAR | {"Atop": FILM}).items():
        (tmp_path / f"chip.{role}").write_text(market(matrix))
    with pytest.raises(MappingNeeded) as raised:
        load_system(tmp_path)
    assert np.array_equal(dense(load_system(tmp_path, raised.value.guess).system.N[2]), -FILM)


@pytest.mark.parametrize("masses", [{"E0": E, "E1": FILM}, {"E": cell(E, FILM)}])
def test_a_parameter_in_E_is_not_dropped(question, masses):
    asked = question({"A0": A, "A1": FILM} | PORTS | masses, A="A0", P1="A1")
    assert "only A may depend on parameters" in asked.cause
    assert "E" not in asked.guess


def test_numbered_systems_are_not_terms(load):
    variables = LINEAR | {f"{role}1": matrix for role, matrix in LINEAR.items()}
    assert load(variables).system.m == 2


def test_terms_that_a_mapping_leaves_out_are_named(load):
    notes = load({"A": cell(A, N1, N2)} | PORTS, A="A{1}", P1="A{2}").notes
    assert "add P2=A{3}" in notes[-2]
    assert notes[-1] == "Not used: A{3}."


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("-K", -A),
        ("+K", A),
        ("s.T{2} - s.T{1}", N2 - N1),
        ("−K+bytes+bytes", 400 * FILM - A),
        ("-bytes", -200 * FILM),
        ("1e-1*K - alpha*T{1}'", 0.1 * A - 0.5 * N1.T),
    ],
)
def test_signed_sums(load, value, expected):
    variables = {"K": sp.csc_array(A), "s": {"T": cell(N1, N2)}, "alpha": 0.5}
    variables |= {"bytes": (200 * FILM).astype("u1")} | PORTS
    loaded = load(variables, A=value, B="B", C="C", N="none", time="continuous")
    assert np.array_equal(dense(loaded.system.A), expected)
    assert loaded.mapping["A"] == value


def test_a_sign_inside_a_files_name_is_no_sign(tmp_path):
    for name, matrix in {"heat-stiff": A, "heat": N1, "stiff": N2, "B": B, "C": C}.items():
        np.save(tmp_path / f"{name}.npy", matrix)
    system = load_system(tmp_path, {"A": "-heat-stiff-heat"}).system
    assert np.array_equal(system.A, -A - N1)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"A": "A-K"}, "'K' in the mapping is not a variable"),
        ({"A": "A+"}, "'' in the mapping is not a variable"),
        ({"A": "A+B"}, "adds 4×2 to 4×4"),
        ({"A": "B*A"}, "multiplies by B, which is 4×2"),
        ({"A": "inf*A"}, "'inf' in the mapping"),
        ({"P1": "B"}, "P1 is 4×2, but A is 4×4"),
        ({"A": "A", "P1": "A", "C": "C", "D": "C"}, "D must be 3×2"),
        ({"P0": "A"}, "Its keys are"),
    ],
)
def test_refusals(load, mapping, message):
    with pytest.raises(InputError, match=message):
        load(LINEAR, **mapping)


def test_stored_names_are_read(tmp_path):
    names = {"InputName": cell("heater", ""), "OutputName": np.array(["top", "middle", "x"])}
    system = load_system(save_mat(tmp_path, LINEAR | names), {"A": "A", "P1": "A"}).system
    assert system.input_names == ("heater", "u2", "P1")
    assert system.output_names == ("top", "middle", "x")
    loaded = load_system(save_mat(tmp_path, LINEAR | {"input_names": cell("one")}))
    assert "input_names was passed over" in loaded.notes[0]


@pytest.mark.parametrize(
    ("name", "steady"),
    [("T2DAL_BCI", {1: 1625.0245, 1e4: 7.558066}), ("ABCE", {0.01: 0.9122176, 100: 0.5340735})],
)
def test_public_models_with_the_suggested_mapping(models, name, steady):
    path = models / f"parametric/{name}.mat"
    with pytest.raises(MappingNeeded) as raised:
        load_system(path)
    system = load_system(path, raised.value.guess).system
    for p, expected in steady.items():
        x = spla.spsolve(sp.csc_array(system.A + p * sum(system.N)), -system.B[:, 0])
        assert system.C[0] @ x == pytest.approx(expected, rel=1e-6)
