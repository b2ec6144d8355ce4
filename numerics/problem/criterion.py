"""What the user wants small, by how much, and on which evidence."""

from dataclasses import dataclass

from numerics.errors import InputError
from numerics.problem.settings import Settings


@dataclass(frozen=True)
class Criterion:
    """The one reading of the settings' tolerances, norm and goal."""

    norm: str
    """It is "peak" for an error in the outputs' units, and else the name in `Settings.norm`."""
    tolerance: float | None
    """It is the relative tolerance, or None where a peak or field tolerance takes its place."""

    @classmethod
    def of(cls, settings: Settings) -> "Criterion":
        if settings.peak_tolerance or settings.field_tolerance:
            return cls("peak", None)
        return cls(settings.norm, settings.tolerance)

    @property
    def is_system_norm(self) -> bool:
        """Whether the norm is one of the transfer function, and so needs no input."""
        return self.norm not in ("l2", "peak")


def require_one_criterion(settings: Settings, outputs: int) -> None:
    """Raise InputError if the settings contradict each other, or do not fit the outputs."""
    is_peak, count = Criterion.of(settings).norm == "peak", len(settings.peak_tolerance or [None])
    if settings.norm != "l2" and (is_peak or settings.joint):
        other = "A peak or field tolerance" if is_peak else "A joint ROM"
        raise InputError(
            f"{other} does not go with the norm {settings.norm}. Leave one of them out."
        )
    if is_peak and settings.joint is False:
        raise InputError(
            "A peak or field tolerance needs the joint ROM: the errors of the paper's two "
            "subsystems do not cancel at rest. Leave the choice of the joint ROM automatic."
        )
    if count not in (1, outputs):
        raise InputError(
            f"{count} peak tolerances were given, but the system has {outputs} "
            f"output{'s' * (outputs > 1)}. Give one for each, or one for all."
        )


def is_joint(settings: Settings, *, has_equad: bool, has_v0_range: bool) -> bool:
    """Return whether one joint ROM is made. No request of release 1.1 leads to it."""
    criterion = Criterion.of(settings)
    if settings.joint is not None or criterion.is_system_norm:
        return bool(settings.joint)
    is_asked = bool(settings.joint_order) or settings.joint_method != "auto"
    return is_asked or has_equad or has_v0_range or criterion.norm == "peak"
