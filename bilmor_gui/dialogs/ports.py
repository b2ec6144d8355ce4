"""The table of inputs, with name, unit and range, and that of the outputs."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from bilmor_gui import text
from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import Stretch, form_row, hbox, vbox
from bilmor_gui.look.widgets import describe, heading, label, line_edit
from bilmor_gui.state import ports
from bilmor_gui.state.scenarios import starts_text
from bilmor_gui.state.tolerances import with_initial
from numerics import InputError

_HELP = (
    "The ROM serves every input within these ranges. Paste from a spreadsheet with Ctrl+V: "
    "a header line may name the columns, and one value fills all selected cells. From also "
    "takes both ends, as 0:150."
)


class Sheet(QTableWidget):
    """A table of text that copies, pastes and clears as a spreadsheet does."""

    refused = Signal(str)

    def __init__(self, name: str, rows: ports.Rows, titles: Sequence[str]) -> None:
        super().__init__(len(rows), len(rows[0]))
        describe(self, name)
        self.setHorizontalHeaderLabels(ports.COLUMNS[: self.columnCount()])
        self.setVerticalHeaderLabels(titles)
        self.setTabKeyNavigation(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setDefaultSectionSize(5 * self.fontMetrics().height())
        header.setSectionResizeMode(ports.NAME, header.ResizeMode.Stretch)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self._show(rows)
        self.setCurrentCell(0, 0)
        self.itemChanged.connect(self._spread)

    @property
    def rows(self) -> ports.Rows:
        columns, model = range(self.columnCount()), self.model()
        return [[model.index(k, j).data().strip() for j in columns] for k in range(self.rowCount())]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        cells = [(index.row(), index.column()) for index in self.selectedIndexes()] or [(0, 0)]
        if event.matches(QKeySequence.StandardKey.Paste):
            self._paste(QGuiApplication.clipboard().text(), cells)
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._paste("", cells)
        elif event.matches(QKeySequence.StandardKey.Copy):
            table = self.rows
            rows, columns = sorted({k for k, _ in cells}), sorted({j for _, j in cells})
            lines = ("\t".join(table[k][j] for j in columns) for k in rows)
            QGuiApplication.clipboard().setText("\n".join(lines))
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter goes on to the cell below."""
        super().closeEditor(editor, hint)
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            below = min(self.currentRow() + 1, self.rowCount() - 1)
            self.setCurrentCell(below, self.currentColumn())

    def _spread(self, item: QTableWidgetItem) -> None:
        """Give what was typed to the other selected cells of its column too."""
        rows, column = self.rows, item.column()
        for index in self.selectedIndexes() if item.isSelected() else ():
            if index.column() == column != ports.NAME:
                rows[index.row()][column] = item.text().strip()
        self._show(ports.split_ranges(rows))

    def _paste(self, words: str, cells: Sequence[tuple[int, int]]) -> None:
        try:
            self._show(ports.pasted(self.rows, words, cells))
            self.refused.emit("")
        except InputError as error:
            self.refused.emit(str(error))

    def _show(self, rows: ports.Rows) -> None:
        with QSignalBlocker(self):
            for k, row in enumerate(rows):
                for j, words in enumerate(row):
                    if item := self.item(k, j):
                        item.setText(words)
                    else:
                        self.setItem(k, j, QTableWidgetItem(words))


class PortsDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Inputs and Outputs", "Apply")
        self._document, self._project = document, document.project
        project, scenario = self._project, document.choices.scenario
        is_thermal = "ambient" in project.input_kinds
        films = project.system.model.quadratic_inputs
        kinds = [
            f"{k + 1} {'film coefficient' if films[k] and kind == 'parameter' else kind} "
            for k, kind in enumerate(project.input_kinds)
        ]
        self.inputs = Sheet("Inputs", ports.input_rows(project), kinds)
        self.outputs = Sheet("Outputs", ports.output_rows(project), [])
        example = "such as 25 °C, or 20:30 °C" if is_thermal else "such as 1, or 0:2"
        self.starts = line_edit("Initial v0", hints.V0, placeholder=example)
        self.problem = label(role="error", wrap=True)
        self._has_starts = bool(scenario and project.system.q)
        if scenario and not project.choices.blanks.v0:
            self.starts.setText(starts_text(scenario))
        self._old_starts = self.starts.text()

        for sheet in (self.inputs, self.outputs):
            sheet.refused.connect(self.problem.setText)
        has_ranges = scenario and scenario.range and not project.choices.blanks.parameters
        is_stored = project.stored_ranges and not has_ranges
        words = f"The ranges below are the file's. {_HELP}" if is_stored else _HELP
        inputs = vbox(heading("INPUTS"), self.inputs, spacing=4)
        outputs = vbox(heading("OUTPUTS"), self.outputs, spacing=4)
        columns = hbox(Stretch(inputs, 2), Stretch(outputs), spacing=12)
        self.add(label(words, wrap=True), Stretch(columns))
        if self._has_starts:
            title = "Initial temperature" if is_thermal else "Initial v0"
            self.add(form_row(label(title, hint=hints.V0), self.starts))
        self.add(self.problem)
        rows = min(max(project.system.m, project.system.p, 4), 16)
        self.resize(54 * self.line, rows * (self.line + 8) + 16 * self.line)
        self.inputs.setFocus()

    def accept(self) -> None:
        self.ok.setFocus()  # It ends the editing of a cell.
        try:
            choices = ports.with_ports(self._project, self.inputs.rows, self.outputs.rows)
            if self._has_starts and (self.starts.text() != self._old_starts or choices.blanks.v0):
                choices = replace(choices, trial=None)
                choices = with_initial(self._project, choices, self.starts.text().strip())
        except InputError as error:
            self.problem.setText(text.shortened(str(error), 300))
            return
        super().accept()
        if self._document.project is self._project:
            self._document.edit(choices)
