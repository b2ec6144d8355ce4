"""How the time grows with a profile's rows, the horizon and the bilinear inputs, and structures."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from benchmarks.thermal import _module
from benchmarks.timing import Row
from numerics import BilinearSystem, Scenario, Settings, example, load_system, reduce, simulate
from numerics.linalg.solvers import factorise

_MODELS = Path(os.environ.get("BILMOR_MODELS", ""))
_SUBSTEPS, _ROWS_TIMED = 10, 100


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _bdf2_seconds(system: BilinearSystem, scenario: Scenario, rows: int) -> float:
    """Return the time of BDF2 with ten steps for each row and one factorisation, from 100 rows."""
    model, h = system.model, scenario.horizon / rows / _SUBSTEPS
    u = scenario.u(h * np.arange(1, _SUBSTEPS * _ROWS_TIMED + 1))
    factors = factorise(1.5 / h * model.mass - model.A_at(u[0]))
    films = np.flatnonzero(model.bilinear_inputs)

    def run() -> None:
        x = before = model.X0 @ scenario.initial_weights
        for now in u:
            lagged = sum((now[k] - u[0, k]) * (model.N[k] @ (2 * x - before)) for k in films)
            load = model.mass @ (2 * x - before / 2) / h + model.forcing(now) + lagged
            before, x = x, factors.solve(load)

    return _seconds(run) * rows / _ROWS_TIMED


def profile() -> Iterator[Row]:
    system, scenario = _module()
    rom = reduce(system, scenario, Settings(peak_tolerance=(0.5,))).rom
    plain = _bdf2_seconds(system, scenario, 6000)
    for name, model, target in (
        (f"ROM of {rom.order} states", rom, "2 s"),
        (f"module, n = {system.n:,}", system, "60 s"),
    ):
        began = time.process_time()
        accuracy = simulate(model, scenario).accuracy
        seconds = time.process_time() - began
        ours, ratio = f"{seconds:.1f} s, to {accuracy:.0e} K", f"{seconds / plain:.2f}× the time"
        yield f"6,000 rows, {name}", ours, f"BDF2 on the module: {plain:.0f} s", ratio, target


def _zones(count: int) -> BilinearSystem:
    """Return a plate of 400 cells, with a film on each of its `count` zones."""
    line = sp.diags_array([441.0, -882, 441], offsets=[-1, 0, 1], shape=(20, 20))
    zones = np.repeat(np.eye(count), 400 // count, axis=0)
    N = [sp.diags_array(-2 * zone) for zone in zones.T]
    A = sp.kronsum(line, line)
    return BilinearSystem(A=A, N=N, B=zones, C=np.full(400, 1 / 400), X0=np.ones(400))


def growth() -> Iterator[Row]:
    few, many = (_seconds(partial(reduce, _zones(count))) for count in (5, 50))
    ratio = f"{many / few:.1f}× the time"
    yield "400 states, 50 bilinear inputs", f"{many:.1f} s", f"5: {few:.1f} s", ratio, "about 10×"
    heat = example("heat")
    scenarios = [Scenario("sin(t)", horizon, heat.scenario.v0) for horizon in (1e4, 1e5)]
    short, long = (_seconds(partial(reduce, heat.system, each)) for each in scenarios)
    ratio = f"{long / short:.1f}× the time"
    yield "heat, sin(t) up to 1e5", f"{long:.1f} s", f"1e4: {short:.1f} s", ratio, "about 10×"


def bridge() -> Iterator[Row]:
    mapping = {"M": "MMatrix", "K": "KMatrix", "Damping": "0.02*MMatrix+1e-2*KMatrix"}
    if (folder := _MODELS / "bridge").exists():
        system, scenario = load_system(folder, mapping).system, Scenario(1, 20)
        ours = _seconds(lambda: reduce(system, scenario, Settings(tolerance=0.01)))
        full = _seconds(lambda: simulate(system, scenario))
        ratio = f"{ours / full:.2f}× the time"
        yield (
            "bridge, proved to 1%",
            f"{ours:.1f} s",
            f"one simulation: {full:.1f} s",
            ratio,
            "60 s",
        )


def rows() -> Iterator[Row]:
    for part in (profile, growth, bridge):
        yield from part()
