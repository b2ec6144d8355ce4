"""The paper's studies: bound and error against the order, and against γ."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.plots.chart import Axis, Chart, Curve, accuracy_curve, star
from bilmor_gui.plots.pages.page import PartsPage
from bilmor_gui.state.edits import with_gammas_of, with_order
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Variable
from numerics.problem.methods import METHODS, method_title
from numerics.problem.settings import Part, Subsystem

if TYPE_CHECKING:
    from numerics import ReducedModel, StudyPoint

# A colour and a symbol for each balanced method. Any other ROM has the default.
_METHOD_STYLES = dict(zip(METHODS, cycle([(0, "o"), (1, "s"), (2, "t1"), (3, "t"), (5, "p")])))


def _by_method(points: list[StudyPoint], variable: Variable) -> dict[str, list[StudyPoint]]:
    """Return each method's points, or all under "" if each is the best of several methods."""
    methods = dict.fromkeys(point.method for point in points)
    places = {getattr(point, variable) for point in points}
    if len(methods) > 1 and len(places) == len(points):
        return {"": points}
    return {method: [p for p in points if p.method == method] for method in methods}


class StudyPage(PartsPage):
    needs: Variable
    waiting = "Running the study…"
    first_part = None

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.relative = self.add_switch("Relative", "Divide by ‖y‖, the output's L2 norm.")

    def charts(self) -> list[Chart]:
        project = self.document.project
        if not (project.reduced and any(map(self.points, self.parts()))):
            return []
        shown = project.judged(project.reduced, project.reduced.result.scenario)
        return [self._chart(part, shown or project.reduced) for part in self.parts()]

    def is_finished(self) -> bool:
        return self.document.project.study(self.needs) is not None

    def points(self, part: Part) -> list[StudyPoint]:
        study = self.document.project.study(self.needs)
        found = study.points if study else self.document.agenda.partial_results(self.needs)
        return sorted((p for p in found if p.part == part), key=lambda p: getattr(p, self.needs))

    def axis(self, part: Part) -> Axis:
        raise NotImplementedError

    def place(self, rom: ReducedModel, name: Subsystem) -> float | None:
        """Return where a ROM's subsystem lies on the horizontal axis, or None if not on it."""
        raise NotImplementedError

    def held(self, part: Part, shown: Outcome) -> str:
        """Return what the study does not vary, for its title."""
        raise NotImplementedError

    def _chart(self, part: Part, shown: Outcome) -> Chart:
        points, is_relative = self.points(part), self.relative.isChecked()
        norm = next((point.norm for point in points if point.norm > 0), 1.0)
        scale = norm if is_relative else 1.0
        curves = (*self._curves(points), *self._markers(part, shown))
        label = "‖y − ỹ‖ / ‖y‖" if is_relative else "‖y − ỹ‖"
        return Chart(
            title=", ".join(filter(None, [self.part_title(part), self.held(part, shown)])),
            x=self.axis(part),
            y=Axis(label, log=True, limits=(0, 1e3 * norm / scale)),
            curves=tuple(replace(curve, y=curve.y / scale) for curve in curves),
        )

    def _curves(self, points: list[StudyPoint]) -> list[Curve]:
        """Return each method's bound and error, and the simulation's accuracy."""
        curves: list[Curve] = []
        variable = self.needs
        for method, own in _by_method(points, variable).items():
            rows = [(getattr(p, variable), p.bound, p.error) for p in own]
            x, bound, error = np.array(rows).T
            colour, symbol = _METHOD_STYLES.get(method, (4, "d"))
            name = method_title(method) if method else "best ROM's"
            if method == "spa" and curves and np.array_equal(curves[0].y, bound):
                curves[0] = replace(curves[0], name="BT and SPA bound")
            elif np.isfinite(bound).any():
                curves.append(Curve(f"{name} bound", x, bound, colour, "solid", symbol, True))
            curves.append(Curve(f"{name} error", x, error, colour, "dash", symbol))
        if accuracies := {getattr(p, variable): p.floor for p in points if p.floor > 0}:
            x, accuracy = np.array(list(accuracies.items())).T
            curves.append(accuracy_curve(x, accuracy, curves))
        return curves

    def _markers(self, part: Part, shown: Outcome) -> Iterator[Curve]:
        """Yield a star at the bound of the present ROM, and of each kept one."""
        for outcome in self.compared(shown):
            rom = outcome.result.rom
            if part != "total" and part in rom.subsystems and (x := self.place(rom, part)):
                yield star(outcome.label, x, outcome.result.bound.of(part), outcome.colour)


class OrderPage(StudyPage):
    title = "Error vs Order"
    hint = "Click to adopt an order."
    needs = "order"

    def axis(self, part: Part) -> Axis:
        is_split = part == "total" and len(self.document.project.roms) > 1
        return Axis("order of each subsystem" if is_split else "order", whole=True)

    def place(self, rom: ReducedModel, name: Subsystem) -> float | None:
        return rom.subsystems[name].order

    def held(self, part: Part, shown: Outcome) -> str:
        rom = shown.result.rom
        return text.gammas(rom) if part == "total" else text.gammas(rom, part)

    def clicked(self, k: int, x: float, y: float) -> None:
        part = self.parts()[k]
        if points := self.points(part):
            nearest = min(points, key=lambda point: abs(point.order - x))
            self.document.edit(with_order(self.document.project, part, nearest.order))


class GammaPage(StudyPage):
    title = "Error vs γ"
    hint = "Click to adopt a γ."
    needs = "gamma"

    def applies(self) -> bool:
        return self.document.project.has_gamma and self.document.project.uses("b_gamma")

    def axis(self, part: Part) -> Axis:
        return Axis("γ of each subsystem" if part == "total" else "γ", log=True)

    def place(self, rom: ReducedModel, name: Subsystem) -> float | None:
        has_order = any(point.order == rom.subsystems[name].order for point in self.points(name))
        return max(text.gamma_values(rom, name), default=None) if has_order else None

    def held(self, part: Part, shown: Outcome) -> str:
        roms = shown.result.rom.subsystems.items()
        orders = (str(rom.order) for name, rom in roms if part in (name, "total"))
        return f"order {' + '.join(orders)}"

    def clicked(self, k: int, x: float, y: float) -> None:
        project, part = self.document.project, self.parts()[k]
        nearest: dict[Subsystem, StudyPoint] = {}
        for name in project.roms:
            points = [point for point in self.points(name) if not point.note]
            if points and part in (name, "total"):
                nearest[name] = min(points, key=lambda point: abs(math.log(point.gamma / x)))
        if nearest:
            self.document.edit(with_gammas_of(project, nearest))
