"""Names the inputs and the outputs."""

from dataclasses import replace

from PySide6.QtWidgets import QHBoxLayout, QPlainTextEdit, QWidget

from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.document import Document
from bilmor_gui.look.widgets import describe, label, vbox
from numerics import InputError
from numerics.model.names import checked_names


class NamesDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Names of Inputs and Outputs", "Apply")
        self._document, self._project = document, document.project
        self.inputs, self.outputs = QPlainTextEdit(), QPlainTextEdit()
        self.problem = label(role="error", wrap=True)
        columns = QHBoxLayout()
        for title, box, names in (
            ("Inputs", self.inputs, self._project.input_names),
            ("Outputs", self.outputs, self._project.output_names),
        ):
            box.setPlainText("\n".join(names))
            box.setTabChangesFocus(True)
            box.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
            describe(box, title)
            columns.addLayout(column := vbox(spacing=4))
            column.addWidget(label(f"{title} ({len(names)})", role="heading"))
            column.addWidget(box)
        self.body.addWidget(label("One on each line. They go into plots and exports.", wrap=True))
        self.body.addLayout(columns)
        self.body.addWidget(self.problem)
        self.resize(32 * self.line, 20 * self.line)

    def accept(self) -> None:
        system = self._project.system
        typed = [box.toPlainText().rstrip().splitlines() for box in (self.inputs, self.outputs)]
        try:
            inputs = checked_names("input", typed[0], system.m)
            outputs = checked_names("output", typed[1], system.p)
        except InputError as error:
            self.problem.setText(str(error))
            return
        super().accept()
        if self._document.project is self._project:
            choices = replace(self._project.choices, input_names=inputs, output_names=outputs)
            self._document.edit(choices)
