"""The form for an example's parameters."""

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from bilmor_gui import text
from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.look.layouts import vbox
from bilmor_gui.look.widgets import label, line_edit
from numerics import InputError
from numerics.examples import Generator


class GeneratorDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        generator: Generator,
        values: Mapping[str, float],
        generate: Callable[[dict[str, float]], object],
    ) -> None:
        super().__init__(parent, generator.title, "Generate")
        self._generator, self._generate = generator, generate
        self.fields: dict[str, QLineEdit] = {}
        self.problem = label(role="error", wrap=True)
        form = QFormLayout(verticalSpacing=8)
        for parameter in generator.parameters:
            value = text.exact(values.get(parameter.name, parameter.default))
            field = line_edit(parameter.label, parameter.help, words=value)
            self.fields[parameter.name] = field
            limits = f"From {text.exact(parameter.minimum)} to {text.exact(parameter.maximum)}."
            explanation = label(f"{parameter.help} {limits}", role="muted", wrap=True)
            form.addRow(parameter.label, vbox(field, explanation, spacing=1))
        self.add(label(generator.summary, wrap=True), form, self.problem)
        self.setMinimumWidth(40 * self.line)
        next(iter(self.fields.values())).setFocus()

    def accept(self) -> None:
        values = {}
        for parameter in self._generator.parameters:
            field = self.fields[parameter.name]
            try:
                value = text.read_number(field.text(), parameter.label, positive=False)
                values[parameter.name] = parameter.checked(value)
            except InputError as error:
                self.problem.setText(str(error))
                field.setFocus()
                return
        super().accept()
        self._generate(values)
