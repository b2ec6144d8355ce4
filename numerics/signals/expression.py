"""An input given as a formula in t."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from numerics.errors import InputError
from numerics.signals.all_time import Extent, extent_of
from numerics.signals.parser import parse
from numerics.signals.spikes import bracket_spikes
from numerics.signals.switches import distinct, find_switches

if TYPE_CHECKING:
    from numerics.common.arrays import Array

_formula = lru_cache(maxsize=256)(parse)


@dataclass(frozen=True)
class Expression:
    """u(t) as text, in Python's or MATLAB's spelling.

    Raises:
        InputError: the text cannot be read; the message says where and why.

    >>> u = Expression("2 * t.^2 .* (t < 3)")
    >>> u([1, 2, 4]).tolist(), u.breakpoints(10).tolist()
    ([2.0, 8.0, 0.0], [3.0])
    """

    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise InputError(f"An expression is text, such as 'exp(-t)', not {self.text!r}.")
        _formula(self.text)

    def __call__(self, t: Any) -> "Array":
        """Return the values at the times `t`, or raise InputError where one is not finite."""
        t = np.asarray(t, dtype=float)
        values = _formula(self.text)(t)
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"The input {self.text!r} is not a finite real number at t = "
                f"{t[~finite].min():.6g}. Change it so that it is defined over the whole horizon."
            )
        return values

    def breakpoints(self, horizon: float) -> "Array":
        """Return the times in (0, horizon) at which an integrator must stop.

        These are the jumps of the signal and of its slope, and a few times round each narrow spike.

        Raises:
            InputError: the signal has a pole, or switches too often.
        """
        return _breakpoints(self.text, float(horizon)).copy()

    def extremes(self) -> tuple[float, float]:
        """Return the least and the greatest value that a search over all time finds."""
        return _extent(self.text).taken

    def enclosure(self) -> tuple[float, float]:
        """Return limits that the values never pass. They may be wider than `extremes`."""
        return _extent(self.text).enclosure


@lru_cache(maxsize=64)
def _extent(text: str) -> Extent:
    return extent_of(_formula(text))


@lru_cache(maxsize=64)
def _breakpoints(text: str, horizon: float) -> "Array":
    formula = _formula(text)
    try:
        switches = find_switches(formula, horizon)
        brackets = bracket_spikes(formula, switches, horizon)
    except InputError as error:
        raise InputError(f"The input {text!r} cannot be used: {error}.") from None
    return distinct(np.concatenate([switches, brackets]), horizon)
