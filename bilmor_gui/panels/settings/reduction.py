"""The tolerance, and each subsystem's order and method."""

from functools import partial

from PySide6.QtWidgets import QAbstractSpinBox, QSizePolicy, QSpinBox, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field, WindowKeys
from bilmor_gui.look.widgets import Choice, describe, form_row, label, row_label, switch, vbox
from bilmor_gui.state.choices import SUBSYSTEMS, setting_name
from bilmor_gui.state.edits import with_order
from bilmor_gui.state.tuning import uses_gramians
from numerics.problem.settings import Subsystem

_METHODS = {"bt": "BT", "spa": "SPA", "birka": "BIRKA"}


class OrderBox(QSpinBox):
    """Steps stop at the numerical rank. A larger order can be typed, and then gets its message."""

    def __init__(self) -> None:
        super().__init__(maximum=99_999)
        self.setSpecialValueText("–")
        self.setKeyboardTracking(False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.rank = self.maximum()
        WindowKeys(self, self.lineEdit())

    def stepBy(self, steps: int) -> None:
        super().stepBy(max(1, min(self.value() + steps, self.rank)) - self.value())

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabledFlag:
        flag = QAbstractSpinBox.StepEnabledFlag
        up = flag.StepUpEnabled if self.value() < self.rank else flag.StepNone
        return up | (flag.StepDownEnabled if self.value() > 1 else flag.StepNone)

    def show_value(self, order: int) -> None:
        if order != self.value():
            self.blockSignals(True)
            self.setValue(order)
            self.blockSignals(False)


class SubsystemControls(QWidget):
    def __init__(self, document: Document, name: Subsystem) -> None:
        super().__init__()
        self._document, self._name = document, name
        self.title = row_label("", hints.SUBSYSTEMS)
        self.order = OrderBox()
        describe(self.order, f"{name} order", hints.ORDER)
        self.order.valueChanged.connect(self._set_order)
        self.auto_order = switch("auto", self._automate, hints.ORDER, f"Automatic {name} order")
        self.method = Choice(f"{name} method", _METHODS, partial(self._set, "method"), hints.METHOD)
        self.setLayout(form_row(self.title, self.order, self.auto_order, self.method))

    def refresh(self) -> None:
        project, name = self._document.project, self._name
        settings, rom = project.choices.settings, project.roms.get(name)
        order = getattr(settings, setting_name(name, "order"))
        self.title.setText(f"{name} order" if len(project.subsystems) > 1 else "Order")
        self.order.rank = len(rom.hsv) if rom else self.order.maximum()
        self.order.show_value(order or (rom.order if rom else 0))
        self.auto_order.setChecked(order is None)
        self.method.show_value(getattr(settings, setting_name(name, "method")))
        self.method.setVisible(not project.answer or uses_gramians(project.answer.result.resolved))

    def _set(self, what: str, value: object) -> None:
        self._document.change_settings(**{setting_name(self._name, what): value})
        self.refresh()

    def _set_order(self, order: int) -> None:
        if order:
            self._document.edit(with_order(self._document.project, self._name, order))
        else:
            self._set("order", None)

    def _automate(self, automatic: bool) -> None:
        self._set("order", None if automatic else self.order.value() or 1)


class ReductionPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.tolerance = Field(document, "Tolerance", self._set_tolerance, hints.TOLERANCE)
        self.subsystems = {name: SubsystemControls(document, name) for name in SUBSYSTEMS}
        layout = vbox(self, spacing=4)
        layout.addWidget(label("ACCURACY", role="heading"))
        layout.addLayout(form_row(row_label("Tolerance", hints.TOLERANCE), self.tolerance))
        for controls in self.subsystems.values():
            layout.addWidget(controls)

    def refresh(self) -> None:
        project = self._document.project
        in_use = False
        for name, controls in self.subsystems.items():
            controls.setVisible(name in project.subsystems)
            controls.refresh()
            in_use |= name in project.subsystems and controls.auto_order.isChecked()
        tolerance = project.choices.settings.tolerance
        self.tolerance.show_value(text.percent(tolerance, 6) if in_use else "")
        self.tolerance.setPlaceholderText("set by the orders")

    def _set_tolerance(self, words: str) -> None:
        tolerance = text.read_number(words.removesuffix("%"), "The tolerance")
        tolerance /= 100 if words.endswith("%") else 1
        self._document.change_settings(tolerance=tolerance, x0_order=None, b_order=None)
