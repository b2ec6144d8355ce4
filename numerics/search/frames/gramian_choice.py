"""Whether the B subsystem does better with the LMI Gramian than with the Lyapunov one."""

import math
from collections.abc import Callable
from dataclasses import replace

from numerics.problem.methods import METHODS
from numerics.reductors.balanced.balanced_subsystem import Recipe
from numerics.reductors.balanced.choices import Choices
from numerics.search.frames.estimate import BoundEstimator

_FAR_WORSE = math.log(30)
# The most that the LMI's bound gains when the frame is fitted to it, and not to the Lyapunov one.
_MOST_GAIN = math.log(2)
_VERDICT = "The B subsystem uses the {} Gramian, which did better than the {} one."


def with_recipe(choices: Choices, recipe: Recipe) -> Choices:
    """Return the choices with this recipe for the B subsystem, if there is one."""
    return {**choices, "B": replace(choices["B"], recipe=recipe)} if "B" in choices else choices


def better_gramian(
    estimator: BoundEstimator, choices: Choices, lmi: Recipe, tuned: Callable[[Choices], Choices]
) -> tuple[Choices, str]:
    """Return the better choices and a note. The LMI is tried only where it has a chance.

    `tuned` fits the frame and the orders to another recipe.
    """
    choice, rival = choices["B"], with_recipe(choices, lmi)
    largest, bound = estimator.largest_order("B", rival["B"]), estimator.log_bound("B", choice)
    if (
        choice.order >= largest
        or estimator.log_bound("B", replace(choice, order=largest)) >= bound - 1
    ):
        return choices, (
            "The B subsystem uses the Lyapunov Gramian: an LMI that could beat it would cost "
            "too much, or has nothing to gain."
        )
    rival = with_recipe(choices, with_small_lmi(lmi, choice.order))
    if estimator.log_bound("B", rival["B"]) < bound + _MOST_GAIN:
        rival = tuned(rival)
    if estimator.merit(rival) < estimator.merit(choices):
        return with_recipe(rival, lmi), _VERDICT.format("LMI", "Lyapunov")
    return choices, _VERDICT.format("Lyapunov", "LMI")


def with_small_lmi(recipe: Recipe, order: int) -> Recipe:
    """Return a quick recipe for a search, whose LMI has only a few states beyond the order."""
    recipe = recipe.quick()
    if not recipe.hankel:
        return recipe
    cap = min(recipe.hankel.cap, order + 8)
    return replace(recipe, hankel=replace(recipe.hankel, cap=cap, solver="builtin"))


def costly_lmi(estimator: BoundEstimator, choices: Choices) -> tuple[str, ...]:
    """Return a warning where the LMI Gramian orders the states far worse than the Lyapunov one."""
    if not ((choice := choices.get("B")) and choice.recipe.hankel):
        return ()
    loss = estimator.log_bound("B", choice) - estimator.log_bound(
        "B", replace(choice, recipe=Recipe("bt"))
    )
    if not _FAR_WORSE < loss < 700:
        return ()
    method = METHODS[choice.recipe.method]
    needed = f", which {method.title} needs," if method.adds_input_terms else ""
    return (
        f"The LMI Gramian{needed} suits this system badly: its singular values fall slowly. At "
        f"order {choice.order}, BT with the Lyapunov Gramian has a bound {math.exp(loss):.0f} "
        "times smaller, and is likely more accurate too. Choose BT with the automatic Gramian.",
    )
