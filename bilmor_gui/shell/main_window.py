"""The main window, which puts the document, its views and the menus together."""

from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from bilmor_gui.commands.exporting import Exporting
from bilmor_gui.commands.opening import Opening
from bilmor_gui.commands.profiles import Profiles
from bilmor_gui.dialogs.about import ReportDialog
from bilmor_gui.dialogs.base import FileChooser
from bilmor_gui.document import Document
from bilmor_gui.look.fields import commit_typing
from bilmor_gui.look.layouts import Stretch, group, scrolling, vbox
from bilmor_gui.look.theme import apply_theme
from bilmor_gui.panels.start import StartScreen, app_icon
from bilmor_gui.panels.status import Banner, StatusBar
from bilmor_gui.panels.workbench import Workbench
from bilmor_gui.shell.menus import Menus
from bilmor_gui.state.preferences import Preferences


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        apply_theme(preferences.theme)
        super().__init__()
        self.preferences = preferences
        self.document = document = Document(self)
        self._chooser = FileChooser(self, preferences)
        self._may_close = False
        self.start = StartScreen(preferences)
        self.workbench = Workbench(document)
        self.banner, self.status = Banner(document), StatusBar(document)
        self.exporting = Exporting(self, document, self._chooser, self.workbench.plots.panels)
        inputs = self.workbench.scenario.inputs
        self.profiles = Profiles(self, document, self._chooser, lambda: inputs.selected)
        self.opening = Opening(self, document, preferences, self._chooser, self.profiles)
        self._menus = Menus(
            self, document, preferences, self.workbench, self.opening, self.exporting
        )

        self._pages = QStackedWidget()
        self._pages.addWidget(scrolling(self.start))
        self._pages.addWidget(self.workbench)
        self.setCentralWidget(group(vbox(self.banner, Stretch(self._pages), spacing=0)))
        self.setStatusBar(self.status)
        self.setWindowIcon(app_icon())
        self.setWindowTitle("bilmor")
        self.setAcceptDrops(True)
        self._connect()
        self._restore_layout()

    def show_report(self, error: BaseException) -> None:
        # An error in painting would otherwise open a dialog for every frame.
        if not any(dialog.isVisible() for dialog in self.findChildren(ReportDialog)):
            ReportDialog(self, error).open()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(_local_paths(event)))

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _local_paths(event):
            event.acceptProposedAction()
            self.opening.open(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        document = self.document
        commit_typing(self)
        if not self._may_close and document.jobs.is_writing:
            event.ignore()
            document.interrupt()
            document.run("Closing", lambda: None, lambda _: self.close())
        elif not self._may_close and document.modified:
            event.ignore()
            self.opening.when_safe(self.close_unasked)
        else:
            self._save_layout()
            self.hide()
            document.jobs.close()

    def close_unasked(self) -> None:
        self._may_close = True
        self.close()

    def _connect(self) -> None:
        self.start.open_wanted.connect(self.opening.choose_files)
        self.start.example_wanted.connect(self.opening.open_example)
        self.start.recent_wanted.connect(self.opening.open_recent)
        self.workbench.export.clicked.connect(self.exporting.export_current)
        self.workbench.kept.export_wanted.connect(self.exporting.export_rom)
        self.workbench.scenario.samples_wanted.connect(self.profiles.choose)
        self.workbench.scenario.table_wanted.connect(self.opening.edit_ports)
        self.document.changed.connect(self._refresh)
        self.document.crashed.connect(self.show_report)
        self.preferences.changed.connect(self._apply_preferences)
        self.document.set_measure_too(self.preferences.measure_too)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_theme)

    def _refresh(self) -> None:
        if project := self.document.opened:
            self._pages.setCurrentWidget(self.workbench)
            # Qt takes [*] for the place of its mark for unsaved work; a word joiner hides it.
            name = project.title.replace("[*]", "[\u2060*]")
            self.setWindowTitle(f"{name}[*] – bilmor")
            self.setWindowModified(self.document.modified)

    def _apply_preferences(self) -> None:
        self._apply_theme()
        self.document.set_measure_too(self.preferences.measure_too)

    def _apply_theme(self) -> None:
        apply_theme(self.preferences.theme)
        self.workbench.refresh()

    def _restore_layout(self) -> None:
        self.resize(QSize(1280, 800).boundedTo(self.screen().availableSize() - QSize(0, 32)))
        self.restoreGeometry(self.preferences.layout("window"))
        self.workbench.divide(self.size())
        self.workbench.restoreState(self.preferences.layout("columns"))

    def _save_layout(self) -> None:
        self.preferences.set_layout("window", self.saveGeometry())
        if self.document.opened and self.workbench.sidebar.isVisible():
            self.preferences.set_layout("columns", self.workbench.saveState())


def _local_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
