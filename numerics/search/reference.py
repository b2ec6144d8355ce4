"""What the tolerance is a share of: the size of the output or, for all time, of the gain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numerics.common.progress import one_stage
from numerics.evidence.bound import Bound
from numerics.model.model import Model
from numerics.problem.ranges import corners
from numerics.problem.scenario import Scenario, fingerprint
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Candidate
from numerics.reductors.balanced.choices import Choices
from numerics.reductors.balanced.truncation import truncate
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.results.rom import SubsystemRom
from numerics.search.store import Store
from numerics.simulation import Response
from numerics.simulation.models import simulate_dense

_FINEST_ORDER = 400
_MOST_CORNERS = 64
_PEAKS = 8
# A steady gain below this share of the peak gain is a zero at s = 0.
_NEGLIGIBLE_GAIN = 1e-6


@dataclass(frozen=True)
class ReferenceNorm:
    """The sizes that a ROM's bounds are divided by, before they are held to the tolerance."""

    sizes: Mapping[tuple[Subsystem, ...], float]
    """For each group of subsystems, what the sum of their bounds is compared with."""
    output_norm: float | None = None
    steady_gain: float | None = None
    notes: tuple[str, ...] = ()
    name: Literal["output", "gain", "peak gain"] = "output"

    def share(self, bound: Bound) -> float:
        """Return the relative bound."""
        terms = {"x0": bound.x0, "B": bound.b if self.output_norm is not None else bound.gain}
        totals = {group: sum(terms[name] for name in group) for group in self.sizes}
        return max(
            total and (total / self.sizes[group] if self.sizes[group] else math.inf)
            for group, total in totals.items()
        )


def reference_from(store: Store, scenario: Scenario, choices: Choices) -> ReferenceNorm:
    """Return the reference from the finest ROMs in these frames, so the system need not run."""

    def made() -> ReferenceNorm:
        roms = {}
        for subsystem, choice in choices.items():
            realisation = store.gramians.balanced(subsystem, choice.frame).realisation
            # States that add less than the surrogate error would only cost time.
            useful = int(np.sum(realisation.estimates > 2 * realisation.surrogate_error))
            order = int(np.clip(useful, 1, _FINEST_ORDER))
            fine = Candidate(truncate(realisation.model, order), realisation.hsv, 0, 0, True)
            roms[subsystem] = subsystem_rom(store.system, subsystem, choice, fine, None)
        return reference_of(store, scenario, roms)

    framings = tuple(store.gramians.framing(choice.frame) for choice in choices.values())
    return store.remembered("reference", (fingerprint(scenario), scenario.range, framings), made)


def reference_of(
    store: Store, scenario: Scenario, roms: Mapping[Subsystem, SubsystemRom]
) -> ReferenceNorm:
    """Return the reference as these accurate ROMs give it."""
    if not scenario.is_for_all_time:
        size = _output_norm(roms, scenario)
        return ReferenceNorm({tuple(roms): size}, output_norm=size)
    sizes: dict[tuple[Subsystem, ...], float] = {}
    if "x0" in roms:
        sizes["x0",] = _output_norm({"x0": roms["x0"]}, store.finite(scenario))
    if not (rom := roms.get("B")):
        return ReferenceNorm(sizes, name="gain")
    assert scenario.range
    frozen = [
        rom.model.at(u)
        for u in corners(scenario.range, store.system.bilinear_inputs, _MOST_CORNERS)
    ]
    gain = sizes["B",] = max(_gain(model, 0.0) for model in frozen)
    peak = max(_peak_gain(model) for model in frozen[:: max(len(frozen) // 4, 1)])
    if gain >= _NEGLIGIBLE_GAIN * peak:
        return ReferenceNorm(sizes, steady_gain=gain, name="gain")
    note = (
        "The steady gain is next to nothing, so the tolerance is a share of the largest gain at "
        f"any frequency, {peak:.3g}."
    )
    return ReferenceNorm(sizes | {("B",): peak}, steady_gain=0.0, notes=(note,), name="peak gain")


def _output_norm(roms: Mapping[Subsystem, SubsystemRom], scenario: Scenario) -> float:
    """Return ‖y‖_L2 from below: the simulated norm minus the simulation's accuracy."""
    with one_stage("Estimating the size of the output"):
        for tolerance in (1e-6, None):
            shares = {
                name: simulate_dense(rom.model, scenario, tolerance) for name, rom in roms.items()
            }
            size = Response(scenario, shares).norm()
            accuracy = sum(share.l2_accuracy for share in shares.values())
            if accuracy <= 1e-4 * size:
                break
    return max(size - accuracy, 0.0)


def _gain(model: Model, omega: float) -> float:
    shifted = (1j * omega if omega else 0) * np.eye(model.n) - model.A
    try:
        states = np.linalg.solve(shifted, model.B)
    except np.linalg.LinAlgError:
        states = np.linalg.lstsq(shifted, model.B, 1e-14)[0]
    return float(np.linalg.norm(model.D + model.C @ states, 2))


def _peak_gain(model: Model) -> float:
    """Return the largest gain at the frequencies of the strongest modes, a lower bound on H∞."""
    poles, V = np.linalg.eig(model.A)
    residues = np.linalg.norm(model.C @ V, axis=0) * np.linalg.norm(
        np.linalg.pinv(V) @ model.B, axis=1
    )
    strongest = poles[np.argsort(abs(poles.real) / (residues + 1e-300))[:_PEAKS]]
    return max(_gain(model, omega) for omega in set(abs(strongest).tolist()))
