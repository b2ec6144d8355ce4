"""A bound on a system norm of a linear ROM's error."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class NormBound:
    """‖G − G̃‖ ≤ `bound`, where G is the transfer function and ‖G‖ is at least `reference`."""

    norm: str
    """The norm's name in `Settings.norm`."""
    title: str
    """The norm's name for a reader, such as H∞."""
    bound: float
    reference: float
    band: tuple[float, ...] | None = None
    """Only these angular frequencies count, from LO to HI."""
    surrogate_error: float = 0.0
    """The part of `bound` that covers the distance from the system to its surrogate."""
    is_estimated: bool = False
    """Whether that part comes from the low-rank path, which estimates it and adds a margin."""
    assumption: str = ""
    """A clause with what that part assumes of the system, if anything."""
