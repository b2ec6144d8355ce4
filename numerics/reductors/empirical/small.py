"""Responses of a small dense model: a ROM, or the surrogate."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.reductors.empirical.flows import Flow, Stretch, flow
from numerics.reductors.empirical.probes import Hold, Probe
from numerics.results.rom import BRom, ReducedModel, SubsystemRom, X0Rom
from numerics.simulation.models import simulate_rom

Distance = Callable[[Probe, Array], float]
"""‖y − ỹ‖_L2 for a signal and the full model's y."""

_KEPT_ENTRIES = 12_000_000
_INTEGRATOR_TOLERANCE = 1e-7


def frozen(rom: SubsystemRom, u: Array) -> Array:
    """A + Σ u_k N_k."""
    return sum((value * N for value, N in zip(u, rom.N, strict=True) if value), rom.A)


def source(rom: SubsystemRom) -> Array:
    """B, or X0, which stands in its place."""
    if isinstance(rom, X0Rom):
        return rom.X0
    assert isinstance(rom, BRom)
    return rom.B


def projected(rom: SubsystemRom, V: Array, W: Array) -> SubsystemRom:
    """For Wᵀ V = I, and a `rom` with no quadratic terms."""
    A, N, C = W.T @ rom.A @ V, tuple(W.T @ N @ V for N in rom.N), rom.C @ V
    if isinstance(rom, X0Rom):
        return replace(rom, A=A, N=N, C=C, X0=W.T @ rom.X0)
    assert isinstance(rom, BRom)
    B = W.T @ rom.B
    return replace(rom, A=A, N=N, C=C, B=B, Equad=tuple(np.zeros_like(B) for _ in N))


def distance_from(rom: ReducedModel, horizon: float) -> Distance:
    models = [SmallModel(part, horizon) for part in rom.subsystems.values()]

    def distance(probe: Probe, y: Array) -> float:
        with np.errstate(all="ignore"):
            return probe.norm(sum((model.outputs(probe) for model in models), -y))

    return distance


class SmallModel:
    """It keeps the solution of each constant input that it has met."""

    def __init__(self, rom: SubsystemRom, horizon: float) -> None:
        self.rom = rom
        bilinear = np.array([N.any() for N in rom.N])

        @lru_cache(max(4, _KEPT_ENTRIES // rom.order**2))
        def solved(point: bytes) -> Flow:
            checkpoint()
            return flow(frozen(rom, np.frombuffer(point)), rom.C, horizon)

        self._bilinear, self._solved = bilinear, solved
        quadratic = rom.Equad if isinstance(rom, BRom) else ()
        self._quadratic = [(k, E) for k, E in enumerate(quadratic) if E.any()]

    def outputs(self, probe: Probe, loads: Callable[[Array], Array] = np.asarray) -> Array:
        """y, one row for each of the probe's times. It is not finite where the model overflows.

        `loads` turns each input into the one that B and D get; A + Σ u_k N_k keeps the input.
        """
        checkpoint()
        if probe.exact:
            return self._integrated(self.rom, probe)
        x, parts = self._start(probe), []
        prepared: dict[Hold, tuple[Stretch, Array | float]] = {}
        with np.errstate(all="ignore"):
            for hold in probe.holds:
                if hold not in prepared:
                    u = loads(hold.u)
                    direct = self.rom.D @ u if isinstance(self.rom, BRom) else 0.0
                    prepared[hold] = self.flow(hold).stretch(self._forcing(u), hold.times), direct
                stretch, direct = prepared[hold]
                y, x = stretch(x)
                parts.append(y + direct)
        return np.concatenate(parts)

    def states(self, probe: Probe) -> Array:
        checkpoint()
        if probe.exact:
            watched = replace(self.rom, C=np.eye(self.rom.order))
            if isinstance(watched, BRom):
                watched = replace(watched, D=np.zeros_like(watched.B))
            return self._integrated(watched, probe)
        x, parts = self._start(probe), []
        with np.errstate(all="ignore"):
            for hold in probe.holds:
                parts.append(self.flow(hold).states(x, self._forcing(hold.u), hold.times))
                x = parts[-1][-1]
        return np.concatenate(parts)

    def flow(self, hold: Hold) -> Flow:
        return self._solved(np.where(self._bilinear, hold.u, 0.0).tobytes())

    def _start(self, probe: Probe) -> Array:
        return self.rom.X0 @ probe.v0 if isinstance(self.rom, X0Rom) else np.zeros(self.rom.order)

    def _forcing(self, u: Array) -> Array:
        if not isinstance(self.rom, BRom):
            return np.zeros(self.rom.order)
        return sum((E @ u * u[k] for k, E in self._quadratic), self.rom.B @ u)

    @staticmethod
    def _integrated(rom: SubsystemRom, probe: Probe) -> Array:
        scenario = probe.scenario()
        try:
            return simulate_rom(rom, scenario, _INTEGRATOR_TOLERANCE).at(probe.times, scenario)
        except SolverError:
            return np.full((len(probe.weights), len(rom.C)), np.inf)
