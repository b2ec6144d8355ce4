"""What the tolerance is a share of: the size of the output or, for all time, of the gain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from numerics.common.progress import one_stage
from numerics.evidence.bound import Bound
from numerics.problem.ranges import corners
from numerics.problem.scenario import Scenario, fingerprint
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Candidate
from numerics.reductors.balanced.choices import Choices
from numerics.reductors.balanced.truncation import truncate
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.results.rom import BRom, SubsystemRom
from numerics.search.store import Store
from numerics.simulation import Response
from numerics.simulation.models import simulate_rom

_FINEST_ORDER = 400
_MOST_CORNERS = 64


@dataclass(frozen=True)
class ReferenceNorm:
    sizes: Mapping[tuple[Subsystem, ...], float]
    """For each group of subsystems, what the sum of their bounds is compared with."""
    output_norm: float | None = None
    steady_gain: float | None = None
    notes: tuple[str, ...] = ()

    def share(self, bound: Bound) -> float:
        """The relative bound."""
        terms = {"x0": bound.x0, "B": bound.b if self.output_norm is not None else bound.gain}
        totals = {group: sum(terms[name] for name in group) for group in self.sizes}
        return max(
            total and (total / self.sizes[group] if self.sizes[group] else math.inf)
            for group, total in totals.items()
        )


def reference_from(store: Store, scenario: Scenario, choices: Choices) -> ReferenceNorm:
    """From the finest ROMs in the choices' frames, so the full model need not run."""

    def made() -> ReferenceNorm:
        roms = {}
        for subsystem, choice in choices.items():
            realisation = store.gramians.balanced(subsystem, choice.frame).realisation
            # States that add less than the surrogate error would only cost time.
            telling = int(np.sum(realisation.estimates > 2 * realisation.surrogate_error))
            order = int(np.clip(telling, 1, _FINEST_ORDER))
            fine = Candidate(truncate(realisation.model, order), realisation.hsv, 0, 0, True)
            roms[subsystem] = subsystem_rom(store.system, subsystem, choice, fine, None)
        return reference_of(store, scenario, roms)

    framings = tuple(store.gramians.framing(choice.frame) for choice in choices.values())
    return store.remembered("reference", (fingerprint(scenario), scenario.range, framings), made)


def reference_of(
    store: Store, scenario: Scenario, roms: Mapping[Subsystem, SubsystemRom]
) -> ReferenceNorm:
    if not scenario.is_for_all_time:
        size = _output_norm(roms, scenario)
        return ReferenceNorm({tuple(roms): size}, output_norm=size)
    sizes: dict[tuple[Subsystem, ...], float] = {}
    gain, notes = None, list[str]()
    if "x0" in roms:
        sizes["x0",] = _output_norm({"x0": roms["x0"]}, store.finite(scenario))
    if isinstance(rom := roms.get("B"), BRom):
        gain = sizes["B",] = _steady_gain(rom, scenario, store.system.bilinear_inputs)
        if gain < 1e-6 * rom.hsv[0]:
            gain = sizes["B",] = float(rom.hsv[0])
            notes.append(
                "The steady gain is 0, so the largest Hankel singular value stands for it."
            )
    return ReferenceNorm(sizes, steady_gain=gain, notes=tuple(notes))


def _output_norm(roms: Mapping[Subsystem, SubsystemRom], scenario: Scenario) -> float:
    """Less the simulation's error."""
    with one_stage("Estimating the size of the output"):
        for tolerance in (1e-6, None):
            shares = {name: simulate_rom(rom, scenario, tolerance) for name, rom in roms.items()}
            size = Response(scenario, shares).norm()
            floor = sum(share.floor for share in shares.values())
            if floor <= 1e-4 * size:
                break
    return max(size - floor, 0.0)


def _steady_gain(rom: BRom, scenario: Scenario, bilinear: tuple[bool, ...]) -> float:
    """The largest at the corners of the range."""
    assert scenario.range
    gains = [0.0]
    for u in corners(scenario.range, bilinear, _MOST_CORNERS):
        A = rom.A + np.tensordot(u, np.array(rom.N), 1)
        state = np.linalg.lstsq(A, rom.B, 1e-14)[0]
        gains.append(float(np.linalg.norm(rom.D - rom.C @ state, 2)))
    return max(gains)
