"""Small widgets that the panels and dialogs share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QWidget,
)

from bilmor_gui import text


def label(words: str = "", *, role: str = "", hint: str = "", wrap: bool = False) -> QLabel:
    """Return a label that never takes its text for markup."""
    made = QLabel(words, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if wrap:
        made.setMinimumWidth(1)  # Or one long word, such as a path, would widen the window.
    if role:
        made.setProperty("role", role)
    if hint:
        made.setToolTip(text.tooltip(hint))
    return made


def paragraph(role: str = "") -> QLabel:
    """Return a label that wraps, and whose text can be selected."""
    made = label(role=role, wrap=True)
    made.setAlignment(Qt.AlignmentFlag.AlignTop)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def heading(words: str, hint: str = "") -> QLabel:
    return label(words, role="heading", hint=hint)


def title_label(words: str, scale: float) -> QLabel:
    """Return a label in bold type of `scale` times the usual size."""
    made = label(words)
    font = made.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(True)
    made.setFont(font)
    return made


def line_edit(name: str, hint: str = "", *, words: str = "", placeholder: str = "") -> QLineEdit:
    made = QLineEdit(words, placeholderText=placeholder)
    describe(made, name, hint)
    return made


def say(place: QLabel, words: str) -> None:
    """Set a label's text, and hide it while there is none."""
    place.setText(words)
    place.setVisible(bool(words))


def row_label(words: str, hint: str) -> QLabel:
    """Return a label of one width in every section, so that the fields line up."""
    made = label(words, hint=hint)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance("Tolerance") + 2)
    return made


def button(
    words: str, clicked: Callable[[], object], *, hint: str = "", role: str = ""
) -> QPushButton:
    made = QPushButton(words, autoDefault=True)  # So that Enter presses it, as Space does.
    made.setProperty("role", role)
    made.clicked.connect(lambda: clicked())
    describe(made, words.replace("&", "").rstrip("…"), hint)
    return made


def switch(words: str, clicked: Callable[[bool], object], hint: str, name: str = "") -> QCheckBox:
    """Return a check box that reports only the user's own clicks."""
    made = QCheckBox(words)
    made.clicked.connect(lambda: clicked(made.isChecked()))
    describe(made, name or words, hint)
    return made


def describe(widget: QWidget, name: str, hint: str = "") -> None:
    """Give a control its name for screen readers, and its tooltip."""
    widget.setAccessibleName(name)
    if hint:
        widget.setAccessibleDescription(hint)
        widget.setToolTip(text.tooltip(hint))


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the theme's style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def menu_button(words: str, hint: str) -> QToolButton:
    made = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    made.setText(f"{words} ")  # Room for the arrow.
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    describe(made, words, hint)
    return made


def disclosure(words: str, hint: str, body: QWidget | None = None) -> QToolButton:
    """Return a button with an arrow, which unfolds `body`."""

    def unfold(unfolded: bool) -> None:
        if body:
            body.setVisible(unfolded)
        made.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)

    made = QToolButton(autoRaise=True)
    made.setText(words)
    made.setCheckable(True)
    made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    describe(made, words, hint)
    made.toggled.connect(unfold)
    unfold(False)
    return made


def table(name: str, hint: str, header: Sequence[str], editable: int) -> QTableWidget:
    """Return an empty table of plain text, in which one column can be edited."""
    made = QTableWidget(0, len(header))
    made.setShowGrid(False)
    made.setTabKeyNavigation(False)
    describe(made, name, hint)
    made.setProperty("editable", editable)
    made.setHorizontalHeaderLabels(list(header))
    made.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
    made.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
    made.verticalHeader().hide()
    made.verticalHeader().setDefaultSectionSize(made.fontMetrics().height() + 8)
    titles = made.horizontalHeader()
    titles.setSectionResizeMode(titles.ResizeMode.Stretch)
    titles.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    titles.setHighlightSections(False)
    return made


def fill_table(made: QTableWidget, rows: Sequence[Sequence[str]]) -> None:
    """Show these rows. Cells that stay the same are left alone, since one may be being edited."""
    with QSignalBlocker(made):
        made.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, words in enumerate(cells):
                item = made.item(row, column)
                if item is None:
                    made.setItem(row, column, item := QTableWidgetItem())
                    if column != made.property("editable"):
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                if item.text() != words:
                    item.setText(words)
                    item.setToolTip(text.tooltip(words))


class Choice(QComboBox):
    """A list of values. Only the user's own choices are reported."""

    def __init__(
        self, name: str, options: Mapping[Any, str], chosen: Callable[[Any], object], hint: str = ""
    ) -> None:
        super().__init__()
        describe(self, name, hint)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._options: dict[Any, str] = {}
        self._values: list[Any] = []
        self.set_options(options)
        self.activated.connect(lambda index: chosen(self._values[index]))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()]

    def set_options(self, options: Mapping[Any, str]) -> None:
        self._options, self._values = dict(options), list(options)
        self.clear()
        self.addItems(list(options.values()))

    def offer(self, options: Mapping[Any, str]) -> None:
        """Change the options, and stay at the chosen value if it is among them."""
        options = {value: text.shortened(words, 30) for value, words in options.items()}
        if options != self._options:
            chosen = self.value
            self.set_options(options)
            if chosen in options:
                self.show_value(chosen)

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the panel past a list must not change it."""
        event.ignore()
