"""Asks for an X0."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QGridLayout, QRadioButton, QWidget

from bilmor_gui import text
from bilmor_gui.dialogs.base import Dialog, FileChooser
from bilmor_gui.look.widgets import label, line_edit
from bilmor_gui.state.open_project import OpenProject
from numerics import InputError

if TYPE_CHECKING:
    from numerics import InitialState

_KINDS = {
    "constant": "The same &value in every state",
    "steady": "The &steady state for u =",
    "file": "A variable from a &file",
    "none": "&None: the system starts at rest",
}


class InitialStateDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        project: OpenProject,
        chooser: FileChooser,
        state: InitialState | None,
        problem: str,
        then: Callable[[InitialState | None], object],
    ) -> None:
        super().__init__(parent, "Initial State", "Reduce Again")
        self._chooser, self._then = chooser, then
        rows = f"Needed if several have {project.system.n} rows."
        self.kinds = {kind: QRadioButton(words) for kind, words in _KINDS.items()}
        self.kinds[state.kind if state else "constant"].setChecked(True)
        self.kinds["none"].setEnabled(project.source.initial_state is not None)
        self.inputs = line_edit("Constant inputs", "One number for all inputs, or one for each.")
        self.inputs.setText(", ".join(map(text.exact, (state and state.inputs) or [1])))
        self.path = line_edit("File", placeholder="file")
        self.variable = line_edit("Variable", rows, placeholder="variable")
        if state:
            self.path.setText(state.path)
            self.variable.setText(state.variable)
        self.problem = label(problem, role="error", wrap=True)
        for kind, field in (("steady", self.inputs), ("file", self.path), ("file", self.variable)):
            field.textEdited.connect(self.kinds[kind].click)

        grid = QGridLayout()
        for row, choice in enumerate(self.kinds.values()):
            grid.addWidget(choice, row, 0)
        grid.addWidget(self.inputs, 1, 1, 1, 3)
        grid.addWidget(self.path, 2, 1)
        grid.addWidget(chooser.browse_button("A File with X0", self.path), 2, 2)
        grid.addWidget(self.variable, 2, 3)
        grid.setColumnStretch(1, 3)
        grid.setColumnStretch(3, 1)
        introduction = label("The system starts at x(0) = X0·v0. Choose X0; v0 scales it.")
        losses = label(" ".join(_losses(project)), role="warning", wrap=True)
        self.add(introduction, grid, losses, self.problem)
        self.setMinimumWidth(42 * self.line)

    def accept(self) -> None:
        try:
            state = self._state()
        except InputError as error:
            self.problem.setText(str(error))
        else:
            super().accept()
            self._then(state)

    def _state(self) -> InitialState | None:
        from numerics import InitialState

        if self.kinds["steady"].isChecked():
            return InitialState("steady", tuple(text.read_numbers(self.inputs.text(), "u")))
        if self.kinds["file"].isChecked():
            if not (typed := self.path.text().strip()):
                raise InputError("Name the file that holds X0.")
            path = str(self._chooser.folder / typed)
            return InitialState("file", path=path, variable=self.variable.text().strip())
        return InitialState("constant") if self.kinds["constant"].isChecked() else None


def _losses(project: OpenProject) -> Iterator[str]:
    if project.system.q and project.source.initial_state is None:
        yield "This replaces the system's own X0."
    if project.choices.kept:
        yield "The kept ROMs are dropped."
