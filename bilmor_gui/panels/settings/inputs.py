"""u(t) and its range: one row for all inputs, or a row for each."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import scrolling, vbox
from bilmor_gui.look.widgets import label, row_label

_ROWS_SEEN = 4
Apply = Callable[[Sequence[int], str], object]
"""A function of the inputs that a row stands for, and of what was typed."""


class InputRow:
    def __init__(
        self, document: Document, inputs: Sequence[int], set_input: Apply, set_range: Apply
    ) -> None:
        self.inputs = inputs
        self.name = row_label("", hints.INPUT)
        self.signal = Field(document, "Input u(t)", partial(set_input, inputs), hints.INPUT)
        self.range = Field(document, "Range", partial(set_range, inputs), hints.RANGE, "LO:HI")
        between = label("in", hint=hints.RANGE)
        self.widgets: tuple[QWidget, ...] = (self.name, self.signal, between, self.range)


class InputRows(QWidget):
    chosen = Signal()

    def __init__(
        self, document: Document, set_input: Apply, set_range: Apply, predecessor: QWidget
    ) -> None:
        super().__init__()
        self._predecessor = predecessor
        """The widget that the Tab key comes from."""
        self._document, self._set_input, self._set_range = document, set_input, set_range
        self.rows: list[InputRow] = []
        self.selected: Sequence[int] = ()
        """The inputs of the row that had the focus last: presets and the preview are for them."""
        self._grid = QGridLayout(rows := QWidget())
        self._area = scrolling(rows)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setLayout(vbox(self._area))
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 5)
        self._grid.setColumnStretch(3, 3)

    def refresh(self, *, together: bool) -> None:
        project = self._document.project
        m, choices = project.system.m, project.choices
        groups = [range(m)] if together else [range(k, k + 1) for k in range(m)]
        if groups != [row.inputs for row in self.rows]:
            self._build(groups)
        shown, box = choices.shown_scenario, choices.range
        for row in self.rows:
            k = row.inputs[0]
            name = project.input_names[k]
            if len(row.inputs) > 1 or project.input_names == ("u1",):
                name = "u(t)"
            row.name.setText(text.shortened(name, 12))
            row.signal.setAccessibleName(f"Input {name}")
            row.range.setAccessibleName(f"Range of {name}")
            row.name.setToolTip(text.tooltip(f"{name} {project.input_units[k]}".strip()))
            is_set = k not in choices.blanks.parameters
            row.signal.show_value(text.signal(shown.inputs[k]) if shown and is_set else "")
            row.range.show_value(text.interval(box[k]) if box and is_set else "")
            row.range.setEnabled(choices.trial is None)

    def _build(self, groups: Sequence[Sequence[int]]) -> None:
        for row in self.rows:
            for widget in row.widgets:
                widget.blockSignals(True)
                widget.hide()
                widget.deleteLater()
        self.rows = [InputRow(self._document, g, self._set_input, self._set_range) for g in groups]
        self.selected = groups[0]
        # Half a row shows that there are more, and the subsystems' controls stay in view.
        seen = len(groups) if len(groups) <= _ROWS_SEEN else _ROWS_SEEN + 0.5
        self._area.setFixedHeight(round(seen * (self.rows[0].signal.sizeHint().height() + 4)) - 4)
        before = self._predecessor
        for place, row in enumerate(self.rows):
            for column, widget in enumerate(row.widgets):
                self._grid.addWidget(widget, place, column)
                widget.show()
            for field in (row.signal, row.range):
                field.entered.connect(partial(self._select, row.inputs))
                QWidget.setTabOrder(before, field)
                before = field

    def _select(self, inputs: Sequence[int]) -> None:
        self.selected = inputs
        self.chosen.emit()
