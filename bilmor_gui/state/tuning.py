"""What the last search chose. It is held, so that a new order needs no new Gramian."""

from __future__ import annotations

from dataclasses import dataclass, replace

from numerics import Frame, Settings
from numerics.problem.criterion import Criterion
from numerics.problem.reductors import reductor_of
from numerics.problem.settings import Goal, GramianChoice, Proof

ORDERS = ("x0_order", "b_order", "joint_order")
FRAMES = ("x0_gamma", "b_gamma", "x0_frame", "b_frame")


def cleared(settings: Settings, *names: str) -> Settings:
    """Return the settings with these fields left to the search."""
    return replace(settings, **dict.fromkeys(names))  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The values that fill in what the user has left automatic. Projects store them by name."""

    x0_gamma: float | None = None
    b_gamma: float | None = None
    x0_frame: Frame | None = None
    b_frame: Frame | None = None
    b_gramian: GramianChoice = "auto"
    lmi_max_order: int | None = None
    goal: Goal = "auto"
    proof: Proof = "auto"

    @property
    def holds_basis(self) -> bool:
        """Whether the goal and the proof are held, as the ROM's basis did not come from a γ."""
        return (self.goal, self.proof) != ("auto", "auto")

    def updated(self, resolved: Settings) -> Tuning:
        """Return what is to be held of a result with these resolved settings."""
        if not Criterion.of(resolved).is_l2:
            return Tuning()
        if not reductor_of(resolved).uses("b_gamma"):
            return Tuning(goal=resolved.goal, proof=resolved.proof)
        # Only BT leaves the choice of the Gramian open; SPA and BIRKA each imply one.
        source = resolved if resolved.b_method == "bt" else self
        return Tuning(
            x0_gamma=resolved.x0_gamma,
            b_gamma=resolved.b_gamma,
            x0_frame=resolved.x0_frame,
            b_frame=resolved.b_frame,
            b_gramian=source.b_gramian,
            lmi_max_order=source.lmi_max_order,
        )

    def fill(self, settings: Settings) -> Settings:
        """Return the settings to reduce with."""
        if not Criterion.of(settings).is_l2:
            return settings
        if not self.holds_basis:
            settings = self._with_gramians(settings)
        elif settings.x0_order or settings.b_order:  # The same basis is truncated anew.
            return replace(settings, goal=self.goal, proof=self.proof)
        if settings.proof not in ("auto", "frame"):
            return settings
        if settings.x0_frame or settings.b_frame:
            return replace(settings, proof="frame")
        if settings.x0_gamma or settings.b_gamma:
            return replace(settings, proof="paper")
        # "auto" keeps the paper's ROM for released scripts. The window may take a better frame.
        return replace(settings, proof="frame") if settings.goal == "auto" else settings

    def _with_gramians(self, settings: Settings) -> Settings:
        suits = settings.b_method == "bt" or (settings.b_method, self.b_gramian) == ("spa", "lmi")
        if settings.b_gramian == "auto" and suits:
            cap = settings.lmi_max_order or self.lmi_max_order
            settings = replace(settings, b_gramian=self.b_gramian, lmi_max_order=cap)
        return replace(
            settings,
            x0_gamma=settings.x0_gamma or self.x0_gamma,
            b_gamma=settings.b_gamma or self.b_gamma,
            x0_frame=settings.x0_frame or self.x0_frame,
            b_frame=settings.b_frame or self.b_frame,
        )
