"""The question before unsaved work is left."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

Button = QMessageBox.StandardButton


def ask_to_save(
    parent: QWidget, name: str, save: Callable[[], object], discard: Callable[[], object]
) -> None:
    box = QMessageBox(
        QMessageBox.Icon.Question,
        "Unsaved work",
        f"Save the settings and kept ROMs of “{name}” as a project?",
        Button.Save | Button.Discard | Button.Cancel,
        parent,
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setDefaultButton(Button.Save)

    def answered(code: int) -> None:
        if code == Button.Save.value:
            save()
        elif code == Button.Discard.value:
            discard()

    box.finished.connect(answered)
    box.open()
