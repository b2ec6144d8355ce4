"""What the step-size control asks of a method that solves the collocation equations."""

from typing import Protocol

from numerics.common.arrays import Array
from numerics.model.model import Model


class Propagator(Protocol):
    model: Model
    """The model in this propagator's states. If they are complex, y is the real part of C x."""

    def steps_at_once(self, streak: int) -> int:
        """Return how many steps to plan, after `streak` that were accepted at this length."""

    def rounding(self, h: float, speed: float) -> float:
        """Return the relative error that the arithmetic leaves in a step, for rates to `speed`."""

    def advance(
        self, x: Array, h: Array, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array] | None:
        """Return x at the end of each step and its series on each, or None if h[0] is too long.

        The steps have the lengths `h`, and the results may cover only the first few. `u` has the
        axes (step, node, input). `f` has the axes (state, run, step, node), as the results have.
        An iteration may leave an error of `allowed` in each run.
        """
