"""What a tab of the plot area must say about itself, and what several tabs share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.jobs.steps import Kind
from bilmor_gui.look.widgets import Choice, switch
from bilmor_gui.plots.chart import Chart
from bilmor_gui.state.outcome import Outcome
from numerics.problem.settings import Part


class Page(QObject):
    title = ""
    hint = "Scroll to zoom, drag to pan."
    needs: Kind = "reduction"
    """The kind of step whose result the page shows."""
    waiting = "Reducing…"

    changed = Signal()
    """One of its own controls was used."""
    response_wanted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.controls: list[QWidget] = []
        """The controls stand above the plots."""
        self.footer: QWidget | None = None

    def applies(self) -> bool:
        """Return whether the tab is offered for the present system and ROM."""
        return True

    def fit_to_system(self) -> None:
        """Reset the controls, since another system was opened."""

    def follow(self, other: Page) -> None:
        """Take over the choices that were just made on another tab."""

    def refresh(self) -> None:
        """Bring the controls up to date."""

    def charts(self) -> list[Chart]:
        """Return the charts, finished or not, or none if nothing is known yet."""
        raise NotImplementedError

    def is_finished(self) -> bool:
        """Return whether the charts, if any, are whole."""
        return True

    def clicked(self, k: int, x: float, y: float) -> None:
        """Act on a click at this place of the k-th chart, in the units of its axes."""

    def order_moved(self, k: int, order: int, merge: bool) -> None:
        """Take the order that the k-th chart's line was moved to."""

    def compared(self, shown: Outcome) -> list[Outcome]:
        """Return the present ROM, under its own name and colour if it is kept, and the others."""
        scenario = shown.result.scenario
        kept = [each for each in self.document.project.kept if each.result.scenario == scenario]
        same = next((each for each in kept if each.has_rom_of(shown) and each.comparison), shown)
        return [same, *(each for each in kept if not each.has_rom_of(shown))]

    def part_title(self, part: Part) -> str:
        is_whole = part == "total" or len(self.document.project.roms) == 1
        return "Whole system" if is_whole else text.PART_NAMES[part]

    def add_choice(self, name: str, options: Mapping[Any, str], hint: str = "") -> Choice:
        choice = Choice(name, options, lambda _: self.changed.emit(), hint)
        self.controls.append(choice)
        return choice

    def add_switch(self, name: str, hint: str) -> QCheckBox:
        box = switch(name, lambda _: self.changed.emit(), hint)
        self.controls.append(box)
        return box


class PartsPage(Page):
    """Shows the sum of the subsystems, one of them, or both side by side."""

    first_part: Part | None = "total"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        parts = {name: text.PART_NAMES[name] for name in ("total", "x0", "B")}
        self.part = self.add_choice("Part of the output", {**parts, None: "Side by side"})
        self.part.show_value(self.first_part)

    def refresh(self) -> None:
        self.part.setVisible(len(self.document.project.subsystems) > 1)

    def parts(self) -> list[Part]:
        roms = self.document.project.roms
        if "joint" in roms:
            return ["total"]
        return [*roms] if self.part.value is None or len(roms) == 1 else [self.part.value]
