import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import solve_continuous_lyapunov

from numerics import BilinearSystem, Cancelled, InputError, OrderError, Scenario, Settings, reduce
from numerics.common.progress import watching
from numerics.reductors.corners import CornerProver, NotProvableError
from tests.reductors.corners import reference as ref


def prover(system, box):
    return CornerProver(
        system, Scenario(None, 1, range=box).fitted(system.m, system.q).range, ref.MEMORY
    )


def test_a_proof_meets_its_tolerance_and_describes_itself():
    names = {"input_names": ["power", "left", "right"], "output_names": ["core", "tip"]}
    system, box = ref.rod(X0=np.ones(60), D=[[0.0, 0, 0], [0, 0, 2]], **names)
    steps = []
    rod = prover(system, box)
    proof = rod.prove(0.01, on_step=lambda *step: steps.append(step))
    rom, gains = proof.rom, [ref.steady_gain(system, u) for u in ref.all_corners(box)]
    assert (rod.gains.min(), rod.gains.max()) == pytest.approx((min(gains), max(gains)))
    assert not rom.b.warnings + rom.x0.warnings
    assert rom.b.bound_gain == pytest.approx(proof.parts["B"].relative * max(gains))
    x0 = proof.parts["x0"]
    assert rom.x0.bound_initial == pytest.approx(x0.relative * x0.reference)
    assert list(proof.history) == steps
    assert steps[-1] == (rom.order, proof.relative_bound)
    assert steps[0][1] > 0.01 >= proof.relative_bound
    assert np.isinf([rom.b.bound_l2, rom.b.bound_l1, rom.x0.bound_v0, rom.b.bound_relative]).all()
    assert (rom.range, rom.input_names, rom.output_names) == (box, *map(tuple, names.values()))
    assert np.array_equal(rom.b.D, system.D)
    for part in rom.subsystems.values():
        assert part.order < 30
        assert (part.hsv.size, part.gamma) == (0, None)
    assert rom.b.gramian is None


def test_the_response_is_a_lower_bound_on_the_full_models():
    system, box = ref.rod(30, X0=np.ones(30), B=None)
    proof = prover(system, box).prove(0.01)
    A = 30 * ref.frozen(system, [0, 0.1, 0.1])
    true = np.sqrt(solve_continuous_lyapunov(A.T, -system.C.T @ system.C).sum())
    assert proof.rom.b is None
    assert 0.98 * true < proof.parts["x0"].reference <= true


def test_an_answer_does_not_depend_on_earlier_questions_and_is_not_computed_twice(monkeypatch):
    used = prover(*ref.rod())
    assert used.prove(1e-3).rom.order > used.prove(0.03).rom.order
    fresh = prover(*ref.rod()).prove(0.03).rom.b
    monkeypatch.setattr("numerics.reductors.corners.gramian.minimise", None)
    again = used.prove(0.03).rom.b
    assert np.array_equal(again.A, fresh.A)
    assert again.bound_gain == pytest.approx(fresh.bound_gain, rel=1e-6)


def test_a_given_order_is_kept_whatever_the_tolerance():
    rod = prover(*ref.rod(20))
    proof = rod.prove(1e-6, orders={"B": 5, "x0": None})
    assert proof.rom.order == 5
    assert proof.relative_bound > 1e-6
    with pytest.raises(OrderError, match="largest order is"):
        rod.prove(0.1, orders={"B": 21})


@pytest.mark.parametrize("after", [3, 30, 100, 170])
def test_cancelling_leaves_the_prover_whole(after):
    rod, calls = prover(*ref.rod()), iter(range(after))

    def cancel(stage, fraction):
        assert fraction is None or 0 <= fraction <= 1
        if next(calls, None) is None:
            raise Cancelled

    with pytest.raises(Cancelled), watching(cancel):
        rod.prove(1e-3)
    assert rod.prove(1e-3).history == prover(*ref.rod()).prove(1e-3).history


@pytest.mark.parametrize(("time", "load", "output"), [(1e-9, 1e12, 1e-20), (1e9, 1e-15, 1e9)])
def test_units_do_not_matter(time, load, output):
    plain, box = ref.rod()
    scaled, _ = ref.rod(E=time * plain.E, B=load * plain.B, C=output * plain.C)
    expected, proof = (prover(system, box).prove(0.01) for system in (plain, scaled))
    assert proof.relative_bound <= 0.01
    assert abs(proof.rom.order - expected.rom.order) <= 2


def test_a_tolerance_below_rounding_gives_the_best_rom_and_says_so():
    proof = prover(*ref.rod(12)).prove(1e-16)
    assert 1e-16 < proof.relative_bound < 1e-6
    assert "stopped at order" in proof.rom.b.warnings[0]


def test_a_system_with_only_a_feedthrough_has_no_error():
    system = BilinearSystem(A=-np.eye(3), C=np.ones(3), D=2.0, X0=np.ones(3))
    proof = prover(system, (0, 1)).prove(0.01)
    assert proof.relative_bound <= 0.01
    assert (proof.rom.b.bound_gain, proof.rom.b.order, proof.rom.b.D) == (0, 1, 2)


def skewed(matrix, size):
    return matrix + size * sp.eye_array(matrix.shape[0], k=1)


ROD, BOX = ref.rod(20)
REFUSALS = {
    "insulated": (ROD, ((0, 1), (0, 5), (0, 5)), "not at u2 = 0, u3 = 0"),
    "heating film": (ROD, ((0, 1), (1, 5), (-9, 5)), "not at u2 = 1, u3 = -9"),
    "stable but not dissipative": (
        BilinearSystem(A=[[-1, 9], [0, -1]], B=[1, 1], C=[1, 1]),
        (0, 1),
        "loses energy",
    ),
    "negated": (ref.rod(20, E=-ROD.E)[0], BOX, "positive definite E"),
    "nonsymmetric E": (ref.rod(20, E=skewed(ROD.E, 1e-4))[0], BOX, "symmetric E"),
    "driven Dirichlet row": (
        BilinearSystem(A=[[-1, 0], [0.5, -1]], E=[[1, 0], [0.2, 1]], B=[1, 0], C=[0, 1]),
        (0, 1),
        "symmetric E",
    ),
    "too many corners": (*ref.dissipative(0, parameters=9), "512 corners.*limit is 256"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_model_that_does_not_qualify_is_told_why(case):
    system, box, message = REFUSALS[case]
    with pytest.raises(NotProvableError, match=message):
        prover(system, box)


def test_the_memory_is_estimated_before_anything_is_factored(monkeypatch):
    monkeypatch.setattr("numerics.reductors.corners.energy.factorise_definite", None)
    with pytest.raises(NotProvableError, match="Raise the memory limit"):
        CornerProver(*ref.rod(2000), 2**20)


def test_a_zero_steady_gain_cannot_carry_a_relative_tolerance():
    parts = {"A": -np.diag([1.0, 2.0]), "B": [[1, 0], [2, 0]], "C": [1, -1]}
    system = BilinearSystem(**parts, N=[None, -np.diag([1.0, 0.0])])
    assert prover(system, (0, 1)).prove(0.01).relative_bound <= 0.01
    with pytest.raises(NotProvableError, match="zero at u2 = 0"):
        prover(system, (0, 1)).prove(0.01, per_corner=True)
    with pytest.raises(NotProvableError, match="zero at every corner"):
        prover(system, (0, 0)).prove(0.01)


def test_a_range_of_the_wrong_length_and_a_bad_tolerance_are_refused():
    with pytest.raises(InputError, match="2 ranges"):
        reduce(ROD, Scenario(None, 1, range=BOX[:2]), Settings(proof="corners"))
    with pytest.raises(InputError, match="above 0"):
        Settings(proof="corners", tolerance=0.0)
