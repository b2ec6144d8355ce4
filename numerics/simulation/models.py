"""Turns a system or a ROM into the equations that the integrator solves."""

from dataclasses import replace

import numpy as np

from numerics.common.arrays import dense
from numerics.common.progress import Progress
from numerics.linalg.solvers import computing
from numerics.model.scaling import scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Subsystem
from numerics.results.rom import BRom, ReducedModel, SubsystemRom, X0Rom
from numerics.simulation.equation import Equation
from numerics.simulation.integrator import integrate
from numerics.simulation.response import Response, Trajectory

_SMALLEST_SPARSE = 150
_LARGEST_FILL = 0.1


def simulate(
    model: BilinearSystem | ReducedModel, scenario: Scenario, *, progress: Progress | None = None
) -> Response:
    """The output of a system or of a reduced model, to about ten digits.

    Raises:
        InputError: the scenario does not fit the model.
        SolverError: the input makes the model blow up, or it oscillates too fast for the horizon.

    >>> decay = BilinearSystem(A=-1, X0=1, C=1)
    >>> round(float(simulate(decay, Scenario(0, horizon=1)).at(1)[0, 0]), 9)
    0.367879441
    """
    scenario = scenario.fitted(model.m, model.q)
    with computing(progress, model.n if isinstance(model, BilinearSystem) else model.order):
        if isinstance(model, BilinearSystem):
            return Response(scenario, simulate_system(model, scenario))
        roms = model.subsystems.items()
        return Response(scenario, {name: simulate_rom(rom, scenario) for name, rom in roms})


def simulate_rom(
    rom: SubsystemRom, scenario: Scenario, tolerance: float | None = None
) -> Trajectory:
    bilinear = tuple(bool(N.any()) for N in rom.N)
    N = tuple(N for N in rom.N if N.any())
    quadratic: tuple[int, ...] = ()
    if isinstance(rom, X0Rom):
        x0, loads, D = rom.X0 @ scenario.initial_weights, np.zeros((rom.order, len(rom.N))), None
    else:
        assert isinstance(rom, BRom)
        quadratic = tuple(k for k, E in enumerate(rom.Equad) if E.any())
        x0, D = np.zeros(rom.order), rom.D
        loads = np.hstack([rom.B, *(rom.Equad[k] for k in quadratic)])
    equation = Equation(rom.A, None, N, bilinear, rom.C, x0[:, None], loads[:, None], quadratic)
    return replace(integrate(equation, scenario, "Simulating the reduced model", tolerance)[0], D=D)


def simulate_system(system: BilinearSystem, scenario: Scenario) -> dict[Subsystem, Trajectory]:
    scaled = scale_system(system)
    names = list(scaled.sources)
    x0, loads = np.zeros((system.n, len(names))), np.zeros((system.n, len(names), system.m))
    if system.X0 is not None:
        x0[:, names.index("x0")] = system.X0 @ scenario.initial_weights / scaled.columns
    if system.B is not None:
        loads[:, names.index("B")] = scaled.sources["B"]
    A, E, N = scaled.A, scaled.E, scaled.N
    if system.n < _SMALLEST_SPARSE or scaled.fill > _LARGEST_FILL:
        A, E, N = dense(A), None if E is None else dense(E), tuple(map(dense, N))
    equation = Equation(A, E, N, system.bilinear_inputs, scaled.C, x0, loads)
    shares = integrate(equation, scenario, "Simulating the full model")
    return {
        name: replace(share, D=system.D if name == "B" else None)
        for name, share in zip(names, shares, strict=True)
    }
