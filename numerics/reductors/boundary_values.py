"""Replaces a huge penalty by the boundary value that it stands for.

A penalty that makes a state follow the input, or a spring that pins a structure, adds a mode so
fast that rounding in it swamps all others. `gramians.penalty` cannot count such a mode in the
surrogate error, as its H2 norm is not small.

So the value is imposed exactly. A bound carries over to the given model only where that changes no
more than rounding does. The states keep their number and their order.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.figures import counted
from numerics.errors import InputError
from numerics.gramians.penalty import driven_columns, far_stiffer, held_states
from numerics.linalg.solvers import factorise
from numerics.model.model import affine
from numerics.model.system import BilinearSystem

# Up to these gaps each path copes with the penalty itself, and so the bound covers it.
_DRIVEN_GAP, _SPRING_GAP = {"dense": 1e6, "sparse": 1e4}, 1e10
# Beyond this gap the change is below rounding. A lag that the output sees adds an L2 error of the
# root of its length, and so needs a wider one.
_EXACT_GAP, _EXACT_SEEN_GAP = 1e16, 1e26


class Imposed(NamedTuple):
    """A system with its boundary values imposed, and notes on them for the user."""

    system: BilinearSystem
    notes: tuple[str, ...] = ()
    is_exact: bool = True
    """Whether what was left out is no more than rounding."""
    states: tuple[int, ...] = ()
    """The indices of the states whose values were imposed."""


def with_boundary_values(system: BilinearSystem, path: str, sizes: Array) -> Imposed:
    """Return the system with its boundary values imposed, or itself if it has no such penalties.

    A penalty counts only if it stays one while each |u_k| is at most `sizes[k]`.
    """
    if system.Equad:
        return Imposed(system)
    return _lifted(system, path, sizes) or _pinned(system, sizes) or Imposed(system)


def stays_held(system: BilinearSystem, sizes: Array, gap: float, is_held: Array) -> bool:
    """Return whether these states' penalties keep this gap while each |u_k| ≤ `sizes[k]`."""
    weakest = _weakest(-sp.csr_array(system.A), [sp.csr_array(N) for N in system.N], sizes)
    return _are_stiffest(weakest, system.model.mass.diagonal(), gap, is_held)


def _weakest(K: Matrix, couplings: list[Matrix], sizes: Array) -> Matrix:
    """Return K with the least diagonal and the largest other entries that the inputs can give."""
    change = sp.csr_array(affine(sp.csr_array(K.shape), map(abs, couplings), sizes))
    links = abs(K) + change
    return links + sp.diags_array(K.diagonal() - change.diagonal() - links.diagonal())


def _are_stiffest(K: Matrix, masses: Array, gap: float, is_held: Array) -> bool:
    """Return whether just these states are stiffer than all others by the factor `gap`."""
    found = far_stiffer(K, masses, gap)
    return bool(found and np.array_equal(found[0], is_held))


def _lifted(system: BilinearSystem, path: str, sizes: Array) -> Imposed | None:
    """Return the system in z = x − g u, whose held states stay at 0. Only their lag is lost."""
    if system.B is None or not (found := held_states(system, _DRIVEN_GAP[path])):
        return None
    E, (is_held, rate) = sp.csr_array(system.model.mass), found
    units = E.diagonal() ** -0.5
    is_driven = driven_columns(system.B, units, is_held)
    # An output may read a held state, but not the huge flux through its penalty.
    reads_flux = driven_columns(abs(system.C).max(axis=0)[:, None], units, is_held).any()
    if not is_driven.any() or reads_flux:
        return None
    # The free rows of E g vanish, so that u' drives no free state.
    A = sp.csr_array(system.A)
    held = np.divide(1, A.diagonal(), out=np.zeros(system.n), where=is_held)
    rows = sp.diags_array(held) @ A + sp.diags_array(~is_held / E.diagonal()) @ E
    g = factorise(rows).solve(-held[:, None] * system.B * is_driven)
    # An output that does not see the fast mode, such as an actuator's, leaves far more room.
    is_seen = abs(system.C @ g).max() > 1e-6 * abs(system.C).max() * abs(g).max()
    if not (is_seen or held_states(system, _DRIVEN_GAP[path] ** 2)):
        return None
    if any(abs(N @ g).max() > EPS * abs(N).max() * abs(g).max() for N in system.N):
        if not (is_seen and held_states(system, _EXACT_GAP)):
            return None
        raise InputError(
            "An input sets a boundary value through a penalty on A's diagonal, and an N_k acts on "
            "that value, or near it through E. Double precision cannot resolve so large a penalty, "
            "and without it the system would not be bilinear. Lower the penalty to about "
            "1e5 times A's other entries."
        )
    B = np.where(np.outer(is_held, is_driven), 0, system.B + A @ g)
    is_set = is_held & (abs(g) > 1e-3 * abs(g).max(axis=0)).any(axis=1)
    note = (
        f"An input sets {counted(int(is_set.sum()), 'boundary value')} through a penalty on "
        "A's diagonal. The ROM follows the input there at once, while the system lags by a time "
        f"of about {1 / rate:.0e}."
    )
    lifted = replace(system, B=B, D=system.D + system.C @ g)
    gap = _EXACT_SEEN_GAP if is_seen else _EXACT_GAP
    is_exact = stays_held(system, sizes, gap, is_held)
    return Imposed(lifted, (note,), is_exact, tuple(np.flatnonzero(is_held).tolist()))


def _pinned(system: BilinearSystem, sizes: Array) -> Imposed | None:
    """Return the structure with each pinned q an oscillator that nothing moves or sees."""
    if not (structure := _stiffness_and_masses(system)):
        return None
    K, masses = structure
    if not (found := far_stiffer(K, abs(masses), _SPRING_GAP)):
        return None
    is_pinned, is_held = found[0], np.tile(found[0], 2)
    q, v = slice(len(masses)), slice(len(masses), None)
    changes = [sp.csr_array(N)[v, q] for N in system.N]
    weakest = _weakest(K, changes, sizes)
    if not _are_stiffest(weakest, abs(masses), _SPRING_GAP, is_pinned) or _moves(system, is_held):
        return None
    note = (
        f"Springs over {_SPRING_GAP:.0e} times as stiff as the others pin "
        f"{counted(int(is_pinned.sum()), 'displacement')}. The ROM is made for the structure that "
        "is held rigidly there."
    )
    # The springs' own modes are dropped. They count if an input reaches them through an N_k, if
    # one has negative damping, or if a load and an output meet there: stiffness leaves that peak.
    change, seen = sum(abs(N).sum(axis=1) for N in changes), abs(system.C).sum(axis=0)
    is_rigid = (
        _are_stiffest(weakest, abs(masses), _EXACT_GAP, is_pinned)
        and np.all((_EXACT_GAP * change <= K.diagonal())[is_pinned])
        and np.all((system.A.diagonal()[v] * masses <= 0)[is_pinned])
        and not (system.model.B[v][is_pinned].any() and (seen[q] + seen[v])[is_pinned].any())
    )
    rate = float(np.median(abs(K.diagonal() / masses)[~is_pinned])) ** 0.5
    states = tuple(np.flatnonzero(is_held).tolist())
    return Imposed(_decoupled(system, is_held, rate), (note,), bool(is_rigid), states)


def _stiffness_and_masses(system: BilinearSystem) -> tuple[Matrix, Array] | None:
    """Return K and M's diagonal, or None unless the states are a structure's [q; q']."""
    half, odd = divmod(system.n, 2)
    q, v = slice(half), slice(half, None)
    if odd or system.A.diagonal()[q].any():
        return None
    A, E = sp.csr_array(system.A), sp.csr_array(system.model.mass)
    scales, masses = E.diagonal()[q], E.diagonal()[v]
    top = sp.diags_array(scales, shape=(half, system.n))
    if (E[q] - top).nnz or (A[q, v] - E[q, q]).nnz or A[q, q].nnz or not masses.all():
        return None
    return -np.sign(masses[0]) * A[v, q], masses


def _moves(system: BilinearSystem, is_held: Array) -> bool:
    """Return whether a structure's held states are moved, or magnified by an output.

    A change of stiffness is not counted here: it is weighed against the springs.
    """
    half = system.n // 2
    for N in map(sp.csr_array, system.N):
        if abs(N[:half][is_held[:half]]).sum() or abs(N[is_held][:, half:]).sum():
            return True
    ends = (system.C.T, system.model.B)
    if any(driven_columns(G, np.ones(system.n), is_held).any() for G in ends):
        return True
    return bool(system.model.X0[is_held].any())


def _decoupled(system: BilinearSystem, is_held: Array, rate: float) -> BilinearSystem:
    """Return the structure with each held q a separate, damped oscillator of this frequency."""
    free, E = sp.diags_array(1.0 * ~is_held), system.model.mass
    own_mass = sp.diags_array(is_held * E.diagonal())
    resting = own_mass @ sp.kron([[0, 1], [-rate * rate, -rate]], sp.eye_array(system.n // 2))

    def cleared(M: Matrix) -> Matrix:
        return free @ sp.csr_array(M) @ free

    return replace(
        system,
        A=cleared(system.A) + resting,
        E=cleared(E) + own_mass,
        N=tuple(map(cleared, system.N)),
        B=system.model.B * ~is_held[:, None],
        C=system.C * ~is_held,
    )
