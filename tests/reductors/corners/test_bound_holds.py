import os
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

from numerics import BilinearSystem
from numerics.common.arrays import EPS
from numerics.reductors.corners import CornerProver, energy
from tests.reductors.corners import reference as ref

CASES = int(os.environ.get("BILMOR_CASES", "12"))


def drawn(seed):
    rng = np.random.default_rng(seed)
    return ref.dissipative(
        seed,
        n=int(rng.integers(2, 15)),
        loads=int(rng.integers(1, 4)),
        parameters=int(rng.integers(0, 3)),
        skew=(0.0, 3.0, 50.0)[seed % 3],
        q=int(rng.integers(1, 4)),
        shared=bool(seed % 2),
    )


@pytest.mark.parametrize("seed", range(CASES))
def test_no_switching_and_no_load_exceeds_the_bound(seed):
    system, box = drawn(seed)
    order = int(np.random.default_rng(seed + 1).integers(1, system.n + 1))
    rom = CornerProver(system, box, ref.MEMORY).prove(0.01, orders={"B": order, "x0": order}).rom
    # The matrix exponentials are good to about this.
    noise = 1e-11
    assert ref.searched_error(system, rom.b, box) <= rom.b.bound_gain + noise < np.inf
    assert ref.searched_error(system, rom.x0, box) <= rom.x0.bound_initial + noise < np.inf


@pytest.mark.parametrize("skew", [0.0, 5.0])
def test_the_bound_by_each_corners_own_gain_holds_weighted_and_plain(skew):
    system, box = ref.dissipative(1, n=12, skew=skew)
    proof = CornerProver(system, box, ref.MEMORY).prove(0.1, per_corner=True)
    rom = proof.rom.b
    weighted = ref.searched_error(system, rom, box, lambda u: 1 / ref.steady_gain(system, u))
    assert weighted <= rom.bound_relative == proof.relative_bound <= 0.1
    assert ref.searched_error(system, rom, box) <= rom.bound_gain


def test_the_bound_is_sharp_where_films_cool_a_rod():
    system, box = ref.rod(30, X0=np.linspace(0, 1, 30))
    rom = CornerProver(system, box, ref.MEMORY).prove(0.02).rom
    assert 1 / 30 < ref.searched_error(system, rom.b, box) / rom.b.bound_gain <= 1
    assert 1 / 100 < ref.searched_error(system, rom.x0, box) / rom.x0.bound_initial <= 1


@pytest.mark.parametrize("skew", [0.0, 5.0])
@pytest.mark.parametrize(("name", "per_corner"), [("B", False), ("B", True), ("x0", False)])
def test_both_gramians_satisfy_the_dense_inequalities_and_no_lower_level_does(
    name, per_corner, skew
):
    system, box = ref.dissipative(2, n=30, skew=skew, q=2, shared=True)
    prover = CornerProver(system, box, ref.MEMORY)
    proof = prover.prove(0.1, per_corner=per_corner, orders={"B": 7, "x0": 7})
    proved, E = proof.parts[name], ref.mass(system)
    P, Q = (proved.V @ gramian.Y @ proved.V.T for gramian in proved.gramians)
    B = system.B * (name == "B")
    reaching, observing = [], []
    for u in ref.all_corners(box):
        A = ref.frozen(system, u)
        c = prover.gains.max() / ref.steady_gain(system, u) if per_corner else 1
        reaching.append(eigh(A @ P @ E + E @ P @ A.T + c * B @ B.T, -(A + A.T) / 2)[0][-1])
        left = A.T @ Q @ E + E @ Q @ A + c * system.C.T @ system.C
        observing.append(eigh(left, -(A + A.T) / 2)[0][-1])
    if name == "x0":
        reaching.append(eigh(2 * E @ (system.X0 @ system.X0.T - P) @ E, E)[0][-1])
    assert max(reaching) <= proved.gramians[0].level <= 1.0001 * max(reaching)
    assert max(observing) <= proved.gramians[1].level <= 1.0001 * max(observing)
    bound = proof.rom.b.bound_gain if name == "B" else proof.rom.x0.bound_initial
    assert 1 < bound / np.sqrt(max(reaching) * max(observing)) < 1.0001


def test_the_rom_is_the_galerkin_projection_on_its_bases():
    system, box = ref.dissipative(3, skew=2.0, q=2)
    prover = CornerProver(system, box, ref.MEMORY)
    rom, E = prover.prove(0.05).rom, ref.mass(system)
    for part in (rom.x0, rom.b):
        V, W = part.bases.pair
        assert pytest.approx(np.eye(part.order), abs=1e-12) == W.T @ E @ V
        assert ref.frozen(part, [1, 2, 3, 4]) == pytest.approx(
            W.T @ ref.frozen(system, [1, 2, 3, 4]) @ V
        )
        assert pytest.approx(system.C @ V) == part.C
    assert pytest.approx(rom.b.bases.pair[1].T @ system.B) == rom.b.B
    assert pytest.approx(rom.x0.bases.pair[1].T @ E @ system.X0) == rom.x0.X0


def test_dirichlet_rows_are_removed_and_the_bound_covers_the_whole_model():
    plain, box = ref.rod(24)
    A, E = sp.lil_array(plain.A), sp.lil_array(plain.E)
    A[[0]], A[0, 0], E[1, 0] = 0, -1, 0.004
    system = BilinearSystem(A=A, E=E, N=plain.N, B=plain.B, C=plain.C)
    prover = CornerProver(system, box, ref.MEMORY)
    proof = prover.prove(0.01)
    assert any("Dirichlet rows, were removed: 1." in note for note in prover.notes)
    assert not proof.rom.b.bases.pair[0][0].any()
    assert ref.searched_error(system, proof.rom.b, box) <= proof.rom.b.bound_gain


def test_an_E_that_is_nearly_symmetric_pays_for_the_rest_in_the_bound():
    plain, box = ref.dissipative(4, n=4)
    E = ref.mass(plain) + 5e-11 * np.triu(np.ones((4, 4)), 1)
    system = BilinearSystem(A=plain.A, E=E, N=plain.N, B=plain.B, C=plain.C)
    exact, bent = (
        CornerProver(model, box, ref.MEMORY).prove(0.1, orders={"B": 4}).rom.b
        for model in (plain, system)
    )
    assert 10 * exact.bound_gain < bent.bound_gain
    assert ref.searched_error(system, bent, box) <= bent.bound_gain < 1e-4


def test_an_inexact_solver_loosens_the_bound_but_cannot_make_it_false(monkeypatch):
    system, box = ref.rod(30)
    exact = energy.factorise_definite

    def inexact(matrix):
        return exact(matrix) and exact(matrix + 0.3 * sp.diags_array(matrix.diagonal()))

    monkeypatch.setattr(energy, "factorise_definite", inexact)
    rom = CornerProver(system, box, ref.MEMORY).prove(0.01, orders={"B": 4}).rom.b
    assert ref.searched_error(system, rom, box) <= rom.bound_gain


@pytest.mark.parametrize("decades", [0, 12])
def test_the_residual_is_enclosed_far_below_the_rounding_of_a_plain_product(decades):
    rng = np.random.default_rng(0)
    units = 10 ** (decades * rng.random(12))
    K = -units[:, None] * ref.dissipative(0, n=12)[0].A * units
    K, X = (K + K.T) / 2, rng.standard_normal((12, 3)) / units[:, None]
    W, exact = K @ X, np.vectorize(Fraction)
    true = abs(exact(W) - exact(K) @ exact(X))
    sizes = energy.Energy.proved(sp.csr_array(K)).residual_sizes(W, X, 13 * EPS)
    assert np.all(true <= sizes)
    assert decades or np.all(sizes <= true + 1e-4 * EPS * abs(K) @ abs(X))
