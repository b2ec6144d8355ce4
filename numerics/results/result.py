"""The plain values that analysis, reduction, simulation and studies return."""

import math
from dataclasses import dataclass
from typing import Literal

from numerics.common.arrays import Array
from numerics.evidence.bound import Bound
from numerics.evidence.measurement import Measurement
from numerics.evidence.norm_bound import NormBound
from numerics.evidence.peaks import PeakMeasurement
from numerics.problem.frame import Frame
from numerics.problem.reductors import deciding_settings, reductor_of
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part, RomMethod, Settings
from numerics.results.rom import ReducedModel

Reference = Literal["output", "gain", "each gain", "peak gain", "norm", "change"]


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What is known about a system before it is reduced."""

    slowest_eigenvalue: complex
    """The eigenvalue of (A, E) with the largest real part."""
    gamma_min: float
    """Gramians exist for γ above this. It is 0 for a linear system or a nilpotent coupling."""
    gamma_scale: float
    """A γ at which the bilinear terms matter, also where γ_min is 0."""
    path: Literal["dense", "sparse"]
    notes: tuple[str, ...] = ()
    delay: float = 0.0
    """About how long the linear part takes to answer a step; 0 if not known."""

    @property
    def is_stable(self) -> bool:
        """If not, γ_min is inf, and a reduction needs a finite horizon or a stable range."""
        return math.isfinite(self.gamma_min)


@dataclass(frozen=True)
class Advice:
    """Something that the user can do about a result: reduce again with these settings."""

    label: str
    settings: Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A reduced model with its bound for the scenario that it was reduced for."""

    rom: ReducedModel
    bound: Bound
    scenario: Scenario
    settings: Settings
    """As asked for."""
    resolved: Settings
    """With every automatic choice filled in: these give the same ROM without any search."""
    output_norm: float | None
    """‖y‖_L2, from a fine reduced model. None if both orders were given, as it is not needed."""
    tolerance_met: bool | None
    """Whether the bound meets the tolerance. None if the tolerance picked no order."""
    notes: tuple[str, ...] = ()
    """What was chosen, and how. The subsystems' notes are included."""
    warnings: tuple[str, ...] = ()
    """All that the user should act on: the subsystems' warnings and the bound's problems too."""
    evidence: Literal["bound", "measured", "both"] | None = None
    """What chose the order. None if the user did."""
    relative_bound: float | None = None
    """The bound as a share of `relative_to`, which is what the tolerance is compared with."""
    relative_to: Reference = "output"
    """‖y‖_L2; or the largest steady gain at the corners of the range; or each corner's own. Beside
    a gain, the x0 subsystem's error is relative to its own response; the larger share counts.
    "peak gain", over all frequencies, is used where the steady gain is next to nothing.
    "norm" is the system's own norm in `Settings.norm`, and "change" is the farthest that each
    output moves from its initial value."""
    steady_gain: float | None = None
    """The largest at the corners of the range, where the bound is relative to a gain."""
    proof_history: tuple[tuple[float, ...], ...] = ()
    """For a proof at the corners: the order and the relative bound, as the basis grew."""
    measurement: Measurement | None = None
    """The relative errors that were measured over the range. It is not a bound."""
    advice: tuple[Advice, ...] = ()
    peaks: PeakMeasurement | None = None
    """The largest errors that were found, in the outputs' own units. They are not bounds."""
    norm_bound: NormBound | None = None
    """The bound in `Settings.norm`, where that is a system norm such as H∞."""


def have_same_rom(first: Result, second: Result) -> bool:
    """Return whether two results of one system were made in the same way, and so share a ROM."""
    if reductor_of(first.resolved).is_fitted and first.scenario != second.scenario:
        return False
    is_alike = deciding_settings(first.resolved) == deciding_settings(second.resolved)
    return is_alike and first.rom.range == second.rom.range


@dataclass(frozen=True, eq=False, kw_only=True)
class PartComparison:
    """The simulated output of one subsystem, or of their sum, in the full and reduced model."""

    full: Array
    """y, one row for each time and one column for each output."""
    reduced: Array
    error: float
    """‖y − ỹ‖_L2."""
    norm: float
    """‖y‖_L2."""
    floor: float
    """An `error` below this is the simulation's own."""
    pointwise_floor: float
    """The same for |y(t) − ỹ(t)|."""
    output_errors: tuple[float, ...] = ()
    """`error` for each output by itself, without weights."""
    output_norms: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """A reduced model simulated beside the full one."""

    t: Array
    parts: dict[Part, PartComparison]
    """"total", and each subsystem that is present."""

    @property
    def error(self) -> float:
        """‖y − ỹ‖_L2 of the whole output."""
        return self.parts["total"].error


@dataclass(frozen=True, kw_only=True)
class StudyPoint:
    """One ROM of a study. A "total" point has both subsystems at the same order, or γ."""

    part: Part
    method: RomMethod
    order: int
    """Of the subsystem. For "total": of each in an order study, of both in a γ study."""
    gamma: float
    """NaN for a "total" point whose subsystems differ in γ."""
    bound: float
    error: float
    """NaN if not simulated, as are `norm` and `floor`."""
    norm: float
    """‖y‖_L2 of this part, which normalises `bound` and `error`."""
    floor: float
    note: str = ""
    """Why there is no bound or no ROM."""
    frame: Frame | None = None
    """Where a frame was used for one subsystem. `gamma` is then its largest."""


@dataclass(frozen=True, kw_only=True)
class Study:
    """Bound and error against the order or against γ."""

    variable: Literal["order", "gamma"]
    points: tuple[StudyPoint, ...]
    notes: tuple[str, ...] = ()
