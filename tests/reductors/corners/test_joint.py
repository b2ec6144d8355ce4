"""The joint ROM's bound on the RMS error, against matrix exponentials of the unshifted model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from numerics import BilinearSystem, Scenario, Settings, reduce
from numerics.common.arrays import dense
from numerics.reductors.corners import NotProvableError
from numerics.reductors.corners.joint import rms_bound
from tests.reductors.corners import reference as ref


def cooled_rod(zero=0.0, n=24):
    """Return a rod with a power, two films and their ambients; its range; and that of T0."""
    plain, _ = ref.rod(n)
    Equad = [
        None,
        *(np.outer(np.eye(n)[k], np.eye(5)[j]) for k, j in ((0, 3), (-1, 4))),
        None,
        None,
    ]
    B, N = np.pad(plain.B, ((0, 0), (0, 2))), [*plain.N, None, None]
    system = BilinearSystem(A=plain.A, E=plain.E, N=N, B=B, C=plain.C, Equad=Equad, X0=np.ones(n))
    box = ((0, 200), (1, 30), (0.5, 4), (zero + 20, zero + 80), (zero + 10, zero + 30))
    return system, box, ((zero + 20, zero + 25),)


def basis(system, box, order):
    """Return an E-orthonormal V that starts with X0, from shifted solves at two corners."""
    E, model, columns = ref.mass(system), system.model, [system.X0]
    for s in (0, 30, 1000, 5, 200):
        for u in np.transpose(box):
            B = np.hstack([model.B_at(u)[:, list(model.loads)], system.C.T])
            columns.append(np.linalg.solve(s * E - ref.frozen(system, u), B))
    root, X = np.linalg.cholesky(E).T, np.hstack(columns)
    X = X[:, X.any(axis=0)]
    X, first = root @ X / np.linalg.norm(root @ X, axis=0), np.linalg.qr(root @ system.X0)[0]
    rest = np.linalg.svd(X - first @ (first.T @ X))[0]
    return np.linalg.solve(root, np.linalg.qr(np.hstack([first, rest]))[0][:, :order])


def bound(system, box, starts, V, rom=None, lmi_order=100):
    return rms_bound(
        system.model,
        rom or system.model.project(V),
        V,
        box=box,
        starts=starts,
        names=system.input_names,
        lmi_order=lmi_order,
        memory_limit_bytes=ref.MEMORY,
    )


def worst_rms(system, rom, box, starts, tries=40):
    """Return the largest RMS error over random schedules, from the error's mean in short steps."""
    rng, inverse, full = np.random.default_rng(0), np.linalg.inv(ref.mass(system)), system.model
    size, worst = system.n + rom.n, 0.0
    for _ in range(tries):
        v0, step = rng.choice(ref.all_corners(starts)), 10 ** rng.uniform(-3.5, 0.5)
        state, squares = np.concatenate([full.X0 @ v0, rom.X0 @ v0, [1]]), []
        for u in rng.choice(ref.all_corners(box), 4):
            total = np.zeros((size + 1 + system.p,) * 2)
            total[:size, :size] = block_diag(inverse @ dense(full.A_at(u)), rom.A_at(u))
            total[:size, size] = np.append(inverse @ full.forcing(u), rom.forcing(u))
            total[size + 1 :, :size] = np.hstack([full.C, -rom.C]) / step
            moves = expm(total * step)[:, : size + 1]
            for _ in range(6):
                state, mean = np.split(moves @ state, [size + 1])
                squares.append(mean @ mean)
                worst = max(worst, np.sqrt(np.mean(squares)))
    return worst


@pytest.mark.parametrize("order", [3, 8, 12])
def test_no_schedule_exceeds_the_bound_and_it_is_not_idle(order):
    system, box, starts = cooled_rod()
    V = basis(system, box, order)
    error = worst_rms(system, system.model.project(V), box, starts)
    sharp, quick = (bound(system, box, starts, V, lmi_order=r) for r in (order, 2))
    assert error <= sharp < quick
    assert sharp < 300 * error


@pytest.mark.parametrize("seed", range(6))
def test_it_holds_for_any_dissipative_model_whose_start_is_not_at_rest(seed):
    plain, box = ref.dissipative(seed, n=8, skew=5.0 * (seed % 2), q=2, shared=seed % 3 == 0)
    rng = np.random.default_rng(seed)
    system = replace(plain, Equad=[0.1 * rng.standard_normal((8, 4)) * (k % 2) for k in range(4)])
    starts, V = ((-1, 3), (2, 2)), basis(system, box, 3 + seed)
    assert worst_rms(system, system.model.project(V), box, starts) <= 1e-9 + bound(
        system, box, starts, V
    )


def test_it_is_the_same_in_celsius_and_in_kelvin():
    V = basis(*cooled_rod()[:2], 8)
    assert bound(*cooled_rod(273.15), V) == pytest.approx(bound(*cooled_rod(), V), rel=1e-3)


def test_it_vanishes_where_the_model_stays_at_rest():
    system, box, _ = cooled_rod()
    still = ((0, 0), *box[1:3], (293, 293), (293, 293))
    assert bound(system, still, ((293, 293),), basis(system, box, 3)) < 1e-7 * 293


@pytest.mark.parametrize("field", ["A", "B", "C", "X0"])
def test_a_rom_that_is_not_quite_the_projection_pays_for_the_difference(field):
    system, box, starts = cooled_rod(n=6)
    V = basis(system, box, 6)
    exact = system.model.project(V)
    bent = replace(exact, **{field: getattr(exact, field) * (1 + 1e-4)})
    error = worst_rms(system, bent, box, starts, tries=10)
    assert bound(system, box, starts, V) < error <= bound(system, box, starts, V, bent)


def test_an_insulated_corner_and_a_foreign_rom_are_refused():
    system, box, starts = cooled_rod()
    V = basis(system, box, 4)
    with pytest.raises(NotProvableError, match="not at u2 = 0, u3 = 0"):
        bound(system, (box[0], (0, 1), (0, 1), *box[3:]), starts, V)
    with pytest.raises(NotProvableError, match="Galerkin"):
        bound(system, box, starts, V, system.model.project(V, 2 * V))


def reduced(box=None, **choices):
    system, usual, starts = cooled_rod()
    scenario = Scenario(None, 5, v0=22, range=box or usual, v0_range=starts)
    return reduce(system, scenario, Settings(peak_tolerance=1, **choices))


def test_a_joint_reduction_carries_the_bound_for_its_ranges_only():
    (system, box, starts), rom = cooled_rod(), reduced(joint_method="galerkin").rom
    assert worst_rms(system, rom.model, box, starts, tries=15) <= rom.joint.bound_rms < 20
    inputs = [100, 2, 2, 50, 20]
    assert rom.bound(Scenario(inputs, 4, v0=21)).total == pytest.approx(2 * rom.joint.bound_rms)
    assert rom.bound(Scenario(inputs, 4, v0=26)).total == np.inf
    assert rom.bound(Scenario([201, *inputs[1:]], 4, v0=21)).total == np.inf


def test_a_joint_reduction_says_why_it_has_no_bound():
    box = cooled_rod()[1]
    result = reduced((box[0], (0, 30), (0, 4), *box[3:]), joint_method="galerkin")
    assert result.rom.joint.bound_rms == np.inf
    assert any("not at u2 = 0, u3 = 0" in note for note in result.notes)
