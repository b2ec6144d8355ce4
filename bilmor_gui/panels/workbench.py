"""The settings on the left; the verdict, the plots and the tables on the right."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QPushButton, QSplitter, QWidget

from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import SPACE, Stretch, group, hbox, scrolling, vbox
from bilmor_gui.look.widgets import button, describe
from bilmor_gui.panels.results.details import Details
from bilmor_gui.panels.results.drawer import Drawer
from bilmor_gui.panels.results.kept import KeptPanel
from bilmor_gui.panels.results.outputs import OutputsPanel, PeaksPanel
from bilmor_gui.panels.results.verdict import VerdictPanel
from bilmor_gui.panels.settings.accuracy import AccuracyPanel
from bilmor_gui.panels.settings.advanced import AdvancedPanel
from bilmor_gui.panels.settings.scenario import ScenarioPanel
from bilmor_gui.panels.settings.subsystem import SubsystemControls
from bilmor_gui.panels.settings.system import SystemPanel
from bilmor_gui.plots.area import PlotArea
from bilmor_gui.state.choices import SUBSYSTEMS


class Workbench(QSplitter):
    def __init__(self, document: Document) -> None:
        super().__init__(childrenCollapsible=False)
        self._document = document
        self.system = SystemPanel(document)
        self.scenario = ScenarioPanel(document)
        self.accuracy = AccuracyPanel(document)
        self.subsystems = {name: SubsystemControls(document, name) for name in SUBSYSTEMS}
        self.advanced = AdvancedPanel(document)
        self.reduce = button("Reduce", document.reduce, hint=hints.REDUCE)
        self.keep = button("Keep", document.keep, hint="Keep this ROM for comparison (Ctrl+K).")
        self.export = QPushButton("Export ROM…")
        describe(self.export, "Export ROM", hints.EXPORT)
        self.export.setProperty("role", "primary")
        self.plots = PlotArea(document)
        self.verdict = VerdictPanel(document)
        self.kept = KeptPanel(document)
        self.outputs = OutputsPanel(document)
        self.peaks = PeaksPanel(document)
        self.details = Details(document)
        self.drawer = Drawer(
            {
                self.peaks: ("Outputs", hints.PEAKS),
                self.outputs: ("Outputs", "Each output's own error, and its weight."),
                self.kept: ("Compare", "The ROMs that you have kept."),
                self.details: ("Details", "Every claim, each subsystem's terms, and the notes."),
            }
        )
        self._peak_count = self._kept_count = 0

        self._rows = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._rows.addWidget(self.plots)
        self._rows.addWidget(self.drawer)
        self._rows.setStretchFactor(0, 1)
        self.sidebar = self._sidebar()
        self.addWidget(self.sidebar)
        self.addWidget(group(vbox(self.verdict, Stretch(self._rows), spacing=0)))
        self.setStretchFactor(1, 1)
        self.drawer.moved.connect(self._make_room)
        self.peaks.worst_shown.connect(self.plots.show_error_beside_inputs)
        document.replaced.connect(self._fold)
        document.changed.connect(self.refresh)

    def divide(self, room: QSize) -> None:
        """Share the width between the settings and the plots, which win on a small screen."""
        left = min(22 * self.fontMetrics().height(), room.width() // 3)
        self.setSizes([left, room.width() - left])

    def show_plot_alone(self, alone: bool) -> None:
        for part in (self.sidebar, self.verdict, self.drawer):
            part.setVisible(not alone)

    def refresh(self) -> None:
        document = self._document
        if document.opened is None:
            return
        for name, controls in self.subsystems.items():
            controls.setVisible(name in document.project.subsystems)
            if name in document.project.subsystems:
                controls.refresh()
        settings = (self.system, self.scenario, self.accuracy, self.advanced)
        for panel in (*settings, self.verdict, self.plots):
            panel.refresh()
        self._refresh_drawer()
        self.reduce.setVisible(document.is_stopped)
        self.keep.setEnabled(document.looks_current)
        self.export.setEnabled(document.looks_current)

    def _refresh_drawer(self) -> None:
        """Offer the tables that apply, and open one that has something new to show."""
        project, drawer = self._document.project, self.drawer
        peaks, kept = len(self.peaks.errors), len(project.choices.kept)
        drawer.offer(self.peaks, peaks > 0)
        drawer.offer(self.outputs, project.system.p > 1 and not peaks)
        drawer.offer(self.kept, kept > 0)
        drawer.buttons[self.kept].setText(f"Compare ({kept})")
        for panel in (self.peaks, self.outputs, self.kept, self.details):
            panel.refresh()
        if peaks > self._peak_count:
            drawer.show_page(self.peaks)
        elif kept > self._kept_count:
            drawer.show_page(self.kept)
        self._peak_count, self._kept_count = peaks, kept

    def _fold(self) -> None:
        self._peak_count = self._kept_count = 0
        self.drawer.show_page(None)

    def _make_room(self) -> None:
        """Give an open table the height of its rows, up to nearly half of the room."""
        line, room = self.fontMetrics().height(), self._rows.height()
        page, peaks = self.drawer.page, self.peaks.table.rowCount()
        rows: dict[object, int] = {self.peaks: peaks, self.kept: 4, self.outputs: 5}
        below = min((rows.get(page, 9) + 3) * (line + 8) + 4, 9 * room // 20) if page else 1
        self._rows.setSizes([room - below, below])

    def _sidebar(self) -> QWidget:
        panels = (self.system, self.scenario, self.accuracy, *self.subsystems.values())
        settings = vbox(*panels, self.advanced, SPACE, spacing=10, margins=(12, 8, 10, 4))
        area = scrolling(group(settings))
        self.advanced.toggle.clicked.connect(
            lambda: QTimer.singleShot(20, area, lambda: area.ensureWidgetVisible(self.advanced))
        )
        buttons = hbox(self.reduce, self.keep, self.export, spacing=6, margins=(12, 6, 10, 4))
        for each in (self.reduce, self.keep):
            each.setMinimumWidth(each.fontMetrics().horizontalAdvance(each.text()) + 14)
        self.export.setMinimumWidth(self.export.sizeHint().width() + 8)
        area.setMinimumWidth(19 * self.fontMetrics().height())
        return group(vbox(area, buttons, spacing=0))
