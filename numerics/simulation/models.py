"""Simulation of a system or a ROM for any input, whole or by subsystem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense
from numerics.common.progress import Progress
from numerics.linalg.solvers import computing
from numerics.model.model import Model
from numerics.model.rest import can_rest
from numerics.model.scaling import scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part
from numerics.results.rom import ReducedModel
from numerics.simulation.collocation import Runs, integrate
from numerics.simulation.response import Response, Trajectory

_SMALLEST_SPARSE = 150
_LARGEST_FILL = 0.1
# A smaller share of the output would lose too many digits if it were found as a difference.
_LEAST_SHARE = 0.02
_FULL, _REDUCED = "Simulating the full model", "Simulating the reduced model"


def simulate(
    model: BilinearSystem | ReducedModel, scenario: Scenario, *, progress: Progress | None = None
) -> Response:
    """Return the output of a system or of a reduced model, to about ten digits.

    A stiff model under hundreds of samples is followed to about six digits, or to four if it has
    more than 300 states. `Response.accuracy` gives the estimate.

    Raises:
        InputError: the scenario does not fit the model.
        SolverError: the input makes the model blow up, or it oscillates too fast for the horizon.

    >>> decay = BilinearSystem(A=-1, X0=1, C=1)
    >>> round(float(simulate(decay, Scenario(0, horizon=1)).at(1)[0, 0]), 9)
    0.367879441
    """
    scenario = scenario.fitted(model.m, model.q)
    if isinstance(model, BilinearSystem):
        with computing(progress, model.n):
            return Response(scenario, simulate_system(model, scenario))
    with computing(progress, model.order):
        roms = model.subsystems.items()
        return Response(scenario, {name: simulate_dense(rom.model, scenario) for name, rom in roms})


def simulate_states(
    rom: ReducedModel | Model, scenario: Scenario, *, progress: Progress | None = None
) -> Response:
    """Return a response whose outputs are the states of `rom.model`, so that x ≈ V · response."""
    model = rom.model if isinstance(rom, ReducedModel) else rom
    scenario = scenario.fitted(model.m, model.q)
    with computing(progress, model.n):
        return Response(scenario, {"total": simulate_dense(with_state_outputs(model), scenario)})


def with_state_outputs(model: Model) -> Model:
    """Return the same model with y = x."""
    return replace(model, C=np.eye(model.n), D=np.zeros((model.n, model.m)))


def simulate_dense(model: Model, scenario: Scenario, tolerance: float | None = None) -> Trajectory:
    """Return the whole output of a ROM or a surrogate, which needs no scaling."""
    part: Part = "total" if any(model.loads) or model.D.any() else "x0"
    return _simulate(model, scenario, [part], _REDUCED, tolerance)[part]


def simulate_system(system: BilinearSystem, scenario: Scenario) -> dict[Part, Trajectory]:
    """Return the shares of x0 and B in the output, or with Equad and both, only the total."""
    scaled = scale_system(system)
    model, parts = scaled.model, list[Part](scaled.sources)
    if model.n < _SMALLEST_SPARSE or scaled.fill > _LARGEST_FILL:
        E = None if model.E is None else dense(model.E)
        N = (dense(N) if on else N for N, on in zip(model.N, model.bilinear_inputs, strict=True))
        model = replace(model, A=dense(model.A), E=E, N=tuple(N))
    if len(parts) == 1:
        return _simulate(model, scenario, parts, _FULL)
    if not parts or model.Equad:
        return _simulate(model, scenario, ["total"], _FULL)
    if not can_rest(model, model.X0 @ scenario.initial_weights):
        return _simulate(model, scenario, parts, _FULL)
    # The two shares may be large and cancel. So their sum is simulated, and B's is what is left.
    shares = _simulate(model, scenario, ["x0", "total"], _FULL)
    free, total = shares["x0"], shares["total"]
    forced = total.coefficients - free.coefficients
    if abs(forced).max() < _LEAST_SHARE * abs(free.coefficients).max():
        return shares | _simulate(model, scenario, ["B"], _FULL)
    uncertainty = total.uncertainty + free.uncertainty
    return shares | {"B": replace(total, coefficients=forced, uncertainty=uncertainty)}


def _simulate(
    model: Model,
    scenario: Scenario,
    parts: Sequence[Part],
    stage: str,
    tolerance: float | None = None,
) -> dict[Part, Trajectory]:
    """Return each part of the output. "total" comes from x − x(0), so an offset costs nothing.

    The runs share their loads, so "total" and "B" cannot be asked for together.
    """
    x0 = model.X0 @ scenario.initial_weights[: model.q]
    offset = x0 if "total" in parts and not _has_penalty(model) else 0 * x0
    starts = {"x0": x0, "B": 0 * x0, "total": x0 - offset}
    runs = Runs(
        replace(_shifted(model, offset), X0=np.column_stack([starts[part] for part in parts])),
        scenario,
        is_driven=np.array([part != "x0" for part in parts]),
        # At rest the loads cancel to their rounding, which the steps must not try to follow.
        least_size=np.full(len(parts), 1e-3 * abs(offset).max()),
    )
    shares = dict(zip(parts, integrate(runs, stage, tolerance), strict=True))
    if "total" in shares:
        shares["total"].coefficients[:, 0] += model.C @ offset
    return {part: replace(run, D=None if part == "x0" else model.D) for part, run in shares.items()}


def _shifted(model: Model, x: Array) -> Model:
    """Return the equation of the state minus x. Its constant term is a last input, held at 1."""
    zero, padding = sp.csr_array((model.n, model.m + 1)), sp.eye_array(model.m, model.m + 1)
    terms = zip(model.Equad, model.quadratic_inputs, strict=False)
    Equad = [G @ padding if on else zero for G, on in terms]
    return replace(
        model,
        B=np.column_stack([model.B + np.column_stack([N @ x for N in model.N]), model.A @ x]),
        D=np.pad(model.D, ((0, 0), (0, 1))),
        N=(*model.N, sp.csr_array((model.n, model.n))),
        Equad=(*Equad, zero) if any(model.quadratic_inputs) else (),
    )


def _has_penalty(model: Model) -> bool:
    """Return whether some N_k is so large that A x + u_k N_k x could lose all else in its row."""
    usual = np.median(abs(model.A.diagonal()))
    return any(abs(N).max() > 1e10 * usual for N in model.couplings)
