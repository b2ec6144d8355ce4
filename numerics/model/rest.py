"""States of rest: those that some constant input holds still."""

import numpy as np

from numerics.common.arrays import Array, dense, norm
from numerics.model.model import Model
from numerics.model.system import BilinearSystem

# A file's entries are often rounded to ten digits, so that K·1 is not quite zero.
_ROUNDING = 1e-9


def is_state_of_rest(system: BilinearSystem) -> bool:
    """Return whether the inputs' terms can cancel A x for each column x of X0.

    A part at room temperature is such a state. The paper's split makes its ROM drift.

    >>> is_state_of_rest(BilinearSystem(A=[[-2, 1], [1, -1]], B=[1, 0], C=[0, 1], X0=[1, 1]))
    True
    """
    return system.q > 0 and all(can_rest(system.model, x) for x in system.model.X0.T)


def can_rest(model: Model, x: Array) -> bool:
    """Return whether A x lies in the span of B, the N_k x and the columns of the Equad_k."""
    return _resting_loads(model, x) is not None


def temperature_inputs(model: Model) -> Array:
    """Return for each input whether it is an ambient: behind a film, or in B with a fixed one."""
    found = np.any([np.zeros(model.m), *(abs(G).sum(axis=0) for G in model.Equad)], axis=0)
    uniform = np.ones(model.n)
    if (loads := _resting_loads(model, uniform)) is not None:
        # They rise by as much as the states do.
        found |= abs(loads - 1) < 1e-3
    return np.asarray(found)


def _resting_loads(model: Model, x: Array) -> Array | None:
    """Return the weights of B's columns in a combination that cancels A x, or None."""
    products = [dense(G[:, np.flatnonzero(abs(G).sum(axis=0))]) for G in model.Equad]
    terms = np.column_stack([model.B, *(N @ x for N in model.N), *products])
    weights = cancelling(terms, model.A @ x, norm(abs(model.A) @ abs(x)))
    return None if weights is None else weights[: model.m]


def cancelling(terms: Array, drift: Array, size: float) -> Array | None:
    """Return the least w with terms · w + drift = 0, to the rounding of numbers of this size."""
    lengths = np.linalg.norm(terms, axis=0)
    lengths[lengths <= _ROUNDING**1.5 * size] = np.inf
    weights = np.linalg.lstsq(terms / lengths, -drift, _ROUNDING)[0] / lengths
    return weights if norm(terms @ weights + drift) <= _ROUNDING * size else None
