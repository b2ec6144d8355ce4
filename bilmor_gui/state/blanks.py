"""What the user has left open in the scenario."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Blanks:
    signals: frozenset[int] = frozenset()
    """The inputs that the user has not written. Given a range, each is a step to its top."""
    parameters: frozenset[int] = frozenset()
    """The inputs that have neither a value nor a range."""
    horizon: bool = False
    """Whether the horizon follows the parameters, as it does until the user writes one."""
    is_horizon_stale: bool = False
    """Whether a range has changed since the horizon last followed."""
    is_horizon_typed: bool = False
    """Whether the user has typed the horizon. If not, a profile that is loaded sets it."""
    v0: bool = False
    """Whether the initial temperature is still to be asked for."""

    @property
    def is_waiting(self) -> bool:
        """Whether the user must fill something in before anything is reduced."""
        return bool(self.parameters or self.v0)

    def after_signals(self, inputs: Iterable[int], *, cleared: bool = False) -> "Blanks":
        inputs = frozenset(inputs)
        signals = self.signals | inputs if cleared else self.signals - inputs
        return replace(self.after_ranges(inputs), signals=signals)

    def after_ranges(self, inputs: Iterable[int]) -> "Blanks":
        parameters = self.parameters - frozenset(inputs)
        return replace(self, parameters=parameters, is_horizon_stale=self.horizon)

    def after_horizon(self, *, is_typed: bool = True) -> "Blanks":
        return replace(self, horizon=False, is_horizon_stale=False, is_horizon_typed=is_typed)

    def after_v0(self) -> "Blanks":
        return replace(self, v0=False)
