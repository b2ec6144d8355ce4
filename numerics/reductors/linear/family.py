"""The ROMs of one linear subsystem at every order, each with a bound on its error's norm."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import SolverError
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.surrogate import Accuracy, Lift, Surrogate
from numerics.linalg.norms import WHOLE_AXIS, Band, Norm
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Subsystem
from numerics.reductors.balanced.balancing import Balancing, Realisation, minimal_balanced
from numerics.reductors.balanced.truncation import Reduced, ReductionTask, above_rank
from numerics.reductors.linear.transfer import Transfer

# Below this share of the largest, a frequency-limited singular value is rounding noise.
_NOISE = 1e-12


@dataclass(frozen=True)
class BandNorm:
    """A norm over a band."""

    norm: Norm
    band: Band = WHOLE_AXIS

    @property
    def allows_feedthrough(self) -> bool:
        return self.norm.allows_feedthrough or self.band[1] < math.inf


@dataclass(frozen=True, eq=False)
class LinearRom:
    reduced: Reduced
    """Its bases are in the surrogate's states."""
    bound: float


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSurrogate:
    """A dense model of one subsystem, and the `lift` from its states to the user's."""

    model: DenseSubsystem
    lift: Lift
    error: Callable[[Norm], float]
    """The function that bounds its distance from the subsystem in a norm, over any band."""
    accuracy: float
    """The relative error, on the scale of the `Accuracy` that its source is asked for."""
    is_finest: bool
    is_at_rounding: bool = False
    """Whether its error is mostly rounding, so that no other source would do better."""
    is_estimated: bool = False
    assumption: str = ""
    """What the bound on its H∞ error assumes of the system, if anything."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def serves(self, accuracy: Accuracy) -> bool:
        """Return whether a new one would be of no use for this request."""
        has_room = self.model.order > (accuracy.order or math.inf)
        return self.is_finest or has_room or self.accuracy <= accuracy.surrogate_error


class Family:
    """The ROMs of every order from one surrogate, once that is balanced."""

    def __init__(self, subsystem: Subsystem, surrogate: LinearSurrogate, D: Array) -> None:
        self.subsystem, self.surrogate = subsystem, surrogate
        self._D = D
        self._transfers: dict[bool, Transfer] = {}
        self._references: dict[BandNorm, float] = {}
        self._band_balancings: dict[Band, list[Balancing]] = {}
        self._roms: dict[tuple[BandNorm, Method, int], LinearRom] = {}

    @property
    def hsv(self) -> Array:
        return self._balanced[0].hsv

    def surrogate_error(self, band_norm: BandNorm) -> float:
        return self.surrogate.error(band_norm.norm)

    def reference(self, band_norm: BandNorm) -> float:
        """Return the subsystem's own norm, from below. It leaves out a D that makes it infinite."""
        if band_norm not in self._references:
            own = self._transfer(band_norm).norm_from_below(band_norm.norm, band_norm.band)
            self._references[band_norm] = max(own - self.surrogate_error(band_norm), 0.0)
        return self._references[band_norm]

    def rom(self, band_norm: BandNorm, method: Method, order: int) -> LinearRom:
        """Return the ROM of this order. In a band, BT also tries frequency-limited Gramians."""
        if order > len(self.hsv):
            raise above_rank(self.subsystem, order, len(self.hsv))
        if (key := (band_norm, method, order)) not in self._roms:
            made = [self._by_method(method, order)]
            if method == "bt" and band_norm.band != WHOLE_AXIS:
                made += self._frequency_limited(band_norm.band, order)
            roms = [LinearRom(each, self.bound(each, band_norm)) for each in made]
            self._roms[key] = min(roms, key=lambda rom: rom.bound)
        return self._roms[key]

    def bound(self, reduced: Reduced, band_norm: BandNorm) -> float:
        """Return a bound on the error against the subsystem itself, or inf if there is none."""
        if reduced.D is not None and reduced.D.any() and not band_norm.allows_feedthrough:
            return math.inf
        full = self._transfer(band_norm)
        rom = Transfer(reduced.model, full.D if reduced.D is None else full.D + reduced.D)
        return full.distance(rom, band_norm.norm, band_norm.band) + self.surrogate_error(band_norm)

    def _transfer(self, band_norm: BandNorm) -> Transfer:
        has_D = band_norm.allows_feedthrough and bool(self._D.any())
        if has_D not in self._transfers:
            self._transfers[has_D] = Transfer(self.surrogate.model, has_D * self._D)
            if not self._transfers[has_D].is_stable:
                del self._transfers[has_D]
                raise SolverError(
                    "Double precision cannot tell this system's slowest pole from the imaginary "
                    "axis. Give it in better states, or take out its fastest modes."
                )
        return self._transfers[has_D]

    @cached_property
    def _balanced(self) -> tuple[Realisation, Array, Array]:
        """The balanced surrogate, and its V and W. No bound rests on them."""
        return minimal_balanced(Surrogate(self.surrogate.model.gramians(1.0), 0.0))

    def _by_method(self, method: Method, order: int) -> Reduced:
        realisation, V, W = self._balanced
        task = ReductionTask(self.subsystem, realisation.model, order, realisation)
        reduced: Reduced = METHODS[method].apply(task)
        return replace(reduced, V=V @ reduced.V, W=W @ reduced.W)

    def _frequency_limited(self, band: Band, order: int) -> list[Reduced]:
        """Return the truncations with the band's Gramians on both sides, and on either one.

        The first, which is Gawronski and Juang's, is often unstable. The others are stable.
        """
        model, roms = self.surrogate.model, []
        if band not in self._band_balancings:
            transfer = Transfer(model, self._D)
            (Z, L), (whole_Z, whole_L) = map(transfer.gramian_factors, (band, WHOLE_AXIS))
            pairs = ((Z, L), (Z, whole_L), (whole_Z, L))
            self._band_balancings[band] = [Balancing.of(*pair, model.B) for pair in pairs]
        for balancing in self._band_balancings[band]:
            with suppress(np.linalg.LinAlgError):
                if order <= np.sum(balancing.hsv > _NOISE * balancing.hsv[0]):
                    V, W = balancing.bases(order)
                    roms.append(Reduced(model.projected(V, W), V, W))
        note = "BT used Gramians of the band, so the ROM may be poor outside it."
        return [replace(rom, notes=(note,)) for rom in roms]
