"""Files that other people's tools wrote."""

from functools import partial

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics import Reducer, Scenario, Settings
from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.io.read import MappingNeeded, load_system, read_variables
from tests.io.read.exports import response

loadmat, mmread = (partial(read, spmatrix=False) for read in (scipy.io.loadmat, scipy.io.mmread))


def hankel_values(system, gamma=1.0):
    E = np.eye(system.n) if system.E is None else dense(system.E)
    A, B, *couplings = (np.linalg.solve(E, dense(M)) for M in (system.A, system.B, *system.N))

    def factor(A, R, couplings):
        X = 0 * A
        for _ in range(30 if any(system.bilinear_inputs) else 1):
            right = R @ R.T + sum(N @ X @ N.T for N in couplings) / gamma**2
            X = scipy.linalg.solve_continuous_lyapunov(A, -right)
        values, vectors = np.linalg.eigh(X + X.T)
        return vectors * np.sqrt(values.clip(0) / 2)

    observable = factor(A.T, system.C.T, [N.T for N in couplings])
    return scipy.linalg.svdvals(observable.T @ factor(A, B, couplings))


@pytest.mark.parametrize("name", ["rail_bilinear_109", "rail_eqn_109"])
def test_the_bilinear_rail(models, name):
    system = load_system(models / f"bilinear/{name}.mat").system
    assert system.bilinear_inputs == (True,) * 6 + (False,)
    expected = [0.51840254, 0.14776947, 0.01081063]
    assert hankel_values(system, 1e-3)[:3] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "stored_in"),
    [(f"linear/{name}.mat", name) for name in ("building", "CDplayer", "heat-cont")]
    + [("mtx/build", "building")],
)
def test_stored_hankel_values(models, name, stored_in):
    stored = loadmat(models / f"linear/{stored_in}.mat", spmatrix=False)["hsv"].ravel()
    stored = stored[stored > 1e-6 * stored[0]]
    found = hankel_values(load_system(models / name).system)
    assert found[: len(stored)] == pytest.approx(stored, rel=1e-5)


def test_a_zero_sparse_feedthrough(models):
    system = load_system(models / "linear/iss_with_D.mat").system
    assert hankel_values(system)[0] == pytest.approx(0.05794274, rel=1e-6)
    assert np.array_equal(system.D, np.zeros((3, 3)))


def test_matrix_market_files_named_by_their_extension(models):
    system = load_system(sorted(models.glob("mtx/rail_371_c60.*"))).system
    for role in "ABCE":
        expected = mmread(models / f"mtx/rail_371_c60.{role}", spmatrix=False)
        assert np.array_equal(dense(getattr(system, role)), dense(expected))


@pytest.mark.parametrize(
    "name",
    [
        "linear/CD_ss",
        "linear/rail_371",
        "bilinear/rail_bilinear_1357",
        "bilinear/rail_bilinear_5177",
    ],
)
def test_we_read_what_scipy_reads(models, name):
    system = load_system(models / f"{name}.mat").system
    stored = loadmat(models / f"{name}.mat", spmatrix=False)
    for role in stored.keys() & set("ABCDE"):
        assert abs(getattr(system, role) - stored[role]).max() == 0


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("linear/mna1", "E is singular.*no output matrix C"),
        ("containers/ss_object", "sysd is a MATLAB ss object.*ssdata"),
    ],
)
def test_refusals(models, name, message):
    with pytest.raises(InputError, match=message):
        load_system(models / f"{name}.mat")


def beam(stored, s):
    pencil = sp.csc_array(s**2 * stored["M"] + s * stored["D"] + stored["K"])
    return stored["C"] @ spla.splu(pencil).solve(dense(stored["B"]) + 0j)


def power_grid(stored, s):
    solved = spla.splu(sp.csc_array(s * stored["E"] - stored["A"])).solve(dense(stored["b"]) + 0j)
    return stored["c"] @ solved + dense(stored["d"])


@pytest.mark.parametrize(("name", "solve"), [("LF10", beam), ("bips98_606", power_grid)])
@pytest.mark.slow
def test_structured_models_and_their_roms_agree_with_a_sparse_solve(models, name, solve):
    path = models / f"linear/{name}.mat"
    system, stored = load_system(path).system, loadmat(path, spmatrix=False)
    assert sp.issparse(system.A)
    rom = Reducer(system).reduce(Scenario(1, horizon=20), Settings(tolerance=1e-6)).rom.b
    for s in (0.1 + 1j, 0.1 + 7j, 1 + 30j):
        expected = solve(stored, s)
        reduced = rom.C @ np.linalg.solve(s * np.eye(len(rom.A)) - rom.A, rom.B) + system.D
        assert abs(response(system, s) - expected).max() < 1e-7 * abs(expected).max()
        assert abs(reduced - expected).max() < 1e-3 * abs(expected).max()


def test_a_structs_fields_are_offered(models):
    with pytest.raises(MappingNeeded) as raised:
        load_system(models / "containers/struct_FOM.mat")
    assert raised.value.guess == {"A": "FOM.Af", "B": "FOM.Bf", "C": "FOM.Cf"}


@pytest.mark.slow
def test_matlabs_own_containers(models):
    def contents(name):
        return {v.name: v.value for v in read_variables(models / f"containers/{name}.mat")}

    basic, sparse = contents("v73_basic"), contents("v73_sparse")
    assert basic["int8_array"].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert basic["char_scalar"] == "Hello"
    assert basic["numeric_empty"].shape == (0, 0)
    assert basic["sparse_rec_row"].shape == (4, 2)
    assert basic["sparse_all_zeros"].shape == (2, 2)
    assert np.array_equal(dense(sparse["sparse_eye"]), np.eye(20))
    assert dense(sparse["sparse_random"]).tolist() == [[0, 6, 0], [8, 0, 1], [0, 0, 9]]
    assert np.array_equal(dense(sparse["sparse_zeros"]), np.zeros((20, 20)))
    assert contents("v73_cell")["cell"].items[:3] == (1, 2.01, "string")
    struct = contents("v73_struct")
    assert (struct["s.c"].tolist(), struct["s2(2).a"]) == ([[1, 2, 3]], 2)
    expected = loadmat(models / "containers/v4_testsparse.mat", spmatrix=False)["testsparse"]
    assert np.array_equal(dense(contents("v4_testsparse")["testsparse"]), dense(expected))
