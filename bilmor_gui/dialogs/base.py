"""What all dialogs share, and the standard ones for files and questions."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QWidget

from bilmor_gui.look.widgets import label, vbox
from bilmor_gui.state.preferences import Preferences

Button = QDialogButtonBox.StandardButton


class Dialog(QDialog):
    """Content goes into `body`, above the buttons. With no `verb`, it can only be closed."""

    def __init__(self, parent: QWidget, title: str, verb: str = "") -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.line = self.fontMetrics().height()
        self.body = vbox(spacing=8)
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel if verb else Button.Close)
        self.ok = self.buttons.button(Button.Ok if verb else Button.Close)
        self.ok.setText(verb or "Close")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = vbox(self, spacing=12, margins=(14, 14, 14, 12))
        layout.addLayout(self.body, 1)
        layout.addWidget(self.buttons)
        self.ok.setDefault(True)

    def showEvent(self, event: QShowEvent) -> None:
        """At a scale of 2, a laptop's screen is smaller than a dialog would like to be."""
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
    dialog.body.addWidget(label(words, wrap=True))
    dialog.setMinimumWidth(36 * dialog.line)
    dialog.accepted.connect(then)
    dialog.open()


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
        dialog = self._dialog(title, then, parent or self._parent)
        dialog.setFileMode(mode)
        if kinds:
            dialog.setNameFilters([kinds, "All files (*)"])
        dialog.open()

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
