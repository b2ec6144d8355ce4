"""All that is costly about one system, kept for the reducer, the studies and the snapshot."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint, one_stage
from numerics.errors import UnstableSystemError
from numerics.gramians.dense_or_sparse import path_of, project
from numerics.model.system import BilinearSystem
from numerics.problem.frame import papers_frame
from numerics.problem.ranges import Range, corners
from numerics.problem.scenario import Scenario, fingerprint
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.results.result import Analysis
from numerics.results.rom import SubsystemRom
from numerics.signals import Samples
from numerics.simulation import Response
from numerics.simulation.models import simulate_system

_T = TypeVar("_T")

_KEPT = {"pole": 64, "tuning": 16, "reference": 16, "response": 4}
_MOST_CORNERS = 16
_MOST_ROM_CORNERS = 256


class Store:
    """`memory_limit` is in bytes."""

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self.system, self.path, self.memory_limit = system, path, memory_limit
        self.gramians = GramianCache(system, path, memory_limit)
        self._shelves: dict[str, dict[Any, Any]] = {}

    def shelf(self, kind: str) -> dict[Any, Any]:
        return self._shelves.setdefault(kind, {})

    def remembered(self, kind: str, key: Hashable, make: Callable[[], _T]) -> _T:
        """Keeps the most recently used values of each kind: one, unless they are small."""
        shelf = self.shelf(kind)
        value: _T = shelf.pop(key) if key in shelf else make()
        shelf[key] = value
        if len(shelf) > _KEPT.get(kind, 1):
            del shelf[next(iter(shelf))]
        return value

    def analysis(self) -> Analysis:
        """In the paper's frame. Raises UnstableSystemError."""
        return self.gramians.analysis(papers_frame(1.0, self.system.m))

    def analysis_if_unstable(self) -> Analysis:
        """As `analysis`, but an unstable system has one too."""

        def made() -> Analysis:
            try:
                return self.analysis()
            except UnstableSystemError as error:
                return Analysis(
                    slowest_eigenvalue=error.eigenvalue or 0j,
                    gamma_min=math.inf,
                    gamma_scale=math.inf,
                    path=path_of(self.system, self.path),
                )

        analysis = self.remembered("analysis", None, made)
        return self.analysis() if analysis.is_stable else analysis

    def slowest_pole(self, u: Array) -> complex:
        """The rightmost eigenvalue with the inputs frozen at u. One that is 0 to rounding is 0."""
        system = self.system
        u = np.where(system.bilinear_inputs, u, 0.0)

        def made() -> complex:
            A = sum((weight * N for weight, N in zip(u, system.N, strict=True) if weight), system.A)
            frozen = BilinearSystem(A=A, E=system.E, B=system.B, X0=system.X0, C=system.C)
            try:
                if not any(system.bilinear_inputs):
                    return self.analysis().slowest_eigenvalue
                with one_stage("Checking stability over the range"):
                    return (
                        project(frozen, self.path, self.memory_limit).analyse().slowest_eigenvalue
                    )
            except UnstableSystemError as error:
                pole = error.eigenvalue or 0j
                noise = 64 * EPS * float(state_rates(frozen).max())
                return complex(*(x * (abs(x) > noise) for x in (max(pole.real, 0), pole.imag)))

        return self.remembered("pole", u.tobytes(), made)

    def slowest_in(self, box: Range) -> tuple[complex, Array]:
        """The rightmost eigenvalue over the centre and the corners of a box, and where it is."""
        points = [np.mean(box, axis=1), *corners(box, self.system.bilinear_inputs, _MOST_CORNERS)]
        return max(((self.slowest_pole(u), u) for u in points), key=lambda found: found[0].real)

    def unstable_point(self, rom: SubsystemRom, box: Range) -> tuple[float, ...]:
        """One at which the ROM is not stable, though the system is; or else ()."""
        for u in corners(box, self.system.bilinear_inputs, _MOST_ROM_CORNERS):
            checkpoint()
            poles = np.linalg.eigvals(rom.A + np.tensordot(u, np.array(rom.N), 1))
            if poles.real.max() >= 0 > self.slowest_pole(u).real:
                return tuple(u.tolist())
        return ()

    def finite(self, scenario: Scenario) -> Scenario:
        """The scenario, or if that is for all time, a stretch in which the system settles.

        Raises:
            UnstableSystemError: it does not settle somewhere in the range.
        """
        if not (scenario.is_for_all_time and scenario.range):
            return scenario
        pole, u = self.slowest_in(scenario.range)
        if pole.real >= 0:
            inputs = ", ".join(f"{value:g}" for value in u)
            where = (
                f"With u = {inputs} held constant, the"
                if any(self.system.bilinear_inputs)
                else "The"
            )
            raise UnstableSystemError(
                f"{where} system is not stable: it has an eigenvalue with the real part "
                f"{pole.real:.6g}. So nothing holds for all time. Give a finite horizon"
                f"{', or a narrower range' * any(self.system.bilinear_inputs)}."
            )
        ends = [
            float(signal.times[-1]) for signal in scenario.inputs if isinstance(signal, Samples)
        ]
        horizon = min([float(f"{10 * time_constant(pole):g}"), *ends])
        return self.remembered("finite", (scenario, horizon), lambda: scenario.until(horizon))

    def response(self, scenario: Scenario) -> Response:
        """Of the full model."""
        shares = self.remembered(
            "response", fingerprint(scenario), lambda: simulate_system(self.system, scenario)
        )
        return Response(scenario, shares)


def state_rates(system: BilinearSystem) -> Array:
    """About how fast each state would move by itself."""
    rows = np.ravel(abs(system.A).sum(axis=1))
    return rows if system.E is None else rows / np.ravel(abs(system.E).sum(axis=1))


def time_constant(pole: complex) -> float:
    """To two digits, and at most 40 periods if the pole is lightly damped."""
    return float(f"{1 / max(abs(pole.real), abs(pole.imag) / (80 * math.pi)):.1e}")
