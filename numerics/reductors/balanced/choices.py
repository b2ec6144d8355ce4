"""What Algorithm 1 is told for each subsystem, and its way from and to the user's settings."""

from dataclasses import dataclass, replace

from numerics.errors import InputError
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame, papers_frame
from numerics.problem.methods import METHODS
from numerics.problem.settings import Settings, Subsystem, given_orders
from numerics.reductors.balanced.balanced_subsystem import Hankel, Recipe
from numerics.results.rom import subsystems_of

_LMI_CAP = 60


@dataclass(frozen=True)
class Choice:
    """All that Algorithm 1 needs to know for one subsystem."""

    recipe: Recipe
    frame: Frame
    order: int

    def quick(self) -> "Choice":
        return replace(self, recipe=self.recipe.quick())


Choices = dict[Subsystem, Choice]


def given_gammas(settings: Settings) -> dict[Subsystem, float | None]:
    return {"x0": settings.x0_gamma, "B": settings.b_gamma}


def given_frames(settings: Settings) -> dict[Subsystem, Frame | None]:
    return {"x0": settings.x0_frame, "B": settings.b_frame}


def affordable_lmi_order(couplings: int) -> int:
    """Return the order at which one LMI takes about a second."""
    return 40 if couplings <= 2 else 30 if couplings <= 8 else 20


def b_recipes(settings: Settings, couplings: int) -> list[Recipe]:
    """Return the recipes that the settings allow for the B subsystem, the cheaper first."""
    method, gramian = settings.b_method, settings.b_gramian
    traits, title = METHODS[method], METHODS[method].title
    if not traits.has_hankel_bound:
        if gramian == "lmi":
            raise InputError(f"{title} does not use the LMI Gramian. Set it to auto or lyapunov.")
        return [Recipe(method)]
    if not couplings:
        return [Recipe(method, Hankel())]
    if gramian == "lyapunov":
        if traits.adds_input_terms:
            raise InputError(
                f"{title} on the B subsystem has a bound only with the LMI Gramian. "
                "Set the Gramian to lmi or auto, or use BT."
            )
        return [Recipe(method)]
    is_optional = gramian == "auto" and not traits.adds_input_terms
    cap = settings.lmi_max_order or (affordable_lmi_order(couplings) if is_optional else _LMI_CAP)
    lmi = Recipe(method, Hankel(cap, settings.lmi_objective, settings.lmi_solver))
    return [Recipe(method), lmi] if is_optional else [lmi]


def choices_in(system: BilinearSystem, settings: Settings) -> Choices:
    """Return the choices that the settings spell out. An open one is γ = 1 and order 1."""
    choices = {}
    for name in subsystems_of(system):
        recipe = Recipe(settings.x0_method)
        if name == "B":
            recipe = b_recipes(settings, sum(system.bilinear_inputs))[0]
        frame = given_frames(settings)[name]
        frame = frame or papers_frame(given_gammas(settings)[name] or 1.0, system.m)
        choices[name] = Choice(recipe, frame, given_orders(settings)[name] or 1)
    return choices


def spelled_out(settings: Settings, choices: Choices, *, as_frames: bool) -> Settings:
    """Return the settings that give these choices without any search."""
    changes: dict[str, object] = {}
    for name, choice in choices.items():
        prefix = name.lower()
        changes[f"{prefix}_order"] = choice.order
        changes[f"{prefix}_frame"] = choice.frame if as_frames else None
        changes[f"{prefix}_gamma"] = None if as_frames else choice.frame.gamma[0]
    if b := choices.get("B"):
        cap = b.recipe.hankel.cap if b.recipe.hankel else 0
        changes["b_gramian"] = "lmi" if cap else "lyapunov"
        changes["lmi_max_order"] = cap or settings.lmi_max_order
    return replace(settings, **changes)  # type: ignore[arg-type]
