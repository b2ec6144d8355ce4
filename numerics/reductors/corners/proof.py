"""The front: from a system and a range to a ROM with a bound for any switching in that range."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.errors import InputError
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range, checked_range
from numerics.problem.settings import Subsystem
from numerics.reductors.corners import cost
from numerics.reductors.corners.ladder import Ladder, Rung
from numerics.reductors.corners.model import DissipativeModel, NotProvableError
from numerics.reductors.corners.search import Search
from numerics.results.rom import BRom, ReducedModel, SubsystemRom, X0Rom


@dataclass(frozen=True, eq=False, kw_only=True)
class Proof:
    rom: ReducedModel
    gain: float
    """The largest steady gain from the loads over the corners; 0 without loads."""
    least_gain: float
    response: float
    """The largest ‖y‖_L2 from a unit v0 at a corner; 0 without initial states."""
    relative_bounds: dict[Subsystem, float]
    """Of B to the gain, or to each corner's own; of x0 to the response."""
    tolerance_met: bool
    history: tuple[tuple[int, float], ...]
    """The whole ROM's order and its relative bound, as the basis grew."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def relative_bound(self) -> float:
        return max(self.relative_bounds.values())


class CornerProof:
    """Proves ROMs of one dissipative system on one range. It keeps its bases between proofs.

    Raises:
        NotProvableError: an assumption fails, or the proof would cost too much.
    """

    def __init__(self, system: BilinearSystem, range: Range, memory_limit_bytes: float) -> None:
        box = checked_range(range)
        self._range = box * system.m if len(box) == 1 else box
        if len(self._range) != system.m:
            raise InputError(
                f"The range has {len(box)} intervals, but the system has {system.m} inputs. "
                "Give one for all, or one for each."
            )
        self._system = system
        self._largest_order = cost.largest_order(system, self._range, memory_limit_bytes)
        self._model = DissipativeModel(system, self._range)
        self._gains = self._model.steady_gains()
        self._ladders: dict[tuple[Subsystem, bool], Ladder] = {}
        self._bases: WeakKeyDictionary[SubsystemRom, Array] = WeakKeyDictionary()

    def prove(
        self,
        tolerance: float,
        *,
        per_corner: bool = False,
        orders: Mapping[Subsystem, int | None] = MappingProxyType({}),
        on_step: Callable[[int, float], None] | None = None,
    ) -> Proof:
        """A small ROM whose relative bound meets the tolerance, or the best that was reached.

        With `per_corner` the B subsystem's bound is relative to each corner's own steady gain.
        `orders` fixes a subsystem's order. `on_step` gets each point of the history.

        Raises:
            OrderError: an order is above what the basis can reach.
            NotProvableError: there is no gain for the tolerance to be relative to.
        """
        if not 0 < tolerance < math.inf:
            raise InputError(f"The tolerance is {tolerance}; it must be positive.")
        searches = {
            name: Search(name, self._ladder(name, per_corner), tolerance, orders.get(name))
            for name in self._subsystems()
        }
        history = []
        for order, relative in _together(list(searches.values())):
            history.append((order, relative))
            if on_step:
                on_step(order, relative)
        roms: dict[Subsystem, Any] = {
            name: self._rom(name, search, per_corner) for name, search in searches.items()
        }
        system = self._system
        return Proof(
            rom=ReducedModel(
                x0=roms.get("x0"),
                b=roms.get("B"),
                bilinear_inputs=system.bilinear_inputs,
                range=self._range,
                input_names=system.input_names,
                output_names=system.output_names,
            ),
            gain=float(self._gains.max()),
            least_gain=float(self._gains.min()),
            response=searches["x0"].rung.reference if "x0" in searches else 0.0,
            relative_bounds={name: search.rung.relative for name, search in searches.items()},
            tolerance_met=all(search.rung.relative <= tolerance for search in searches.values()),
            history=tuple(history),
            notes=self._notes() + tuple(note for rom in roms.values() for note in rom.notes),
            warnings=tuple(warning for rom in roms.values() for warning in rom.warnings),
        )

    def bases(self, rom: SubsystemRom) -> tuple[Array, Array]:
        """V and W in the user's states, for a ROM from `prove`: x ≈ V z, and WᵀE V = I."""
        V = np.zeros((self._system.n, rom.order))
        V[self._model.states] = self._bases[rom]
        return V, V.copy()

    def _subsystems(self) -> list[Subsystem]:
        given: dict[Subsystem, Array | None] = {"x0": self._system.X0, "B": self._system.B}
        return [name for name, matrix in given.items() if matrix is not None]

    def _ladder(self, name: Subsystem, per_corner: bool) -> Ladder:
        key = name, per_corner and name == "B"
        if key not in self._ladders:
            report(f"Starting the proof for the {name} subsystem")
            gain, weights = None, np.ones(len(self._gains))
            if name == "B":
                gain = float(self._gains.max())
                weights = self._weights(per_corner) if any(self._system.loads) else weights
            self._ladders[key] = Ladder(self._model, weights, gain, self._largest_order)
        return self._ladders[key]

    def _weights(self, per_corner: bool) -> Array:
        """At least 1 everywhere, so that the weighted bound is a plain gain bound too."""
        gains = self._gains
        if not gains.any():
            raise NotProvableError(
                "The proof's tolerance is relative to the steady gain from the loads, which is "
                "zero at every corner of the range. Add an output that a constant load moves, or "
                "use a measured ROM."
            )
        if per_corner and not gains.all():
            where = self._model.describe(self._model.inputs[gains.argmin()])
            raise NotProvableError(
                f"The steady gain is zero{where}, so no bound can be relative to each corner's "
                "own gain. Make it relative to the largest gain."
            )
        return gains.max() / gains if per_corner else np.ones(len(gains))

    def _rom(self, name: Subsystem, search: Search, per_corner: bool) -> SubsystemRom:
        rung, m = search.rung, self._system.m
        shared: dict[str, Any] = {
            "A": rung.rom.A,
            "N": tuple(rung.rom.N),
            "C": rung.rom.C,
            "hsv": search.highest.singular_values,
            "gamma": 1.0,
            "method": "galerkin",
            "stable_at_gamma": False,
            "notes": (_meaning(name, rung, per_corner),),
            "warnings": search.warnings,
        }
        rom = (
            X0Rom(**shared, X0=rung.rom.B, bound_v0=math.inf, bound_initial=rung.bound)
            if name == "x0"
            else BRom(
                **shared,
                B=rung.rom.B,
                D=self._system.D,
                Equad=tuple(np.zeros((rung.order, m)) for _ in range(m)),
                gramian="lyapunov",
                bound_l2=math.inf,
                bound_l1=math.inf,
                bound_gain=rung.bound,
                bound_relative=rung.relative if per_corner else math.inf,
            )
        )
        self._bases[rom] = rung.V
        return rom

    def _notes(self) -> tuple[str, ...]:
        count, removed = len(self._model.corners), self._system.n - self._model.n
        where = f"at all {count} corners of the range" if count > 1 else "on the range"
        notes = [f"E and the dissipation were proved positive definite {where}."]
        if removed:
            notes.append(
                f"States that stay at zero, such as Dirichlet rows, were removed: {removed}."
            )
        return tuple(notes)


def _together(searches: list[Search]) -> Iterator[tuple[int, float]]:
    """Advances the subsystem whose bound is worst, so that the whole ROM's bound falls."""
    going = list(searches)
    while going:
        yield sum(s.rung.order for s in searches), max(s.rung.relative for s in searches)
        while going and not (worst := max(going, key=lambda s: s.rung.relative)).advance():
            going.remove(worst)


def _meaning(name: Subsystem, rung: Rung, per_corner: bool) -> str:
    start = f"The {name} subsystem's bound holds under any switching in the range and for all time"
    if name == "x0":
        return (
            f"{start}. It is relative to its largest response at a corner, "
            f"{rung.reference:.4g} · ‖v0‖."
        )
    if per_corner:
        return f"{start}. It is relative to each corner's own steady gain."
    return f"{start}. It is relative to the largest steady gain at a corner, {rung.reference:.4g}."
