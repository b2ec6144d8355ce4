"""Models whose scaling strains double precision, built as engineers' tools build them."""

import math

import numpy as np
import scipy.sparse as sp

from numerics import BilinearSystem


def penalised_rod(n, penalty, *, lumped=False, driven=False, bilinear=False, wind=0.0):
    """Heat in a rod whose ends are held by a huge diagonal entry; if `driven`, one at the input."""
    rng = np.random.default_rng(n)
    link = rng.uniform(1, 3, n - 1) * n
    K = sp.diags_array([-link * (1 + wind), -link * (1 - wind)], offsets=[-1, 1]).tolil()
    K.setdiag(-K.sum(axis=1))
    K[0, 0] = K[-1, -1] = penalty
    M = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) / (6 * n)
    B = rng.uniform(0.5, 1.5, n) / n
    B[0] += penalty * driven
    return BilinearSystem(
        A=-K.tocsr(),
        E=sp.eye_array(n) / n if lumped else M,
        B=B,
        C=rng.random((2, n)) / n,
        N=sp.diags_array(-rng.random(n) / n) if bilinear else None,
        X0=np.ones(n) if bilinear else None,
    )


def penalised_plate(k, penalty):
    """Heat in a square of k×k nodes, with bilinear elements and its whole edge held."""
    K = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k)) * k
    M = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(k, k)) / (6 * k)
    on_edge = np.pad(np.zeros((k - 2, k - 2)), 1, constant_values=1).ravel()
    A, E = -sp.kron(K, M) - sp.kron(M, K) - sp.diags_array(penalty * on_edge), sp.kron(M, M)
    load = E @ np.ones(k * k)
    return BilinearSystem(A=A, E=E, B=load, C=[load, np.eye(1, k * k, k * k // 3 + 5)[0]])


def graded_rod(n, ratio):
    """Heat in a rod whose cells shrink by this ratio towards its cooled end."""
    sizes = np.geomspace(ratio, 1, n)
    sizes /= sizes.sum()
    links = 1 / sizes[1:]
    K = sp.diags_array([-links, 1 / sizes + np.append(links, 0), -links], offsets=[-1, 0, 1])
    return BilinearSystem(A=-K, E=sp.diags_array(sizes), B=np.eye(n)[-1], C=sizes)


def companion(poles, zeros=(), *, observer=False):
    """With a steady gain of 1."""
    top, bottom = np.atleast_1d(np.poly(zeros)).real, np.poly(poles).real
    system = transfer_function(top / top[-1] * bottom[-1], bottom)
    return BilinearSystem(A=system.A.T, B=system.C.T, C=system.B.T) if observer else system


def transfer_function(top, bottom):
    """In the states that `tf2ss` gives it."""
    top, n = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], len(bottom) - 1
    A = np.vstack([-bottom[1:] / bottom[0], np.eye(n - 1, n)])
    return BilinearSystem(A=A, B=np.eye(n, 1), C=top[1:] + top[0] * A[0], D=top[0])


def decay_chain(rates):
    """Each nuclide decays into the next. The first is fed, and the last is measured."""
    rates = np.asarray(rates)
    first, last = np.eye(len(rates))[[0, -1]]
    return BilinearSystem(A=np.diag(rates[:-1], -1) - np.diag(rates), B=first, C=last)


def reversible_chain(rates):
    """Compartments that exchange both ways, and all leak at the slowest rate."""
    rates = np.asarray(rates)
    A = np.diag(rates, -1) + np.diag(0.3 * rates, 1)
    A -= np.diag(A.sum(axis=0) + rates.min())
    first, last = np.eye(len(A))[[0, -1]]
    return BilinearSystem(A=A, B=first, C=last)


def clamped_beam(elements, *, damping=(1e-2, 1e-4), explicit=True, spring=0.0):
    """A cantilever of cubic elements in the states [q; q'], pushed and watched at its tip.

    The damping is α M + β K. It has four states for each element. With a `spring`, the root
    keeps its four too, and that stiffness holds it.
    """
    h = 1 / elements
    scale = np.outer(*2 * [[1, h, 1, h]])
    stiffness = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    mass = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    k = 2 * elements
    K, M = np.zeros((2, k + 2, k + 2))
    for j in range(0, k, 2):
        K[j : j + 4, j : j + 4] += scale * stiffness / h**3
        M[j : j + 4, j : j + 4] += scale * mass * h / 420
    K[[0, 1], [0, 1]] += spring
    K, M, k = (K, M, k + 2) if spring else (K[2:, 2:], M[2:, 2:], k)
    eye, zero = np.eye(k), np.zeros((k, k))
    A = np.block([[zero, eye], [-K, -damping[0] * M - damping[1] * K]])
    E = np.block([[eye, zero], [zero, M]])
    C, B = np.eye(2 * k)[[k - 2, 2 * k - 2]]
    if explicit:
        return BilinearSystem(A=np.linalg.solve(E, A), B=np.linalg.solve(E, B), C=C)
    return BilinearSystem(A=A, E=E, B=B, C=C)


def pade(order, delay=1.0):
    """The all-pass approximation of exp(−s·delay), in companion form."""
    bottom = np.array(
        [math.comb(order, k) / math.perm(2 * order, k) * delay**k for k in range(order, -1, -1)]
    )
    return transfer_function(bottom * (-1.0) ** np.arange(order, -1, -1), bottom)
