"""Text fields that apply what is typed, and keep it if it is refused."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QWidget

from bilmor_gui.document import Document
from bilmor_gui.look.widgets import describe, restyle
from numerics import InputError

_KEY = QKeySequence.StandardKey


def commit_typing(window: QWidget) -> None:
    """Apply text that has been typed but not yet entered, as a click elsewhere would."""
    if widget := window.focusWidget():
        widget.clearFocus()
        widget.setFocus()


class WindowKeys(QObject):
    """Lets the window's shortcuts through while nothing is being typed into `editor`."""

    def __init__(self, watched: QWidget, editor: QLineEdit) -> None:
        super().__init__(watched)
        self._editor = editor
        watched.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        is_history = event.matches(_KEY.Undo) or event.matches(_KEY.Redo)
        # On X11, editors also claim the keys of Export and Keep.
        has_control = event.modifiers() == Qt.KeyboardModifier.ControlModifier
        is_command = has_control and event.key() in (Qt.Key.Key_E, Qt.Key.Key_K)
        return (is_history or is_command) and not self._editor.isModified()


class Field(QLineEdit):
    """Text that is applied on Enter or on leaving. If refused, it stays there, marked."""

    entered = Signal()
    """The field has got the focus."""

    def __init__(
        self,
        document: Document,
        name: str,
        apply: Callable[[str], object],
        hint: str,
        placeholder: str = "",
    ) -> None:
        super().__init__(placeholderText=placeholder)
        describe(self, name, hint)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0.00000"))
        self._document, self._apply = document, apply
        self._value = self._refusal = ""
        WindowKeys(self, self)
        self.editingFinished.connect(self._commit)
        document.replaced.connect(self.revert)

    def show_value(self, value: str) -> None:
        self._value = value
        if not (self.isModified() or self._is_refused):
            self.revert()

    def revert(self) -> None:
        self._refusal = ""
        restyle(self, "invalid", False)
        if self.text() != self._value:
            self.setText(self._value)
            self.setCursorPosition(0)
        self.setModified(False)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.entered.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._withdraw_refusal()
            self.revert()
        else:
            super().keyPressEvent(event)

    @property
    def _is_refused(self) -> bool:
        """Whether the banner still says why this field's text was not applied."""
        return bool(self._refusal) and self._refusal == self._document.problem

    def _withdraw_refusal(self) -> None:
        if self._is_refused:
            self._document.set_problem("")

    def _commit(self) -> None:
        if not self.isModified():
            return
        try:
            self._apply(self.text().strip())
        except InputError as error:
            self._refusal = f"Not applied. {error}"
            self.setModified(False)
            restyle(self, "invalid", True)
            self._document.set_problem(self._refusal)
        else:
            self._withdraw_refusal()
            self.revert()
