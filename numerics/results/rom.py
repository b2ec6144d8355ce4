"""Reduced models, and the bound that they carry."""

import math
from dataclasses import dataclass

from numerics.common.arrays import Array
from numerics.evidence.bound import Bound, evaluate
from numerics.model.names import checked_names
from numerics.problem.frame import FrameBound
from numerics.problem.ranges import Range
from numerics.problem.scenario import Scenario
from numerics.problem.settings import RomMethod, Subsystem


@dataclass(frozen=True, eq=False, kw_only=True)
class SubsystemRom:
    """What the ROMs of both subsystems share. A bound's constant is inf where there is no bound."""

    A: Array
    N: tuple[Array, ...]
    """One r×r matrix for each input."""
    C: Array
    hsv: Array
    """The subsystem's Hankel singular values, down to its numerical rank: the largest order."""
    gamma: float
    """The paper's γ. It and the constants beside it are those of the paper's frame."""
    method: RomMethod
    stable_at_gamma: bool
    """Whether the ROM's own Gramians were shown to exist at γ."""
    no_bound_reason: str = ""
    notes: tuple[str, ...] = ()
    """How it was computed."""
    warnings: tuple[str, ...] = ()
    frame: FrameBound | None = None
    """Where a frame was used: that frame, and the constants of the bound in it."""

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
    gramian: str
    """"lmi" or "lyapunov"."""
    bound_l2: float
    bound_l1: float
    bound_gain: float = math.inf
    """From a proof at the corners: ‖y − ỹ‖_L2 ≤ this · ‖loads‖_L2, for inputs in the range."""
    bound_relative: float = math.inf
    """The same, with error and loads weighted by the steady gain where the model runs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ReducedModel:
    """The ROMs of both subsystems, whose outputs add up to ỹ. One of them may be absent."""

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
    """A corner of the range where it is unstable and the system is not. It bars the export."""

    def __post_init__(self) -> None:
        outputs = max((len(rom.C) for rom in self.subsystems.values()), default=0)
        vars(self).update(
            loads=self.loads or (True,) * self.m,
            input_names=checked_names("input", self.input_names, self.m),
            output_names=checked_names("output", self.output_names if outputs else (), outputs),
        )

    @property
    def m(self) -> int:
        """The number of inputs."""
        return len(self.bilinear_inputs)

    @property
    def q(self) -> int:
        """The number of initial directions."""
        return int(self.x0.X0.shape[1]) if self.x0 else 0

    @property
    def order(self) -> int:
        return sum(rom.order for rom in self.subsystems.values())

    @property
    def subsystems(self) -> dict[Subsystem, SubsystemRom]:
        both: dict[Subsystem, SubsystemRom | None] = {"x0": self.x0, "B": self.b}
        return {name: rom for name, rom in both.items() if rom}

    def bound(self, scenario: Scenario) -> Bound:
        """The bound for any input, horizon and v0, not only those it was reduced for.

        Raises:
            InputError: the scenario has the wrong number of inputs or of entries in v0.
        """
        return evaluate(self, scenario.fitted(self.m, self.q))


def instability(rom: ReducedModel) -> tuple[str, ...]:
    """Why the ROM cannot be exported, if that is so."""
    if not rom.unstable_at:
        return ()
    return (
        f"With u = {', '.join(f'{u:g}' for u in rom.unstable_at)} held constant, the ROM is "
        "unstable and the system is not, so the ROM cannot be exported. Choose other orders, or "
        "leave them automatic.",
    )
