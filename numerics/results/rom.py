"""Reduced models, and the bound that they carry."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.evidence.bound import Bound, evaluate
from numerics.evidence.proofs import (
    PAPER_CONSTANTS,
    CornerProof,
    FrameProof,
    Inputs,
    NoProof,
    Proof,
    RmsProof,
)
from numerics.model.model import Model, in_parallel
from numerics.model.names import checked_names
from numerics.model.shapes import units
from numerics.model.system import BilinearSystem
from numerics.problem.criterion import Criterion
from numerics.problem.frame import FrameBound
from numerics.problem.methods import METHODS
from numerics.problem.ranges import Range, single_point
from numerics.problem.scenario import Scenario
from numerics.problem.settings import RomMethod, Subsystem
from numerics.results.bases import Bases


@dataclass(frozen=True, eq=False, kw_only=True)
class SubsystemRom:
    """What all ROMs share. A bound's constant is inf where there is no bound."""

    A: Array
    N: tuple[Array, ...]
    """One r×r matrix for each input."""
    C: Array
    hsv: Array
    """The subsystem's Hankel singular values, down to its numerical rank: the largest order.
    It is empty for a ROM that was not made by balancing."""
    gamma: float | None
    """The paper's γ, for the constants of the paper's frame. It is None if no γ was used."""
    method: RomMethod
    stable_at_gamma: bool
    """Whether the ROM's own Gramians were shown to exist at γ."""
    no_bound_reason: str = ""
    notes: tuple[str, ...] = ()
    """How it was computed."""
    warnings: tuple[str, ...] = ()
    frame: FrameBound | None = None
    """Where a frame was used: that frame, and the constants of the bound in it."""
    bases: Bases | None = field(default=None, repr=False, metadata={"stored": False})
    """What `Reducer.bases` returns. It is None for a ROM that was read from a file."""

    @cached_property
    def model(self) -> Model:
        """The same matrices in bilmor's internal container, which is not part of the public API."""
        (p, r), m = self.C.shape, len(self.N)
        absent = {"B": np.zeros((r, m)), "D": np.zeros((p, m)), "X0": np.zeros((r, 0)), "Equad": ()}
        own = {name: getattr(self, name, zero) for name, zero in absent.items()}
        return Model(A=self.A, N=self.N, C=self.C, **own)  # type: ignore[arg-type]

    @property
    def order(self) -> int:
        return int(self.A.shape[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class X0Rom(SubsystemRom):
    """x' = A x + Σ N_k x u_k,  x(0) = X0 v0,  y = C x."""

    X0: Array
    bound_v0: float
    bound_initial: float = math.inf
    """From a proof at the corners: ‖y − ỹ‖_L2 ≤ this · ‖v0‖, for inputs in the model's range."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BRom(SubsystemRom):
    """x' = A x + B u + Σ (N_k x + Equad_k u) u_k,  x(0) = 0,  y = C x + D u."""

    B: Array
    D: Array
    Equad: tuple[Array, ...]
    """One r×m matrix for each input; zero except for SPA."""
    gramian: str | None
    """It is "lmi" or "lyapunov", or None for a ROM that was not made by balancing."""
    bound_l2: float
    bound_l1: float
    bound_gain: float = math.inf
    """From a proof at the corners: ‖y − ỹ‖_L2 ≤ this · ‖loads‖_L2, for inputs in the range."""
    bound_relative: float = math.inf
    """The same, with error and loads weighted by the steady gain where the model runs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class JointRom(SubsystemRom):
    """x' = A x + B u + Σ (N_k x + Equad_k u) u_k,  x(0) = X0 v0,  y = C x + D u.

    It holds the initial state exactly, and so rests where the full model rests.
    """

    B: Array
    D: Array
    Equad: tuple[Array, ...]
    """One r×m matrix for each input."""
    X0: Array
    """It has no columns if the system has no X0."""
    bound_rms: float = math.inf
    """From a proof at the corners: ‖y − ỹ‖_L2 over [0, T] is at most this · √T, for every T and
    for all inputs and v0 in the model's ranges."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ReducedModel:
    """The ROMs of both subsystems, whose outputs add up to ỹ, or one joint ROM in their place."""

    x0: X0Rom | None
    b: BRom | None
    bilinear_inputs: tuple[bool, ...]
    """Where the full model's N_k is not zero: these inputs make up u⁰."""
    range: Range | None = None
    """The range of the inputs that it was made for."""
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    loads: tuple[bool, ...] = ()
    """Where the full model's B has a column that is not zero; by default, everywhere."""
    output_weights: tuple[float, ...] = ()
    """If given, the bounds are on ‖diag(weights) (y − ỹ)‖. None is below 1, so they hold
    without the weights too."""
    unstable_at: tuple[float, ...] = ()
    """A constant input at which it is unstable and the system is not. It bars the export."""
    joint: JointRom | None = None
    input_units: tuple[str, ...] = ()
    output_units: tuple[str, ...] = ()
    v0: tuple[float, ...] = ()
    """The weights of the initial state that it was made for; empty if they are not known."""
    v0_range: Range | None = None

    def __post_init__(self) -> None:
        outputs = max((len(rom.C) for rom in self.subsystems.values()), default=0)
        vars(self).update(
            loads=self.loads or (True,) * self.m,
            input_names=checked_names("input", self.input_names, self.m),
            output_names=checked_names("output", self.output_names if outputs else (), outputs),
            input_units=units("input", self.input_units, self.m),
            output_units=units("output", self.output_units if outputs else (), outputs),
        )

    @cached_property
    def model(self) -> Model:
        """The whole ROM in bilmor's internal container. The x0 subsystem's states come first."""
        return in_parallel([rom.model for rom in self.subsystems.values()])

    @property
    def m(self) -> int:
        """The number of inputs."""
        return len(self.bilinear_inputs)

    @property
    def q(self) -> int:
        """The number of initial directions."""
        return sum(rom.model.q for rom in self.subsystems.values())

    @property
    def order(self) -> int:
        return sum(rom.order for rom in self.subsystems.values())

    @property
    def subsystems(self) -> dict[Subsystem, SubsystemRom]:
        parts: dict[Subsystem, Any] = {"x0": self.x0, "B": self.b, "joint": self.joint}
        return {name: rom for name, rom in parts.items() if rom}

    def bound(self, scenario: Scenario) -> Bound:
        """Return the bound for any input, horizon and v0, not only those it was reduced for.

        Raises:
            InputError: the scenario has the wrong number of inputs or of entries in v0.
        """
        return evaluate(proofs_of(self), scenario.fitted(self.m, self.q))


def subsystems_of(system: BilinearSystem, criterion: Criterion | None = None) -> list[Subsystem]:
    """Return the parts that the system's ROM has under a criterion, by default the paper's."""
    if criterion and criterion.is_peak:
        return ["joint"]
    sources: dict[Subsystem, object] = {"x0": system.X0, "B": system.B}
    return [name for name, source in sources.items() if source is not None]


def rom_of(subsystem: Subsystem, model: Model, method: RomMethod, **known: Any) -> Any:
    """Return a dense model with E = I as the user's X0Rom, BRom or JointRom.

    What `known` does not give is absent: no γ, no singular values and no bound. The matrices are
    copies, so nothing that the user does to them reaches a cache.
    """
    kind = {"x0": X0Rom, "B": BRom, "joint": JointRom}[subsystem]
    quadratic = model.Equad or (np.zeros(model.B.shape),) * model.m
    values = {
        **{name: np.array(getattr(model, name)) for name in ("A", "B", "C", "D", "X0")},
        "N": tuple(map(np.array, model.N)),
        "Equad": tuple(map(np.array, quadratic)),
        **{"hsv": np.empty(0), "gamma": None, "gramian": None, "stable_at_gamma": False},
        **dict.fromkeys(PAPER_CONSTANTS[subsystem], math.inf),
    }
    own = {each.name: values[each.name] for each in fields(kind) if each.name in values}
    return kind(**own | known, method=method)


def whole_rom(
    system: BilinearSystem, roms: Mapping[Subsystem, Any], covered: Range | None
) -> ReducedModel:
    """Return the ROMs of a system as one model, with the system's names and units."""
    return ReducedModel(
        x0=roms.get("x0"),
        b=roms.get("B"),
        joint=roms.get("joint"),
        bilinear_inputs=system.bilinear_inputs,
        range=covered,
        input_names=system.input_names,
        output_names=system.output_names,
        loads=system.loads,
        input_units=system.input_units,
        output_units=system.output_units,
    )


def orders_of(rom: ReducedModel) -> dict[Subsystem, int]:
    return {name: part.order for name, part in rom.subsystems.items()}


def is_balanced(rom: SubsystemRom) -> bool:
    """Return whether the ROM was truncated from a subsystem that was balanced at a γ."""
    return bool(rom.gamma) and rom.method in METHODS


def covered_starts(rom: ReducedModel) -> Range:
    """Return the range of v0 that a ROM was made for. It is empty if the ROM serves any v0.

    The x0 subsystem's error is in proportion to v0, so its bounds follow any v0.
    """
    return rom.v0_range or (single_point(rom.v0) if rom.joint else ())


def proofs_of(model: ReducedModel) -> Iterator[Proof]:
    """Yield every proof of each subsystem, and the lack of one with its reason."""
    inputs = Inputs(model.bilinear_inputs, model.loads, model.range)
    for name, rom in model.subsystems.items():
        if isinstance(rom, JointRom) and math.isfinite(rom.bound_rms):
            yield RmsProof(name, inputs, rom.bound_rms, covered_starts(model))
        if isinstance(rom, X0Rom) and model.range and math.isfinite(rom.bound_initial):
            yield CornerProof(name, inputs, rom.bound_initial)
        if isinstance(rom, BRom) and model.range and math.isfinite(rom.bound_gain):
            weights = np.array(model.output_weights or [1.0])[:, None]
            weighted = replace(rom.model, C=weights * rom.C, D=weights * rom.D)
            yield CornerProof(name, inputs, rom.bound_gain, rom.bound_relative, weighted)
        if rom.frame:
            yield FrameProof(name, inputs, rom.frame)
        if rom.gamma:
            constants = {key: getattr(rom, key) for key in PAPER_CONSTANTS[name]}
            frame = FrameBound((0.0,) * model.m, (rom.gamma,) * model.m, 0.0, **constants)
            yield FrameProof(name, inputs, frame, is_papers=True)
        yield NoProof(name, inputs, rom.no_bound_reason)


def with_remarks(
    rom: ReducedModel, notes: tuple[str, ...], warnings: tuple[str, ...]
) -> ReducedModel:
    """Return the ROM with more notes and warnings in each part, so that an export carries them."""
    if not (notes or warnings):
        return rom
    return with_each_part(
        rom, lambda part: replace(part, notes=notes + part.notes, warnings=warnings + part.warnings)
    )


def without_bound(rom: ReducedModel, reason: str) -> ReducedModel:
    def unproved(part: SubsystemRom) -> SubsystemRom:
        constants: dict[str, Any] = {
            f.name: math.inf for f in fields(part) if f.name.startswith("bound_")
        }
        return replace(part, **constants, frame=None, no_bound_reason=reason)

    return with_each_part(rom, unproved)


def with_each_part(rom: ReducedModel, changed: Callable[[SubsystemRom], Any]) -> ReducedModel:
    x0, b, joint = rom.x0, rom.b, rom.joint
    return replace(rom, x0=x0 and changed(x0), b=b and changed(b), joint=joint and changed(joint))


def instability(rom: ReducedModel) -> tuple[str, ...]:
    """Return why the ROM cannot be exported, if that is so."""
    if not rom.unstable_at:
        return ()
    return (
        f"With u = {', '.join(f'{u:g}' for u in rom.unstable_at)} held constant, the ROM is "
        "unstable and the system is not, so the ROM cannot be exported. Choose other orders, or "
        "leave them automatic.",
    )
