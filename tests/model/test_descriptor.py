"""A singular E and second-order models, against solves with the matrices as they were given."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics import BilinearSystem
from numerics.common.arrays import dense
from numerics.errors import InputError, TooLargeError
from numerics.gramians.low_rank.second_order import energy_form
from numerics.model.descriptor import blocks

POINTS = (0.3, 0.1 + 2j, 1e4j)


def response(s, A, E, B, C, D=0):
    pencil = sp.csc_array(s * (sp.eye_array(A.shape[0]) if E is None else E) - A, dtype=complex)
    return C @ spla.splu(pencil).solve(dense(B).astype(complex)) + D


def assert_responds_as(system, A, E, B, C, D=0, rtol=1e-8):
    for s in POINTS:
        found = response(s, system.A, system.E, system.B, system.C, system.D)
        expected = response(s, A, E, B, C, D)
        assert abs(found - expected).max() <= rtol * abs(expected).max()


def chain(n, leak=0.0):
    ends = np.r_[1, np.full(n - 2, 2.0), 1]
    side = -np.ones(n - 1)
    return sp.diags_array([side, ends + leak, side], offsets=[-1, 0, 1], format="csr")


def ports(n):
    rng = np.random.default_rng(n)
    return {"B": rng.standard_normal((n, 2)), "C": rng.standard_normal((3, n))}


@pytest.mark.parametrize("seed", range(25))
def test_any_null_space_in_any_units(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, size=4)
    ranks = [sizes[0] - 1, *rng.integers(0, sizes[1:3] + 1), sizes[3]]
    factors = [rng.standard_normal((2, k, r)) for k, r in zip(sizes, ranks, strict=True)]
    E = scipy.linalg.block_diag(*(L @ R.T for L, R in factors))
    n = len(E)
    E, A = E[rng.permutation(n)][:, rng.permutation(n)], rng.standard_normal((n, n))
    (B, C), X0 = ports(n).values(), rng.standard_normal((n, 1))
    rows, columns = 10.0 ** rng.uniform(-2, 2, (n, 1)), 10.0 ** rng.uniform(-2, 2, n)
    system = BilinearSystem(
        A=rows * A * columns,
        E=rows * E * columns,
        B=rows * B,
        C=C * columns,
        X0=X0 / columns[:, None],
    )
    assert system.n == sum(ranks)
    assert_responds_as(system, A, E, B, C)
    free = response(1j, system.A, system.E, system.E @ system.X0, system.C)
    assert free == pytest.approx(response(1j, A, E, E @ X0, C), rel=1e-7)


def test_massless_nodes_leave_it_sparse_and_symmetric():
    n = 30_000
    A = -chain(n, 0.1 * np.random.default_rng(0).random(n))
    E = sp.diags_array((np.arange(n) % 3 == 0) * 1.0)
    system = BilinearSystem(A=A, E=E, **ports(n))
    assert (system.n, system.A.nnz, system.E) == (n // 3, n - 2, None)
    assert not (system.A != system.A.T).nnz
    assert system.D.all()
    assert_responds_as(system, A, E, **ports(n))


@pytest.mark.parametrize("skew", [0, 1])
@pytest.mark.slow
def test_a_large_floating_network_of_capacitors(skew):
    E = sp.block_diag([chain(1500), chain(2), sp.eye_array(3)])
    E = sp.diags_array(1.0 + skew * (np.arange(1505) % 2)) @ E
    A = -chain(1505, 0.5 * (np.arange(1505) % 100 == 0))
    system = BilinearSystem(A=A, E=E, **ports(1505))
    assert system.n == 1503
    assert_responds_as(system, A, E, **ports(1505))


def test_couplings_of_the_differential_part_are_kept():
    A, E = -dense(chain(4, 1.0)), scipy.linalg.block_diag(dense(chain(2)), 1, 0)
    N = scipy.linalg.block_diag(dense(chain(2)) / 3, 0.5, 0)
    system = BilinearSystem(A=A, E=E, N=[N, None], **ports(4))
    found = response(1j, system.A + 0.7 * system.N[0], system.E, system.B, system.C, system.D)
    assert found == pytest.approx(response(1j, A + 0.7 * N, E, **ports(4)))


ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
CONSTRAINED, TWO_OF_THREE = np.array([[-1, 0, 1], [0, -1, 1], [1, 1, 0]]), np.diag([1, 1, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": CONSTRAINED}, "index is higher than 1"),
        (
            {"A": ROTATION @ CONSTRAINED @ ROTATION.T, "E": ROTATION @ TWO_OF_THREE @ ROTATION.T},
            "index is higher than 1",
        ),
        ({"A": -TWO_OF_THREE}, "for every s"),
        ({"N": [None, np.eye(3, k=-2)]}, "N2.* enters the algebraic equation in row 3"),
        ({"N": [np.eye(3, k=2), None]}, "N1.* multiplies the algebraic state 3"),
        ({"E": np.zeros((3, 3))}, "no dynamics"),
        ({"E": ROTATION @ np.diag([1, 1e-12, 0]) @ ROTATION.T}, "rank open"),
    ],
)
def test_refusals_say_which(change, message):
    with pytest.raises(InputError, match=message):
        BilinearSystem(**{"A": -np.eye(3), "E": TWO_OF_THREE} | ports(3) | change)


def test_fill_is_counted_before_it_is_made(monkeypatch):
    n = 2000  # One massless hub joins all the others.
    A = sp.block_array([[-sp.eye_array(n), np.ones((n, 1))], [np.ones((1, n)), [[-2.0 * n]]]])
    monkeypatch.setattr(blocks, "MOST_MEMORY", 2**26)
    with pytest.raises(TooLargeError, match=r"couple 2,00\d states"):
        BilinearSystem(A=A, E=sp.diags_array(np.r_[np.ones(n), 0]), **ports(n + 1))


@pytest.mark.parametrize(
    ("masses", "stiff_damping", "states"),
    [([1, 2, 3, 4, 5], 0.01, 10), ([1, 0, 0, 4, 5], 0, 6), ([1, 0, 0, 4, 5], 0.01, 8)],
)
def test_second_order_models(masses, stiff_damping, states):
    M, K = np.diag(masses), dense(chain(5, np.arange(5) / 7))
    Damping, (B, C) = 0.1 * M + stiff_damping * K, ports(5).values()
    Cv, N = C[::-1] * (np.array(masses) > 0), np.diag([1.0, 0, 0, 0, 2])
    X0 = np.arange(10.0)[:, None]
    system = BilinearSystem.from_second_order(
        M=M, K=K, Damping=Damping, B=B, C=C, Cv=Cv, N=[N, None], X0=X0
    )
    assert system.n == states
    assert bool(energy_form(system)) == (states != 8)
    s, A = 0.2 + 1j, system.A + 0.5 * system.N[0]
    pencil = s**2 * M + s * Damping + K - 0.5 * N
    forced = (C + s * Cv) @ np.linalg.solve(pencil, B)
    assert response(s, A, system.E, system.B, system.C, system.D) == pytest.approx(forced)
    q = np.linalg.solve(pencil, (s * M + Damping) @ X0[:5] + M @ X0[5:])
    free = response(s, A, system.E, system.E @ system.X0, system.C)
    assert free == pytest.approx(C @ q + Cv @ (s * q - X0[:5]))
