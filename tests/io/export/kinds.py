"""One real result for each way in which a ROM comes about."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from numerics import BilinearSystem, Reducer, Scenario, Settings
from tests.io.export.helpers import (
    HOSTILE_NAMES,
    RANGE,
    module_rom,
    small_result,
    small_system,
    with_constant_state,
    with_proofs,
)

FILM_RANGE = ((0.0, 1.0), (1.0, 300.0))


def rod(n=24):
    """Heated at one end, and cooled at the other through a film whose coefficient is u2."""
    A = 20 * (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1))
    return BilinearSystem(
        A=A,
        N=[None, -np.diag(np.arange(n) >= n - 2).astype(float)],
        B=np.eye(n, 2) * [20, 0],
        C=np.array([np.ones(n) / n, np.eye(n)[n - 4]]),
        X0=np.linspace(1, 2, n),
        input_names=("heater", "film"),
        output_names=("mean", "ϑ tip"),
    )


def unstable():
    system = small_system(E=None)
    return small_system(E=None, A=system.A.toarray() + 1.3 * np.eye(system.n))


ORDERS = {"x0_order": 3, "b_order": 4}
_IN_RANGE = Scenario(["sin(3*t)^2", "2*cos(t)", "1"], 2, [1, -2], RANGE)
_COOLED = Scenario(["1", "100"], 2, 1, FILM_RANGE)
_PROBLEMS = {
    "paper": (small_system, Scenario("exp(-t)", 2), Settings(tolerance=0.05)),
    "frame": (small_system, _IN_RANGE, Settings(tolerance=0.05, b_gramian="lyapunov")),
    "for_all_time": (small_system, _IN_RANGE.until(math.inf), Settings(tolerance=0.05)),
    "unstable": (unstable, Scenario("exp(-t)", 2), Settings(tolerance=0.05)),
    "spa": (small_system, _IN_RANGE, Settings(**ORDERS, x0_method="spa", b_method="spa")),
    "weighted": (small_system, _IN_RANGE, Settings(tolerance=0.05, output_weights=(1, 30))),
    "measured": (rod, _COOLED, Settings(tolerance=0.03, goal="measured")),
    "corners": (rod, _COOLED, Settings(tolerance=0.3, proof="corners")),
    "each_corner": (rod, _COOLED, Settings(tolerance=0.3, proof="each-corner")),
}
KINDS = tuple(_PROBLEMS)


def _split():
    names = {"input_names": HOSTILE_NAMES, "output_names": ("end", "温度"), "v0": (1.0, -2.0)}
    return replace(with_proofs(small_result("spa").rom, corners=True), **names)


def _chain():
    """Return a linear ROM that has no basis of modes."""
    rom = small_result("bt", 3).rom
    b = replace(rom.b, A=4 * (np.eye(3, k=-1) - np.eye(3)), N=(np.zeros((3, 3)),) * 3)
    return replace(rom, x0=None, b=b, bilinear_inputs=(False,) * 3, range=RANGE, v0=())


SHAPES = {
    "split": _split,
    "joint": module_rom,
    "constant state": lambda: with_constant_state(module_rom()),
    "linear": _chain,
    "one state": lambda: replace(
        small_result("spa", 1, (1, 1, 1)).rom, x0=None, range=((-1, 1),), v0=()
    ),
    "no loads": lambda: replace(_split(), b=None),
}
"""ROMs that differ in what a simulator's file must hold."""


@cache
def reduced(kind):
    """The reducer, and its result."""
    make, scenario, settings = _PROBLEMS[kind]
    reducer = Reducer(make())
    return reducer, reducer.reduce(scenario, settings)
