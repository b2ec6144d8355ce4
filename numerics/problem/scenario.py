"""The input, horizon and initial state that a bound or a simulation is for."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from numerics.common.arrays import Array, real_matrix
from numerics.common.figures import counted
from numerics.errors import InputError
from numerics.problem.ranges import Range, checked_range, leaving, single_point
from numerics.signals import Expression, Samples, Signal
from numerics.signals.envelope import Envelope, enclose
from numerics.signals.quadrature import InputIntegrals, integrate_inputs


@dataclass(frozen=True, init=False)
class Scenario:
    """u(t) on [0, horizon], and the weights v0 in x(0) = X0 v0.

    `inputs` is an expression in t, a number or `Samples`: one for all inputs, or a list with one
    for each. Likewise `v0` is one number for all initial directions, or one for each, and
    `range` is one pair (LO, HI) that all inputs stay in, or one for each. With a range, `inputs`
    may be None for a step to HI, and the horizon may be `math.inf`. `v0_range` likewise
    gives the initial states that a ROM must cover.

    Raises:
        InputError: an expression cannot be read, a number is not finite, or LO is above HI.

    >>> round(Scenario("exp(-t) * cos(t/2)", horizon=1).l2_norm, 6)
    0.642596
    """

    inputs: tuple[Signal, ...]
    horizon: float
    v0: tuple[float, ...]
    range: Range | None
    v0_range: Range | None

    def __init__(
        self, inputs: Any, horizon: float, v0: Any = 1.0, range: Any = None, v0_range: Any = None
    ) -> None:
        box = None if range is None else checked_range(range)
        if inputs is None and box:
            inputs = [f"{high!r}".removesuffix(".0") for _, high in box]
        several = isinstance(inputs, list | tuple) or np.ndim(inputs) > 0
        signals = tuple(
            u if isinstance(u, Expression | Samples) else Expression(str(u))
            for u in (inputs if several else [inputs])
        )
        if not signals:
            raise InputError("There is no input. Give u(t); 0 will do for none.")
        try:
            is_time = float(horizon) > 0
        except (TypeError, ValueError):
            is_time = False
        if not is_time:
            raise InputError(f"The horizon is {horizon!r}; give a finite time above 0.")
        if math.isinf(float(horizon)) and not box:
            raise InputError(
                "The horizon is inf; give a finite time above 0, or a range that the inputs stay "
                "in for all time."
            )
        weights = tuple(np.ravel(real_matrix("v0", v0)).tolist())
        starts = None if v0_range is None else checked_range(v0_range)
        vars(self).update(
            inputs=signals, horizon=float(horizon), v0=weights, range=box, v0_range=starts
        )

    def fitted(self, m: int, q: int) -> "Scenario":
        """Return the scenario spelled out for m inputs and q initial directions."""
        box, starts = self.range, self.v0_range
        are_ranges_whole = (not box or len(box) == m) and (not starts or len(starts) == q)
        if len(self.inputs) == m and len(self.v0) == q and are_ranges_whole:
            return self
        if box and len(box) not in (1, m):
            raise InputError(
                f"{len(box)} ranges were given, but the system has {counted(m, 'input')}, "
                "parameters included. Give one for each, or one for all."
            )
        if len(self.inputs) not in (1, m):
            raise InputError(
                f"{len(self.inputs)} input signals were given, but the system has "
                f"{counted(m, 'input')}. Give one for each, or one for all."
            )
        for name, entries in (("v0", self.v0), ("The range of v0", starts or [None])):
            if q and len(entries) not in (1, q):
                raise InputError(
                    f"{name} has {len(entries)} entries, but X0 has {counted(q, 'column')}. "
                    "Give one for each, or one for all."
                )
        # Kept, so that the input's integrals are computed once.
        fits: dict[tuple[int, int], Scenario] = vars(self).setdefault("_fits", {})
        if (m, q) not in fits:
            inputs = self.inputs * (m // len(self.inputs))
            fits[m, q] = Scenario(
                inputs,
                self.horizon,
                (self.v0 * q)[:q],
                box and (box * m)[:m],
                (starts and (starts * q)[:q]) or None,
            )
        return fits[m, q]

    def u(self, t: Array) -> Array:
        """Return the inputs, one row for each time."""
        return np.stack([signal(t) for signal in self.inputs], axis=-1)

    @property
    def initial_weights(self) -> Array:
        return np.array(self.v0)

    @property
    def is_for_all_time(self) -> bool:
        return math.isinf(self.horizon)

    def until(self, horizon: float) -> "Scenario":
        """Return the same scenario over another horizon."""
        return Scenario(self.inputs, horizon, self.v0, self.range, self.v0_range)

    @cached_property
    def integrals(self) -> InputIntegrals:
        if self.is_for_all_time:
            raise InputError(
                "The horizon is inf, and an input can be followed only for a finite time. "
                "Give a finite horizon here, as scenario.until(T) does."
            )
        return integrate_inputs(self.inputs, self.horizon)

    @cached_property
    def envelope(self) -> Envelope:
        return enclose(self.inputs, self.integrals.panels)

    @property
    def values_taken(self) -> Range:
        """The least and the greatest value of each input over the horizon."""
        if self.is_for_all_time:
            return checked_range([signal.extremes() for signal in self.inputs])
        return checked_range(self.envelope.seen)

    @property
    def l2_norm(self) -> float:
        """‖u‖_L2 over the horizon."""
        return math.sqrt(self.integrals.energies.sum())

    @property
    def l1_norm(self) -> float:
        """∫‖u(t)‖₂ dt over the horizon."""
        return self.integrals.l1_norm

    def energy(self, inputs: Sequence[bool]) -> float:
        """Return the squared L2 norm of the chosen inputs."""
        return float(self.integrals.energies[np.array(inputs)].sum())


def without_input() -> Scenario:
    """Return the scenario for a system norm, which needs no input. No claim speaks of it."""
    return Scenario(0, 1.0)


def has_input(scenario: Scenario) -> bool:
    return not all(isinstance(u, Expression) and u.text == "0" for u in scenario.inputs)


def starts_of(scenario: Scenario) -> Range:
    """Return the range of v0 that a ROM must cover: the stated one, or else v0 alone."""
    return scenario.v0_range or single_point(scenario.v0)


def require_in_range(scenario: Scenario, names: Sequence[str]) -> None:
    """Raise InputError if an input leaves its stated range. `names` are those of the inputs."""
    if not scenario.range:
        return
    for k in leaving(scenario.range, scenario.values_taken):
        (low, high), (least, most) = scenario.range[k], scenario.values_taken[k]
        value = most if most > high else least
        digits = 12 if low <= float(f"{value:.4g}") <= high else 4
        goes = "grows without end" if abs(value) >= 1e30 else f"reaches {value:.{digits}g}"
        raise InputError(
            f"The input {names[k]} {goes}, outside its range "
            f"{low:.12g}:{high:.12g}. Widen the range, or change the input."
        )


def fingerprint(scenario: Scenario) -> str:
    """Return a text that is equal for equal scenarios, in any process."""
    content = [
        u.text if isinstance(u, Expression) else (u.hold, u.times.tobytes(), u.values.tobytes())
        for u in scenario.inputs
    ]
    return hashlib.sha256(repr((content, scenario.horizon, scenario.v0)).encode()).hexdigest()
