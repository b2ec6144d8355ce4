"""What all dialogs share, and the standard ones for files and questions."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QWidget,
)

from bilmor_gui.look.layouts import Item, Stretch, add_to, vbox
from bilmor_gui.look.widgets import button, label
from bilmor_gui.state.preferences import Preferences

Button = QDialogButtonBox.StandardButton


class Dialog(QDialog):
    """A column of content above a row of buttons. With no `verb`, it can only be closed."""

    def __init__(self, parent: QWidget, title: str, verb: str = "") -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.line = self.fontMetrics().height()
        self._body = vbox(spacing=8)
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel if verb else Button.Close)
        self.ok = self.buttons.button(Button.Ok if verb else Button.Close)
        self.ok.setText(verb or "Close")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        margins = (14, 14, 14, 12)
        self.setLayout(vbox(Stretch(self._body), self.buttons, spacing=12, margins=margins))
        self.ok.setDefault(True)

    def add(self, *content: Item) -> None:
        add_to(self._body, *content)

    def showEvent(self, event: QShowEvent) -> None:
        """Shrink to the screen, which on a laptop at a scale of 2 is smaller than some dialogs."""
        room = self.screen().availableSize() - QSize(0, 2 * self.line)
        self.setMinimumWidth(min(self.minimumWidth(), room.width()))
        size = self.size()
        # Qt guesses the height of wrapped text at a width that the dialog does not have.
        if self.hasHeightForWidth() and not self.testAttribute(Qt.WidgetAttribute.WA_Resized):
            size.setHeight(self.heightForWidth(size.width()))
        self.resize(size.boundedTo(room))
        super().showEvent(event)


def confirm(parent: QWidget, title: str, words: str, verb: str, then: Callable[[], object]) -> None:
    dialog = Dialog(parent, title, verb)
    dialog.add(label(words, wrap=True))
    dialog.setMinimumWidth(36 * dialog.line)
    dialog.accepted.connect(then)
    dialog.open()


def ask_to_save(
    parent: QWidget, name: str, save: Callable[[], object], discard: Callable[[], object]
) -> None:
    answer = QMessageBox.StandardButton
    question = f"Save the settings and kept ROMs of “{name}” as a project?"
    answers = answer.Save | answer.Discard | answer.Cancel
    box = QMessageBox(QMessageBox.Icon.Question, "Unsaved work", question, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setDefaultButton(answer.Save)

    def answered(code: int) -> None:
        if code == answer.Save.value:
            save()
        elif code == answer.Discard.value:
            discard()

    box.finished.connect(answered)
    box.open()


class FileChooser:
    """File dialogs that start in the folder used last."""

    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        self._parent, self._preferences = parent, preferences

    @property
    def folder(self) -> Path:
        return self._preferences.folder

    def remember(self, path: Path) -> None:
        self._preferences.set_folder(path.absolute().parent)

    def existing(
        self,
        title: str,
        kinds: str,
        mode: QFileDialog.FileMode,
        then: Callable[[list[Path]], object],
        parent: QWidget | None = None,
    ) -> None:
        """Ask for files or a folder. `kinds` is a name filter, or empty for all files."""
        dialog = self._dialog(title, then, parent or self._parent)
        dialog.setFileMode(mode)
        if kinds:
            dialog.setNameFilters([kinds, "All files (*)"])
        dialog.open()

    def browse_button(self, title: str, field: QLineEdit) -> QPushButton:
        """Return a button that asks for a file, and enters its path in `field`."""

        def enter(paths: list[Path]) -> None:
            field.setText(str(paths[0]))
            field.textEdited.emit(field.text())

        mode = QFileDialog.FileMode.ExistingFile
        return button("Browse…", lambda: self.existing(title, "", mode, enter, field.window()))

    def new(
        self,
        title: str,
        name: str,
        kinds: Mapping[str, str],
        then: Callable[[Path], object],
        parent: QWidget | None = None,
    ) -> None:
        """Ask where to save. `kinds` describes each suffix; the first is the default."""
        suffixes = {f"{words} (*{suffix})": suffix for suffix, words in kinds.items()}

        def chosen(paths: list[Path]) -> None:
            path, suffix = paths[0], dialog.defaultSuffix()
            if path.suffix.lower() not in kinds:
                # As in "heat_0.5". The dialog has not asked about replacing the longer name.
                path = _unused(path.with_name(f"{path.name}.{suffix}"))
            then(path)

        dialog = self._dialog(title, chosen, parent or self._parent)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(suffixes))
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(suffixes[kind]))
        dialog.selectFile(name)
        dialog.open()

    def _dialog(
        self, title: str, then: Callable[[list[Path]], object], parent: QWidget
    ) -> QFileDialog:
        def accepted() -> None:
            paths = [Path(name) for name in dialog.selectedFiles()]
            self.remember(paths[0])
            then(paths)

        dialog = QFileDialog(parent, title, str(self.folder))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(accepted)
        return dialog


def _unused(path: Path) -> Path:
    while path.exists():
        path = path.with_stem(path.stem + "_new")
    return path
