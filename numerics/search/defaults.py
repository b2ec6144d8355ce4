"""A scenario for a system that comes without one."""

import math
from typing import Any

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.reductors.stability import state_rates
from numerics.search.store import Store, time_constant
from numerics.simulation.frequency import freeze

# A free body has six rigid motions, with two poles each.
_MOST_AT_ZERO = 13


def default_scenario(store: Store, box: Any) -> Scenario:
    """Return a step to the range's top, or a decaying input, over five slowest time constants."""
    system = store.system
    if box is not None:
        step = Scenario(None, 1.0, range=box).fitted(system.m, system.q)
        assert step.range
        pole, u = store.stability.slowest_in(step.range)
        if not pole.real < 0:  # That corner never settles, so it has no time to offer.
            u = np.mean(step.range, axis=1)
            pole = store.stability.slowest_pole(u)
        return step.until(float(f"{5 * _time_scale(system, u, pole):g}"))
    analysis = store.analysis_if_unstable()
    pole = analysis.slowest_eigenvalue
    if analysis.delay:  # A chain of equal poles answers long after their time constant.
        pole = complex(max(pole.real, -2 / analysis.delay), pole.imag)
    tau = _time_scale(
        system,
        np.zeros(system.m),
        pole if analysis.is_stable else complex(abs(pole.real), pole.imag),
    )
    gamma_min = analysis.gamma_min if analysis.is_stable else 0.0
    strength = gamma_min * math.sqrt(sum(system.bilinear_inputs) * tau / 2)
    amplitude = f"{float(f'{0.1 / strength:.0e}'):g} * " if strength > 0.3 else ""
    return Scenario(f"{amplitude}exp(-t / {tau:g})", float(f"{5 * tau:g}")).fitted(
        system.m, system.q
    )


def _time_scale(system: BilinearSystem, u: Array, pole: complex) -> float:
    """Return the pole's time constant or, if it is at 0, that of the slowest other pole."""
    fastest = float(state_rates(system).max())
    # Rounding splits the double pole of a rigid motion by the root of its own size.
    if pole.real < 0 or abs(pole) > 10 * math.sqrt(EPS) * fastest:
        return time_constant(pole)
    poles = freeze(system, u.tolist()).poles[:_MOST_AT_ZERO]
    gaps = np.flatnonzero(abs(poles[1:]) > 1e3 * abs(poles[:-1]))
    return time_constant(complex(poles[gaps[-1] + 1] if len(gaps) else pole or fastest or 1))
