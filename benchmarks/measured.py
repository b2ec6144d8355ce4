"""Measured ROMs beside plain moment matching, and the cost of measuring a proved ROM."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial, reduce
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from benchmarks.timing import Row
from numerics import BilinearSystem, Reducer, Scenario, Settings, example, load_system
from numerics.linalg.solvers import factorise
from numerics.problem.ranges import point_in

_T = TypeVar("_T")
Problem = tuple[BilinearSystem, Scenario]

_CHIP = {"A": "sys.A{4}", "P1": "-sys.A{1}", "P2": "-sys.A{2}", "P3": "-sys.A{3}"}
_MEASURED = Settings(goal="measured", tolerance=1e-2)
_POINTS = 30


def chip() -> Problem:
    """Return the chip, or the package example where the models are not at hand."""
    file = Path(os.environ.get("BILMOR_MODELS", ""), "parametric/T2DAL_BCI.mat")
    if not file.exists():
        package = example("package", 50)
        return package.system, package.scenario
    return load_system(file, _CHIP).system, Scenario(None, 100, range=[(0, 1), *[(1, 1e4)] * 3])


def duct(shape: tuple[int, int, int] = (50, 24, 24)) -> Problem:
    """Return a heater between two sensors in a duct, whose flow rate is the parameter."""
    h, identities = 1 / shape[1], [sp.eye_array(size) for size in shape]

    def along(axis: int, stencil: list[float]) -> sp.sparray:
        matrix = sp.diags_array(stencil, offsets=[-1, 0, 1], shape=(shape[axis],) * 2)
        return reduce(sp.kron, [*identities[:axis], matrix, *identities[axis + 1 :]])

    x, y, z = (
        axis.ravel()
        for axis in np.meshgrid(*(np.linspace(0, 1, k + 2)[1:-1] for k in shape), indexing="ij")
    )
    A = sum(along(axis, [1.0, -2, 1]) for axis in range(3)) / h**2 / 100
    N = sp.diags_array(16 * y * (1 - y) * z * (1 - z)) @ along(0, [1.0, -1, 0]) / h
    patches = [
        1.0 * ((abs(x - at) < 0.05) & (abs(y - 0.5) < 0.2) & (z < 0.25)) for at in (0.2, 0.35, 0.6)
    ]
    B = np.outer(patches[1], [1, 0])
    system = BilinearSystem(A=A, N=[None, N], B=B, C=np.array(patches[::2]) / patches[0].sum())
    return system, Scenario(None, 20, range=(0, 1))


def plate(films: int) -> Problem:
    """Return a heated plate of 400 nodes, each of whose patches is cooled by its own film."""
    line = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(20, 20)) * 400
    nodes = np.arange(400)
    N = [sp.diags_array(-1.0 * (nodes * films // 400 == k)) for k in range(films)]
    B = np.outer((abs(nodes // 20 - 6) < 2) & (abs(nodes % 20 - 7) < 2), np.eye(films + 1)[0])
    system = BilinearSystem(A=sp.kronsum(line, line), N=[None, *N], B=B, C=[B[:, 0], nodes >= 200])
    return system, Scenario(None, 1, range=[(0, 1), *[(0, 30)] * films])


def moment_matching(system: BilinearSystem, scenario: Scenario) -> None:
    """Factorise at each of 30 points, solve for B and Cᵀ, and project."""
    model, rng = system.model, np.random.default_rng(0)
    box, blocks = scenario.fitted(system.m, system.q).range, []
    assert box
    for shift in np.geomspace(1, 1e6, _POINTS) / scenario.horizon:
        factors = factorise(shift * model.mass - model.A_at(point_in(box, rng.random(system.m))))
        blocks.append(factors.solve(np.hstack([model.B[:, list(model.loads)], model.C.T])))
    model.project(np.linalg.qr(np.hstack(blocks))[0])


def _seconds(work: Callable[[], _T]) -> tuple[float, _T]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def _run(system: BilinearSystem, scenario: Scenario) -> tuple[float, str]:
    seconds, result = _seconds(partial(Reducer(system).reduce, scenario, _MEASURED))
    return seconds, f"{seconds:.1f} s, order {result.rom.order}"


def against_moment_matching() -> Iterator[Row]:
    for name, problem, repeats, most in (("chip", chip(), 2, 12), ("duct", duct(), 1, 15)):
        plain = min(_seconds(partial(moment_matching, *problem))[0] for _ in range(repeats))
        seconds, ours = min(_run(*problem) for _ in range(repeats))
        title, theirs = f"{name}, n = {problem[0].n:,}", f"moment matching: {plain:.2f} s"
        yield title, ours, theirs, f"{seconds / plain:.1f}× the time", f"≤ {most}×"
    (few, theirs), (many, ours) = _run(*plate(5)), _run(*plate(50))
    yield "plate, 50 films", ours, f"5 films: {theirs}", f"{many / few:.1f}× the time", "≤ 10×"
    system, scenario = chip()
    reducer, settings = Reducer(system), Settings(goal="bound", tolerance=1e-2)
    proof, result = _seconds(partial(reducer.reduce, scenario, settings, measure=False))
    seconds = _seconds(partial(reducer.measure, result))[0]
    ratio = f"{seconds / proof:.2f}× the time"
    yield (
        "measuring the chip's proved ROM",
        f"{seconds:.1f} s",
        f"the proof: {proof:.1f} s",
        ratio,
        "",
    )
