"""The ROMs at one point of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from numerics.errors import GammaError, InputError, OrderError, SolverError
from numerics.gramians.surrogate import Accuracy
from numerics.problem.frame import Frame
from numerics.problem.methods import METHODS
from numerics.problem.reductors import reductor_of
from numerics.problem.settings import Method, RomMethod, Settings, Subsystem
from numerics.reductors.balanced.algorithm import reduce_as_chosen
from numerics.reductors.balanced.choices import choices_in, given_frames
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, is_balanced
from numerics.search.store import Store


@dataclass(frozen=True)
class PartChoice:
    """What one subsystem's ROM was made with at a point, or why it could not be made."""

    method: RomMethod
    order: int
    gamma: float
    frame: Frame | None
    failure: str = ""


@dataclass(frozen=True)
class Outcome:
    """What one method gave at one point. The ROM holds the subsystems that did not fail."""

    choices: dict[Subsystem, PartChoice]
    rom: ReducedModel


def is_by_papers_method(result: Result) -> bool:
    """Return whether Algorithm 1 made the ROM, so that it can be made at any γ and order."""
    parts = result.rom.subsystems.values()
    return reductor_of(result.resolved).uses("b_method") and all(map(is_balanced, parts))


def outcomes_of(
    store: Store, settings: Settings, methods: Sequence[Method], skip_high_orders: bool = False
) -> list[Outcome]:
    """Return each method's ROM at the γ, frames and orders that the settings spell out."""
    outcomes, frames = [], given_frames(settings)
    for method in methods:
        gramian = settings.b_gramian if METHODS[method].has_hankel_bound else "lyapunov"
        variant = replace(settings, x0_method=method, b_method=method, b_gramian=gramian)
        try:
            choices = choices_in(store.system, variant)
        except InputError:  # The B subsystem's Gramian does not allow this method.
            choices = choices_in(store.system, replace(variant, b_method="bt"))
            del choices["B"]
        tried = {}
        for name, choice in list(choices.items()):
            tried[name] = PartChoice(method, choice.order, max(choice.frame.gamma), frames[name])
            try:
                balanced = store.gramians.balanced(name, choice.frame, Accuracy(order=choice.order))
                balanced.reduced(choice.recipe, choice.order)
            except (GammaError, OrderError, SolverError) as error:
                del choices[name]
                tried[name] = replace(tried[name], failure=str(error))
                if skip_high_orders and isinstance(error, OrderError):
                    del tried[name]
        outcomes.append(Outcome(tried, reduce_as_chosen(store.gramians, choices)))
    return outcomes
