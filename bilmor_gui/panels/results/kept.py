"""The table of kept ROMs, with the present one under them."""

import math
from collections.abc import Iterable
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QTableWidgetItem, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import theme
from bilmor_gui.look.layouts import SPACE, Stretch, add_to, vbox
from bilmor_gui.look.widgets import button, fill_table, label, table
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.tuning import Tuning
from numerics.evidence.wording import figure, useful_claims

_HEADER = (
    "Name",
    "States",
    "Methods",
    "γ",
    "Proved ‖y − ỹ‖",
    "Proved error",
    "Simulated",
    "Worst measured",
)
_METHODS = _HEADER.index("Methods")
_KEPT_FLAGS = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable


class KeptPanel(QWidget):
    export_wanted = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._kept_count = 0
        self.table = table("Kept ROMs", "Double-click a name to change it.", _HEADER, editable=0)
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        header.setMinimumSectionSize(5 * self.fontMetrics().height())
        header.setStretchLastSection(True)
        self.table.itemChanged.connect(self._rename)
        self.table.itemSelectionChanged.connect(self._enable_buttons)
        self.scope = label(role="muted", wrap=True)
        self.export = button("Export…", lambda: self.export_wanted.emit(self._selected()))
        self.restore = button("Use Its Settings", self._restore)
        self.remove = button("Remove", self._remove, hint="Ctrl+Z brings it back.")

        buttons = vbox(self.export, self.restore, self.remove, SPACE)
        add_to(QHBoxLayout(self), Stretch(vbox(self.table, self.scope)), buttons)

    def refresh(self) -> None:
        project = self._document.project
        kept, present = project.kept, project.outcome
        listed = list(kept)
        if kept and present and not any(map(present.has_rom_of, kept)):
            listed.append(replace(present, name=f"{present.label} (present)"))
        rows = [_cells(project, outcome) for outcome in listed]
        fill_table(self.table, rows)
        for column in range(len(_HEADER)):
            is_empty = all(row[column] == "–" for row in rows)
            is_in_names = column == _METHODS and all(row[column] in row[0] for row in rows)
            self.table.setColumnHidden(column, is_empty or is_in_names)
        with QSignalBlocker(self.table):
            for row, outcome in enumerate(listed):
                self._style_row(row, outcome, is_kept=row < len(kept))
        if len(kept) > self._kept_count:
            self.table.selectRow(len(kept) - 1)
        self._kept_count = len(kept)
        self._enable_buttons()
        scenarios = {outcome.result.scenario for outcome in kept}
        if len(scenarios) == 1:
            self.scope.setText(f"All for {text.shortened(text.scenario(scenarios.pop()), 120)}.")
        else:
            self.scope.setText("Not all are for the same input yet.")

    def _style_row(self, row: int, outcome: Outcome, *, is_kept: bool) -> None:
        """Mark a row with its curves' colour. Only a kept ROM can be selected and renamed."""
        flags = _KEPT_FLAGS if is_kept else Qt.ItemFlag.ItemIsEnabled
        name, *figures = filter(None, (self.table.item(row, k) for k in range(len(_HEADER))))
        for item in figures:
            item.setFlags(flags)
        name.setFlags(flags | Qt.ItemFlag.ItemIsEditable if is_kept else flags)
        colour = QColor(theme.colours().of_series(outcome.colour))
        name.setData(Qt.ItemDataRole.DecorationRole, colour)
        name.setToolTip(text.tooltip("\n".join([outcome.name, *outcome.result.warnings])))

    def _selected(self) -> Outcome:
        return self._document.choices.kept[self.table.selectedIndexes()[0].row()]

    def _enable_buttons(self) -> None:
        for each in (self.export, self.restore, self.remove):
            each.setEnabled(bool(self.table.selectedIndexes()))

    def _set_kept(self, kept: Iterable[Outcome]) -> None:
        self._document.edit(replace(self._document.choices, kept=tuple(kept)))

    def _rename(self, item: QTableWidgetItem) -> None:
        kept = list(self._document.choices.kept)
        kept[item.row()] = replace(kept[item.row()], name=item.text().strip() or "ROM")
        self._set_kept(kept)

    def _restore(self) -> None:
        settings = self._selected().result.resolved
        self._document.edit(replace(self._document.choices, settings=settings, tuning=Tuning()))

    def _remove(self) -> None:
        selected = self._selected()
        self._set_kept(each for each in self._document.choices.kept if each is not selected)


def _cells(project: OpenProject, outcome: Outcome) -> tuple[str, ...]:
    result, evidence = outcome.result, project.evidence(outcome)
    figures = {claim.kind: figure(claim, evidence) for claim in reversed(useful_claims(evidence))}
    return (
        outcome.name,
        str(evidence.order),
        evidence.recipe,
        text.gammas(result.rom).removeprefix("γ = ") or "–",
        text.upper(result.bound.total) if math.isfinite(result.bound.total) else "–",
        figures.get("proved", "–"),
        outcome.simulated_error(project.output_units) if outcome.comparison else "…",
        figures.get("measured", "–"),
    )
