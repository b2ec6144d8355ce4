"""From a system and a range to the paper's two ROMs, with a bound for any switching."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range
from numerics.problem.settings import Subsystem
from numerics.reductors.corners import cost
from numerics.reductors.corners.dissipative import DissipativeModel, NotProvableError
from numerics.reductors.corners.nested import NestedRoms, ProvedRom
from numerics.reductors.corners.orders import OrderSearch
from numerics.results.bases import Bases
from numerics.results.rom import ReducedModel, SubsystemRom, rom_of, subsystems_of, whole_rom


@dataclass(frozen=True, eq=False)
class Proof:
    """A ROM with its bounds, and the Galerkin ROM of each subsystem that it was made from."""

    rom: ReducedModel
    parts: dict[Subsystem, ProvedRom]
    per_corner: bool
    """Whether the B subsystem's bound is relative to each corner's own steady gain."""
    history: tuple[tuple[int, float], ...]
    """The whole ROM's order and its relative bound after each step."""

    @property
    def relative_bound(self) -> float:
        return max(part.relative for part in self.parts.values())


class CornerProver:
    """Proves ROMs of one dissipative system on one range. It keeps its bases between proofs.

    Raises:
        NotProvableError: an assumption fails, or the proof would cost too much.
    """

    def __init__(self, system: BilinearSystem, box: Range, memory_limit_bytes: float) -> None:
        if any(system.model.quadratic_inputs):
            raise NotProvableError(
                "Where inputs multiply inputs, the proof at the corners needs the joint ROM."
            )
        self._system, self._range = system, box
        self._largest_order = cost.largest_order(system.model, box, memory_limit_bytes)
        self._full = DissipativeModel(system.model, box, system.input_names)
        self.gains = self._full.steady_gains()
        """The steady gain from the loads at each corner."""
        self._roms: dict[tuple[Subsystem, bool], NestedRoms] = {}

    def prove(
        self,
        tolerance: float,
        *,
        per_corner: bool = False,
        orders: Mapping[Subsystem, int | None] = MappingProxyType({}),
        on_step: Callable[[int, float], None] | None = None,
    ) -> Proof:
        """Return a small ROM whose relative bound meets the tolerance, or the best one reached.

        With `per_corner` the B subsystem's bound is relative to each corner's own steady gain.
        `orders` fixes a subsystem's order. `on_step` gets each point of the history.

        Raises:
            OrderError: an order is above what the basis can reach.
            NotProvableError: there is no gain for the tolerance to be relative to.
        """
        searches = {
            name: OrderSearch(name, self._nested(name, per_corner), tolerance, orders.get(name))
            for name in subsystems_of(self._system)
        }
        history = []
        for order, relative in _advance_worst_first(list(searches.values())):
            history.append((order, relative))
            if on_step:
                on_step(order, relative)
        parts = {name: search.rom for name, search in searches.items()}
        roms = {
            name: self._users_rom(name, search.rom, per_corner, search.warnings)
            for name, search in searches.items()
        }
        return Proof(whole_rom(self._system, roms, self._range), parts, per_corner, tuple(history))

    def enlarged(self, proof: Proof, directions: Mapping[Subsystem, Array]) -> Proof:
        """Return the proof for ROMs whose bases have these directions too, in the user's states."""
        full, parts, roms = self._full, {}, {}
        for name, part in proof.parts.items():
            V, X = part.V, directions[name][full.states]
            if X.size:
                V = np.hstack([V, full.mass.new_directions(V, X)])
            parts[name] = self._nested(name, proof.per_corner).on_basis(V, part.gramians)
            warnings = proof.rom.subsystems[name].warnings
            roms[name] = self._users_rom(name, parts[name], proof.per_corner, warnings)
        return replace(proof, rom=whole_rom(self._system, roms, self._range), parts=parts)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was checked of the model, for the user."""
        count, removed = len(self._full.corners), self._system.n - self._full.model.n
        where = f"at all {count} corners of the range" if count > 1 else "on the range"
        notes = [f"E and the dissipation were proved positive definite {where}."]
        if removed:
            notes.append(
                f"States that stay at zero, such as Dirichlet rows, were removed: {removed}."
            )
        return tuple(notes)

    def _nested(self, name: Subsystem, per_corner: bool) -> NestedRoms:
        """Return the subsystem's family of ROMs, which is made once."""
        key = name, per_corner and name == "B"
        if key not in self._roms:
            report(f"Starting the proof for the {name} subsystem")
            gain = float(self.gains.max()) if name == "B" else None
            has_loads = name == "B" and any(self._system.loads)
            weights = self._weights(per_corner) if has_loads else np.ones(len(self.gains))
            self._roms[key] = NestedRoms(self._full, weights, gain, self._largest_order)
        return self._roms[key]

    def _weights(self, per_corner: bool) -> Array:
        """Return the corners' weights. None is below 1, so the bound is a plain gain bound too."""
        gains = self.gains
        if not gains.any():
            raise NotProvableError(
                "The proof's tolerance is relative to the steady gain from the loads, which is "
                "zero at every corner of the range. Add an output that a constant load moves, or "
                "use a measured ROM."
            )
        if per_corner and not gains.all():
            where = self._full.describe(self._full.corners[gains.argmin()].u)
            raise NotProvableError(
                f"The steady gain is zero{where}, so no bound can be relative to each corner's "
                "own gain. Make it relative to the largest gain."
            )
        return gains.max() / gains if per_corner else np.ones(len(gains))

    def _users_rom(
        self, name: Subsystem, proved: ProvedRom, per_corner: bool, warnings: tuple[str, ...]
    ) -> SubsystemRom:
        bounds = {"bound_initial" if name == "x0" else "bound_gain": proved.bound}
        if name == "B" and per_corner:
            bounds["bound_relative"] = proved.relative
        V = self._full.embedded(proved.V)
        rom: SubsystemRom = rom_of(
            name,
            proved.model,
            "galerkin",
            bases=Bases(lambda: (V, V.copy())),
            notes=(_note_on_bound(name, proved, per_corner),),
            warnings=warnings,
            **bounds,
        )
        return rom


def _advance_worst_first(searches: list[OrderSearch]) -> Iterator[tuple[int, float]]:
    """Yield the whole ROM's order and bound, as the subsystem with the worst bound advances."""
    unfinished = list(searches)
    while unfinished:
        yield sum(s.rom.order for s in searches), max(s.rom.relative for s in searches)
        for search in sorted(unfinished, key=lambda s: -s.rom.relative):
            if search.advance():
                break
            unfinished.remove(search)


def _note_on_bound(name: Subsystem, proved: ProvedRom, per_corner: bool) -> str:
    start = f"The {name} subsystem's bound holds under any switching in the range and for all time"
    if name == "x0":
        return (
            f"{start}. It is relative to its largest response at a corner, "
            f"{proved.reference:.4g} · ‖v0‖."
        )
    if per_corner:
        return f"{start}. It is relative to each corner's own steady gain."
    return (
        f"{start}. It is relative to the largest steady gain at a corner, {proved.reference:.4g}."
    )
