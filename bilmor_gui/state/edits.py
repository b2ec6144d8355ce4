"""The choices that follow from a click on a result, or from a loaded profile."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, count, cycle
from typing import TYPE_CHECKING

from bilmor_gui import text
from bilmor_gui.state.choices import Choices, setting_name
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import KEPT_COLOURS, Outcome
from bilmor_gui.state.scenarios import changed, holding_range, with_inputs
from numerics import InputError
from numerics.common.figures import rounded_up
from numerics.problem.reductors import CORNER_PROOFS
from numerics.problem.settings import Part, Subsystem

if TYPE_CHECKING:
    from numerics import StudyPoint
    from numerics.results.result import Advice
    from numerics.signals import Signal


def with_order(project: OpenProject, part: Part, order: int) -> Choices:
    """Return the choices with one subsystem's order, or both, set. The other is held."""
    orders = _held_orders(project)
    if part != "total":
        orders[setting_name(part, "order")] = order
    else:
        for name, rom in project.roms.items():
            orders[setting_name(name, "order")] = min(order, len(rom.hsv) or order)
    return project.choices.with_settings(**orders)


def with_gammas_of(project: OpenProject, points: Mapping[Subsystem, StudyPoint]) -> Choices:
    """Return the choices at these points of the γ study, with its orders and Gramian."""
    pins = {
        setting_name(name, "frame" if point.frame else "gamma"): point.frame or point.gamma
        for name, point in points.items()
    }
    choices = project.choices.with_settings(**_held_orders(project), **pins)
    return replace(choices, tuning=project.choices.tuning)


def following(project: OpenProject, advice: Advice) -> Choices:
    """Return the choices with the changes that the advice makes."""
    assert project.reduced is not None
    given, advised = vars(project.reduced.result.settings), vars(advice.settings)
    changes = {name: value for name, value in advised.items() if value != given[name]}
    return project.choices.with_settings(**changes).afresh()


def with_samples(project: OpenProject, inputs: Sequence[int], signals: Sequence[Signal]) -> Choices:
    """Return the choices with these inputs driven by samples: one for each, or one for all."""
    from numerics import Samples

    choices = project.choices
    old, blanks = choices.shown_scenario, choices.blanks
    assert old is not None
    samples = [each for each in signals if isinstance(each, Samples)]
    if len(signals) not in (1, len(inputs)):
        others = f", or {len(inputs)}" if len(inputs) > 1 else ""
        raise InputError(f"The file has {len(signals)} signals beside its times; give 1{others}.")
    is_kept = blanks.is_horizon_typed and all(old.horizon <= u.longest_horizon for u in samples)
    horizon = old.horizon if is_kept else min(float(u.times[-1]) for u in samples)
    new = with_inputs(old, dict(zip(inputs, cycle(signals))), horizon=horizon)
    if blanks.parameters:  # The ranges that are still open become those that the profile takes.
        box = list(holding_range(new))
        for k in blanks.parameters.intersection(inputs):
            low, high = new.inputs[k].extremes()
            box[k] = (-rounded_up(-low, 2), rounded_up(high, 2))
        new = changed(new, range=box)
    return choices.showing(new, blanks.after_signals(inputs).after_horizon(is_typed=is_kept))


def by_papers_method(project: OpenProject) -> Choices:
    """Return the choices that give the paper's two balanced ROMs in the place of another kind."""
    choices, known = project.choices, project.answer_with("bound")
    if known and known.reductor.uses("b_gamma"):
        return choices.taking(known.result)
    changes: dict[str, object] = {"goal": "auto"}
    if project.criterion.is_peak:
        changes |= {"joint": False, "joint_method": "auto", "proof": "auto"}
        changes |= dict.fromkeys(("joint_order", "peak_tolerance", "field_tolerance"))
    elif choices.settings.goal != "measured" and not choices.is_for_all_time:
        changes["proof"] = "paper"  # The search has found no frame that serves.
    elif choices.settings.proof in CORNER_PROOFS:
        changes["proof"] = "auto"
    chosen = frozenset[Subsystem](("x0", "B"))
    choices = replace(choices.with_settings(**changes).afresh(), chosen_methods=chosen)
    if choices.scenario and choices.scenario.v0_range:  # The paper's bound holds for any v0.
        choices = replace(choices, scenario=changed(choices.scenario, v0_range=None))
    return choices


def as_kept(project: OpenProject, answer: Outcome) -> Outcome:
    """Return the answer under a name that is free, in the colour that is used least."""
    others, recipe = project.choices.kept, answer.label
    names = [recipe]
    if gammas := text.gammas(answer.result.rom):
        names.append(f"{recipe}, {gammas}")
    numbered, taken = (f"{recipe} ({k})" for k in count(2)), {each.name for each in others}
    name = next(name for name in chain(names, numbered) if name not in taken)
    colour = min(KEPT_COLOURS, key=[each.colour for each in others].count)
    return replace(answer, name=name, colour=colour)


def _held_orders(project: OpenProject) -> dict[str, int]:
    """Return the settings that fix each order: at the typed one, or else at the present ROM's."""
    orders = {setting_name(name, "order"): rom.order for name, rom in project.roms.items()}
    return {name: getattr(project.choices.settings, name) or orders[name] for name in orders}
