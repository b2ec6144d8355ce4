"""An input given as values at times."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from numerics.errors import InputError

if TYPE_CHECKING:
    from numerics.common.arrays import Array

Hold = Literal["linear", "previous"]

MOST_SAMPLES = 1_000_000

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Samples:
    """u(t) from samples: joined by straight lines, or each held until the next.

    The times start at 0 or before, and never fall. A time that is given twice makes a jump.
    `source` names the file that they came from, for display only.

    Raises:
        InputError: the times are out of order, the lengths differ, or a number is not finite.

    >>> Samples([0, 1, 2], [0, 4, 4])([0.25, 1.5]).tolist()
    [1.0, 4.0]
    """

    times: "Array"
    values: "Array"
    hold: Hold
    source: str

    def __init__(self, times: Any, values: Any, hold: str = "linear", source: str = "") -> None:
        if hold not in get_args(Hold):
            raise InputError(f"hold is {hold!r}; choose linear or previous.")
        times, values = _vector("t", times), _vector("u", values)
        if len(times) != len(values):
            raise InputError(
                f"The signal has {len(times)} times but {len(values)} values; give one for each."
            )
        if not 2 <= len(times) <= MOST_SAMPLES:
            raise InputError(
                f"The signal has {len(times):,} samples; give from 2 to {MOST_SAMPLES:,}."
            )
        if len(falls := np.flatnonzero(times[1:] < times[:-1])):
            k = falls[0]
            raise InputError(
                f"The signal's time falls from {times[k]:g} to {times[k + 1]:g} at sample {k + 2}. "
                "Time comes first and must rise: sort the samples."
            )
        if not times[0] <= 0 < times[-1]:
            raise InputError(
                f"The signal's times run from {times[0]:g} to {times[-1]:g}, but a simulation "
                "starts at t = 0. Shift the times, or add a sample at 0."
            )
        vars(self).update(times=times, values=values, hold=hold, source=str(source))

    def __call__(self, t: Any) -> "Array":
        """Return the values at the times `t`. Beyond the samples, the nearest one holds."""
        t = np.asarray(t, dtype=float)
        if self.hold == "linear":
            return np.asarray(np.interp(t, self.times, self.values))
        latest = np.searchsorted(self.times, t, side="right") - 1
        return np.asarray(self.values[np.maximum(latest, 0)])

    @property
    def longest_horizon(self) -> float:
        """The end of the samples and one more step, over which the last value is held."""
        steps = np.diff(self.times)
        step = min(steps[-1], np.median(steps)) if len(steps) > 1 else 0
        return float((self.times[-1] + 1.001 * step) * _ROUNDING)

    def breakpoints(self, horizon: float) -> "Array":
        """Return the times in (0, horizon) at which the signal or its slope jumps.

        Raises:
            InputError: the samples end more than one step before the horizon.
        """
        if horizon > self.longest_horizon:
            raise InputError(
                f"The samples{f' of {self.source}' if self.source else ''} end at t = "
                f"{self.times[-1]:.12g}, before the horizon {horizon:.12g}. "
                "Shorten the horizon, or give more samples."
            )
        rise = np.diff(self.values)
        if self.hold == "previous":
            times = self.times[1:][rise != 0]
        else:
            with np.errstate(all="ignore"):
                slope = rise / np.diff(self.times)
            times = self.times[1:][np.append(slope[1:], 0) != slope]
        if horizon <= self.times[-1] * _ROUNDING:
            times = times[times < self.times[-1]]
        return np.unique(times[(times > 0) & (times < horizon)])

    def extremes(self) -> tuple[float, float]:
        """Return the least and the greatest value from t = 0 on."""
        values = np.append(self.values[self.times > 0], self(0.0))
        return float(values.min()), float(values.max())

    def _content(self) -> tuple[bytes, bytes, str]:
        return self.times.tobytes(), self.values.tobytes(), self.hold

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __repr__(self) -> str:
        return f"Samples({len(self.times)} up to t = {self.times[-1]:g}, hold={self.hold!r})"


def notes_on_holding(signals: Iterable[object], horizon: float) -> tuple[str, ...]:
    """Return a note for each file whose last sample is held until the horizon."""
    notes = (
        f"The samples{f' of {Path(u.source).name}' if u.source else ''} end at t = "
        f"{u.times[-1]:.12g}. The last one is held until the horizon, {horizon:.12g}."
        for u in signals
        if isinstance(u, Samples) and u.times[-1] * _ROUNDING < horizon <= u.longest_horizon
    )
    return tuple(dict.fromkeys(notes))


def _vector(name: str, value: Any) -> "Array":
    from numerics.common.arrays import dense, real_matrix  # late: it imports SciPy

    array = dense(real_matrix(name, value))
    if array.ndim == 2 and 1 not in array.shape:
        raise InputError(f"The signal's {name} is a matrix; give one vector for each input.")
    vector = array.ravel() + 0.0  # turns -0.0 into 0.0, so that equal numbers have equal bytes
    vector.flags.writeable = False
    return vector
