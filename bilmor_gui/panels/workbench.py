"""The settings on the left; the plots and the results on the right."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QPushButton, QSplitter, QTabWidget, QWidget

from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.widgets import button, describe, hbox, scrolling, vbox
from bilmor_gui.panels.results.certificate import Certificate
from bilmor_gui.panels.results.kept import KeptPanel
from bilmor_gui.panels.results.notes import NotesPanel
from bilmor_gui.panels.results.outputs import OutputsPanel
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
        describe(self.export, "Export ROM", "Save it as .mat, .npz or .fmu (Ctrl+E).")
        self.export.setProperty("role", "primary")
        self.plots = PlotArea(document)
        self.certificate = Certificate(document)
        self.kept = KeptPanel(document)
        self.outputs = OutputsPanel(document)
        self.notes = NotesPanel(document)

        self.results = QTabWidget(documentMode=True)
        self.results.tabBar().setAccessibleName("Results")
        self.results.addTab(self.certificate, "Certificate")
        self.results.addTab(self.kept, "Compare")
        self.results.addTab(self.outputs, "Outputs")
        self.results.addTab(self.notes, "Notes")
        self.rows = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.rows.addWidget(self.plots)
        self.rows.addWidget(self.results)
        self.rows.setStretchFactor(0, 1)
        self.sidebar = self._sidebar()
        self.addWidget(self.sidebar)
        self.addWidget(self.rows)
        self.setStretchFactor(1, 1)
        document.changed.connect(self.refresh)

    def divide(self, room: QSize) -> None:
        """On a small screen, the settings and the results give way to the plots."""
        line = self.fontMetrics().height()
        left, below = (
            min(22 * line, room.width() // 3),
            min(13 * line + 25, 3 * room.height() // 10),
        )
        self.setSizes([left, room.width() - left])
        self.rows.setSizes([room.height() - below, below])

    def show_plot_alone(self, alone: bool) -> None:
        self.sidebar.setVisible(not alone)
        self.results.setVisible(not alone)

    def refresh(self) -> None:
        document = self._document
        if document.opened is None:
            return
        for name, controls in self.subsystems.items():
            controls.setVisible(name in document.project.subsystems)
            if name in document.project.subsystems:
                controls.refresh()
        self.reduce.setVisible(document.is_stopped)
        settings = (self.system, self.scenario, self.accuracy, self.advanced)
        for panel in (*settings, self.certificate, self.kept, self.outputs, self.notes, self.plots):
            panel.refresh()
        self.keep.setEnabled(document.looks_current)
        self.export.setEnabled(document.looks_current)
        count = len(document.choices.kept)
        self.results.setTabText(1, f"Compare ({count})" if count else "Compare")
        if (several := document.project.system.p > 1) != self.results.isTabVisible(2):
            self.results.setTabVisible(2, several)

    def _sidebar(self) -> QWidget:
        settings = QWidget()
        column = vbox(settings, spacing=10, margins=(12, 8, 10, 4))
        for panel in (
            self.system,
            self.scenario,
            self.accuracy,
            *self.subsystems.values(),
            self.advanced,
        ):
            column.addWidget(panel)
        column.addStretch()
        area = scrolling(settings)
        self.advanced.toggle.clicked.connect(
            lambda: QTimer.singleShot(20, area, lambda: area.ensureWidgetVisible(self.advanced))
        )
        buttons = hbox(spacing=6, margins=(12, 6, 10, 4))
        for each in (self.reduce, self.keep, self.export):
            buttons.addWidget(each)
            each.setMinimumWidth(each.fontMetrics().horizontalAdvance(each.text()) + 14)
        self.export.setMinimumWidth(self.export.sizeHint().width() + 8)
        area.setMinimumWidth(19 * self.fontMetrics().height())
        sidebar = QWidget()
        layout = vbox(sidebar, spacing=0)
        layout.addWidget(area)
        layout.addLayout(buttons)
        return sidebar
