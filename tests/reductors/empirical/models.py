"""Small systems with a range, for the tests of this folder."""

import numpy as np
import scipy.sparse as sp

from numerics import BilinearSystem, Samples, Scenario, simulate
from numerics.simulation import compare_responses

MEMORY = 2**30


def rod(n=120, parameters=2, flow=0.0, anchored=True, **more):
    """Heated near one end and cooled along stretches, each by its own film coefficient."""
    A = sp.diags_array([1 + flow / n, -2.0 - flow / n, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    A = sp.lil_array(A)
    A[-1, -1] += 1
    A[0, 0] += not anchored
    x = (np.arange(n) + 0.5) / n
    stretches = [(x * parameters).astype(int) == k for k in range(parameters)]
    B = np.zeros((n, 1 + parameters))
    B[:, 0] = (x > 0.1) & (x < 0.2)
    return BilinearSystem(
        A=A.tocsr() * n**2,
        E=sp.diags_array(1 + x),
        N=[None, *(sp.diags_array(-1.0 * stretch) for stretch in stretches)],
        B=B,
        C=np.array([B[:, 0], x > 0.5]) / n,
        **more,
    )


def wide(system, low=0.1, high=100, horizon=1):
    box = [(0, 1)] + [(low, high)] * (system.m - 1)
    return Scenario(None, horizon, range=box).fitted(system.m, system.q)


def held(times, values, v0=1.0):
    """Each row of `values` from its time on; the last time is the horizon."""
    columns = np.vstack([values, values[-1]]).T
    return Scenario([Samples(times, column, "previous") for column in columns], times[-1], v0)


def relative_error(system, rom, scenario):
    """By the general integrator, which shares nothing with the search."""
    total = compare_responses(simulate(system, scenario), simulate(rom, scenario)).parts["total"]
    return total.error / total.norm


def boost_converter(sections=20):
    """The supply is the first input and the switch the second. A lossy cable feeds the load."""
    n = 2 + 2 * sections
    masses = np.array([200e-6, 100e-6, *[0.1e-6, 1e-9] * sections])
    losses = np.array([0.1, 0, *[0.005, 0] * sections])
    losses[-1] = 1 / 20
    links = np.eye(n, k=-1) - np.eye(n, k=1)
    switch = np.zeros((n, n))
    switch[:2, :2] = -links[:2, :2]
    return BilinearSystem(
        E=np.diag(masses),
        A=links - np.diag(losses),
        N=[None, switch],
        B=np.outer(np.eye(n)[0], [1, 0]),
        C=np.eye(n)[-1],
    )
