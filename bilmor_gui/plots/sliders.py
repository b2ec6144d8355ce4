"""A slider for each bilinear input, which freezes it at a value of its range."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QSlider, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import scrolling, vbox
from bilmor_gui.look.widgets import describe, label

_STEPS = 100
_COLUMN_LINES = 18
_ROWS_SEEN = 2


class FrozenInputs(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.sliders: dict[int, QSlider] = {}
        self.values: dict[int, QLabel] = {}
        self.gain = label(role="muted", wrap=True)
        self._columns = 0
        self._area = scrolling(QWidget())
        self.setLayout(vbox(self._area, self.gain, spacing=2, margins=(12, 4, 12, 2)))

    def refresh(self, gain: str) -> None:
        project = self._document.project
        inputs = [k for k, on in enumerate(project.system.bilinear_inputs) if on]
        columns = max(self.width() // (_COLUMN_LINES * self.fontMetrics().height()), 1)
        if (inputs, columns) != (list(self.sliders), self._columns):
            self._columns = columns
            self._build(inputs)
        self._area.setVisible(bool(inputs))
        self.gain.setText(gain)
        frozen = project.frozen_inputs if project.reduced else (0.0,) * project.system.m
        for k, slider in self.sliders.items():
            name = project.input_names[k]
            self.values[k].setText(f"{text.shortened(name, 14)} = {text.number(frozen[k])}")
            slider.setAccessibleName(f"Frozen value of {name}")
            with QSignalBlocker(slider):
                slider.setValue(round(_STEPS * project.sliders.get(k, 0.5)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._document.opened:
            self.refresh(self.gain.text())

    def _build(self, inputs: list[int]) -> None:
        content, line = QWidget(), self.fontMetrics().height()
        grid = QGridLayout(content)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        self.sliders, self.values = {}, {}
        for place, k in enumerate(inputs):
            self.sliders[k] = slider = QSlider(Qt.Orientation.Horizontal)
            slider.setMaximum(_STEPS)
            describe(slider, "Frozen value", hints.FREQUENCY)
            slider.valueChanged.connect(partial(self._move, k))
            self.values[k] = label(hint=hints.FREQUENCY)
            self.values[k].setMinimumWidth(8 * line)
            self.values[k].setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            row, column = divmod(place, self._columns)
            grid.addWidget(self.values[k], row, 2 * column)
            grid.addWidget(slider, row, 2 * column + 1)
        self._area.setWidget(content)
        self._area.setFixedHeight(min(grid.rowCount(), _ROWS_SEEN) * (line + 3))

    def _move(self, k: int, step: int) -> None:
        self._document.move_slider(k, step / _STEPS)
