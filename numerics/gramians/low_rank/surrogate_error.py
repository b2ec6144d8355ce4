"""The H2 distance of the projected model from the system, from the product of two residuals."""

import math

from numerics.gramians.low_rank.galerkin import Equation

# Up to 6 from the theory, times a margin for κ and the residuals' norms, which are estimates.
_SAFETY = 25


def surrogate_error_of(
    pair: tuple[Equation, Equation], gain: float, margin: float, *, roughly: bool = False
) -> float:
    """Return the surrogate error. Each residual is weighted by the slowest decay: `gain` is κ.

    Where the Lyapunov operator is self-adjoint, its own norm serves, which is far sharper for fast
    residuals. `margin` is then 1 − γ_min²/γ², and otherwise 0. No bound may use `roughly`.
    """
    weighted = [math.sqrt(gain) * equation.residual for equation in pair]
    if margin > 0:
        for k, equation in enumerate(pair):
            assert equation.sketch
            outside = equation.sketch.rough_energy if roughly else equation.sketch.energy
            inside = math.sqrt(gain) * equation.small_residual
            weighted[k] = min(weighted[k], outside / math.sqrt(margin) + inside)
    return math.sqrt(_SAFETY * weighted[0] * weighted[1])
