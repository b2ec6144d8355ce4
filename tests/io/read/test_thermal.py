"""Films with ambients, products of inputs, and what a file stores beside its matrices."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import (
    BilinearSystem,
    InitialState,
    InputError,
    MappingNeeded,
    Scenario,
    Settings,
    example,
    load_system,
    reduce,
    save_rom,
    save_system,
    with_initial_state,
)
from numerics.common.arrays import dense
from tests.io.read import exports as x
from tests.io.read.exports import C, M, n
from tests.io.read.forms import save_npz

rng = np.random.default_rng(5)
K = x.K - np.diag(x.K.sum(axis=1))
F, T = rng.random((n, 2)), rng.random(n)
H = [np.diag(rng.random(n) * (np.arange(n) % 3 == k)) for k in range(2)]
f = [each.sum(axis=1)[:, None] for each in H]
BODY = {"M": M, "K": sp.csc_array(K), "F": F, "C": C}
MODULE = BODY | {"H1": H[0], "f1": f[0], "H2": sp.csc_array(H[1]), "f2": f[1]}
FIRST_ORDER = {"A": "-K", "B": "F", "C": "C", "E": "M"}
U = np.array([3.0, 5.0, 0.7, 11.0, 20.0, 80.0])


def cell(*items):
    array = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        array[0, k] = item
    return array


def right_side(system, u):
    terms = sum(value * (N @ T) for value, N in zip(u, system.N, strict=True))
    products = sum(value * (G @ u) for value, G in zip(u, system.Equad, strict=False))
    return system.A @ T + system.B @ u + terms + products


def assert_is_module(system):
    films = sum(U[2 + k] * H[k] @ (U[4 + k] - T) for k in range(2))
    assert np.allclose(right_side(system, U), -K @ T + F @ U[:2] + films, rtol=1e-12)
    assert np.array_equal(dense(system.E), M)


@pytest.mark.parametrize(
    ("variables", "films"),
    [
        (MODULE, ["-H1", "-H2", "f1", "f2"]),
        (BODY | {"H_a": H[0], "H_b": H[1], "f_b": f[1], "g": f[0]}, ["-H_a", "-H_b", "g", "f_b"]),
        (BODY | {"H": cell(*H), "f": cell(*f)}, ["-H{1}", "-H{2}", "f{1}", "f{2}"]),
        (BODY | {"H1": H[0], "H2": -H[1]}, ["-H1", "H2", "auto", "auto"]),
    ],
)
def test_films_are_suggested_with_their_ambients(load, question, variables, films):
    guess = question(variables).guess
    assert guess == FIRST_ORDER | dict(zip(["P1", "P2", "Ambient1", "Ambient2"], films))  # noqa: B905
    loaded = load(variables, **guess)
    assert_is_module(loaded.system)
    assert loaded.system.input_names == ("u1", "u2", "P1", "P2", "Ambient1", "Ambient2")
    assert (loaded.mapping, loaded.warnings) == (guess, ())


def test_only_some_films_need_an_ambient(load):
    loaded = load(MODULE, **FIRST_ORDER, P1="-H1", P2="-H2", Ambient2="auto")
    expected = -K @ T + F @ U[:2] - U[2] * H[0] @ T + U[3] * H[1] @ (U[4] - T)
    assert np.allclose(right_side(loaded.system, U[:5]), expected)
    assert "add Ambient1=f1" in loaded.warnings[0]


def test_films_that_are_left_out_or_have_the_wrong_sign_get_a_warning(load):
    assert "P2=-H2,Ambient2=f2" in load(MODULE, **FIRST_ORDER).warnings[0]
    assert "Check its sign" in load(MODULE, **FIRST_ORDER, P1="H1", Ambient1="f1").warnings[1]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (FIRST_ORDER | {"Ambient1": "f1"}, "Ambient1 but no P1"),
        (FIRST_ORDER | {"P1": "-H1", "Ambient1": "F"}, "must be a vector of 12"),
        (FIRST_ORDER | {"P1": "-K", "Ambient1": "auto"}, "is no film"),
        ({"M": "M", "K": "K", "P1": "-H1", "Ambient1": "f1"}, "give A=-K,E=M"),
    ],
)
def test_ambients_that_cannot_be(load, mapping, message):
    with pytest.raises(InputError, match=message):
        load(MODULE, **mapping)


def test_the_steady_state_counts_the_ambients(load, question):
    system = load(MODULE, **question(MODULE).guess).system
    at_rest = with_initial_state(system, InitialState("steady", (0, 0, 3, 7, 25, 25)))
    assert np.allclose(at_rest.X0, 25)
    assert_is_module(with_initial_state(system, InitialState("constant")))


G = rng.random((2, n, 2))
LINEAR = {"A": -x.K, "B": F, "C": C}


@pytest.mark.parametrize("Equad", [cell(*G), G, G.transpose(1, 2, 0), sp.csc_array(np.hstack(G))])
def test_layouts_of_Equad(load, Equad):
    expected = -x.K @ T + (F + U[0] * G[0] + U[1] * G[1]) @ U[:2]
    assert np.allclose(right_side(load(LINEAR | {"Equad": Equad}).system, U[:2]), expected)


def test_an_Equad_that_does_not_fit_is_refused(load):
    with pytest.raises(InputError, match="Equad must hold one 12×2 matrix for each"):
        load(LINEAR | {"Equad": G[0]})


BUILDING = {"A": -x.K, "Bu": F, "C": C, "Du": np.zeros((2, 2)), "Dv": rng.random((2, 3))}
BUILDING |= {"Bv": rng.random((n, 3)), "Bvu": rng.random((n, 3, 2)), "Bxu": rng.random((n, n, 2))}
BUILDING |= {"Dxu": np.zeros((2, n, 2)), "Dvu": np.zeros((2, 3, 2))}


def test_a_brcm_building(load):
    names = {"u": cell("heat", "flow"), "v": cell("Tamb", "sun", "gains")}
    system = load({"continuous_time_model": BUILDING, "identifiers": names}).system
    u, v, b = U[:2], U[2:5], BUILDING
    products = sum(u[k] * (b["Bvu"][:, :, k] @ v + b["Bxu"][:, :, k] @ T) for k in range(2))
    assert np.allclose(right_side(system, U[:5]), -x.K @ T + F @ u + b["Bv"] @ v + products)
    assert np.array_equal(system.D, np.c_[b["Du"], b["Dv"]])
    assert system.input_names == ("heat", "flow", "Tamb", "sun", "gains")
    assert load(BUILDING, Bv="none").system.m == 2


@pytest.mark.parametrize("name", ["Dxu", "Dvu"])
def test_products_in_an_output_are_refused_by_name(load, name):
    variables = BUILDING | {name: BUILDING[name] + 1}
    with pytest.raises(InputError, match=f"{name} is not zero"):
        load(variables)
    assert load(variables, **{name: "none"}).system.m == 5


def test_units_ranges_and_v0_in_the_file(load, tmp_path):
    stored = {"X0": np.ones((n, 1)), "v0": 25, "range": [[0, 150], [0, np.inf]]}
    stored |= {"input_names": cell("P [W]", "x[1]"), "output_units": cell("K", "K")}
    loaded = load(LINEAR | stored)
    assert (loaded.ranges, loaded.v0) == (((0, 150), None), (25,))
    assert (loaded.system.input_names, loaded.system.input_units) == (("P", "x[1]"), ("W", ""))
    assert loaded.system.output_units == ("K", "K")
    assert not any("Not used" in note for note in loaded.notes)
    ends = save_npz(tmp_path, LINEAR | {"u_min": [0, -1], "u_max": [2, 3]})
    assert load_system(ends).ranges == ((0, 2), (-1, 3))


def test_a_saved_system_keeps_its_products_names_and_units(load, question, tmp_path):
    system = load(MODULE, **question(MODULE).guess).system
    units, names = ("W", "W", "W/m²K", "", "°C", "°C"), ("T [K]", "b\u200dc\xa0d")
    save_system(tmp_path / "saved.mat", replace(system, input_units=units, output_names=names))
    again = load_system(tmp_path / "saved.mat").system
    assert_is_module(again)
    assert (again.input_names, again.input_units) == (system.input_names, units)
    assert again.output_names == names


@pytest.mark.parametrize("name", ["rom.mat", "rom.npz"])
def test_an_exported_rom_opens_as_a_system(tmp_path, name):
    heat = example("heat", size=3).system
    heat = BilinearSystem(A=heat.A, B=heat.B, C=heat.C, N=heat.N, X0=heat.X0, input_names=["Ω"])
    scenario = Scenario("0.1*exp(-t)", horizon=1, v0=2, range=(0, 0.1))
    rom = (result := reduce(heat, scenario, Settings(x0_order=2, b_order=2, b_method="spa"))).rom
    save_rom(tmp_path / name, result)
    loaded = load_system(tmp_path / name)
    model = loaded.system.model
    for key in ("A", "B", "C", "D", "X0"):
        assert np.array_equal(getattr(model, key), getattr(rom.model, key))
    assert np.array_equal(dense(model.N[0]), rom.model.N[0])
    assert np.array_equal(dense(model.Equad[0]), rom.model.Equad[0])
    assert (loaded.system.input_names, loaded.ranges, loaded.v0) == (("Ω",), ((0, 0.1),), (2,))
    assert "reduced model that bilmor exported" in loaded.notes[0]
    save_npz(tmp_path, LINEAR)
    assert load_system(tmp_path).system.n == n


def test_the_power_module(models):
    with pytest.raises(MappingNeeded) as raised:
        load_system(models / "thermal/module.mat")
    system = load_system(models / "thermal/module.mat", raised.value.guess).system
    top = (*[150] * 4, *[60] * 4, 2e4, 100, 100, 80, 100, 100)
    steady = with_initial_state(system, InitialState("steady", top)).X0
    assert (system.C @ steady)[0, 0] == pytest.approx(123.634438, abs=1e-6)
