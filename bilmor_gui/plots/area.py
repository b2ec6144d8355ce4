"""The plot tabs: the charts of the page in view, or why there are none."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QGridLayout, QMenu, QSizePolicy, QTabBar, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look.layouts import Stretch, group, hbox, vbox
from bilmor_gui.look.widgets import label, menu_button
from bilmor_gui.plots.canvas import Canvas
from bilmor_gui.plots.chart import Chart, cells
from bilmor_gui.plots.legend import LegendBar
from bilmor_gui.plots.overlay import Overlay
from bilmor_gui.plots.pages import PAGES, POINTWISE, PROOF, RESPONSE, ErrorPage, Page
from bilmor_gui.plots.printing import Panel

_OVERLAY_DELAY_MS = 250
_STOPPED = "Stopped: Reduce (F5) goes on."
_OUT_OF_DATE = "These plots are out of date."


class PlotArea(QWidget):
    redrawn = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._charts: list[Chart] = []
        self._hint = ""
        self.ready = False
        """Whether the charts shown are those of the present result, and whole."""
        self.pages = [kind(document) for kind in PAGES]
        self.tabs = QTabBar(documentMode=True, expanding=False)
        self.tabs.setAccessibleName("Plots")
        for page in self.pages:
            self.tabs.addTab(page.title)
            page.changed.connect(self._use_control)
            page.response_wanted.connect(partial(self.show_tab, RESPONSE))
        self.tabs.currentChanged.connect(self._enter_tab)
        self.read_out = label(role="muted")
        self.read_out.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.menu_button = menu_button("Figure", "Export or copy the figure, or save its data.")
        self.canvases: list[Canvas] = []
        self._grid = QGridLayout()
        self._cells: list[tuple[int, int]] = []
        self.legend = LegendBar()
        self.overlay = Overlay()
        self._overlay_delay = QTimer(self, singleShot=True, interval=_OVERLAY_DELAY_MS)
        self._overlay_delay.timeout.connect(self.overlay.show)
        self._bars = [group(hbox(*page.controls, spacing=12)) for page in self.pages]
        self._lay_out()
        for _ in range(2):
            self._add_canvas()
        document.replaced.connect(self._fit_to_system)
        document.proof_begun.connect(partial(self.show_tab, PROOF))

    @property
    def page(self) -> Page:
        return self.pages[self.tabs.currentIndex()]

    def show_tab(self, tab: int) -> None:
        if self.tabs.isTabVisible(tab):
            self.tabs.setCurrentIndex(tab)

    def show_error_beside_inputs(self, output: int) -> None:
        page = self.pages[POINTWISE]
        assert isinstance(page, ErrorPage)
        page.refresh()
        page.output.show_value(output if output < self._document.project.system.p else None)
        page.inputs.setChecked(True)
        self.show_tab(POINTWISE)
        self._use_control()

    def panels(self) -> list[Panel]:
        """Return the plots as they are seen, for export, or none if they are out of date."""
        if not (self.ready and self._document.current):
            return []
        return [canvas.panel() for canvas in self.canvases[: len(self._charts)]]

    def set_menu(self, menu: QMenu) -> None:
        """Offer these actions on the button, and on a right click."""
        self.menu_button.setMenu(menu)
        for canvas in self.canvases:
            canvas.addActions(menu.actions())

    def reset_zoom(self) -> None:
        for canvas in self.canvases:
            canvas.reset_zoom()

    def refresh(self) -> None:
        if not self.page.applies():
            self.tabs.setCurrentIndex(self._first_tab())
        self._offer_tabs()
        page, document = self.page, self._document
        page.refresh()
        if charts := page.charts():
            self._show_charts(charts)
        self.ready = bool(charts) and page.is_finished() and document.looks_current
        is_growing = bool(charts) and self._is_growing()
        self._show_notice("" if self.ready or is_growing else self._reason())
        hint = self._reason() if is_growing else page.hint
        if hint != self._hint:
            self._hint = hint
            self._show_reading("")
        self.redrawn.emit()

    def _lay_out(self) -> None:
        for each in self._bars:
            each.setMinimumWidth(1)
        bar = hbox(*self._bars, Stretch(self.read_out), self.menu_button, spacing=12)
        bar.setContentsMargins(8, 4, 8, 4)
        bar.addStrut(max(c.sizeHint().height() for page in self.pages for c in page.controls))
        stack = QGridLayout()
        self._grid.setSpacing(0)
        stack.addLayout(self._grid, 0, 0)
        stack.addWidget(self.legend, 1, 0)
        stack.addWidget(self.overlay, 0, 0, 2, 1)
        stack.setRowStretch(0, 1)
        footers = (page.footer for page in self.pages if page.footer)
        self.setLayout(vbox(self.tabs, bar, Stretch(stack), *footers, spacing=0))
        self._show_controls()

    def _add_canvas(self) -> None:
        k, canvas = len(self.canvases), Canvas()
        canvas.setParent(self)
        canvas.stackUnder(self.overlay)
        canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        canvas.addActions(self.canvases[0].actions() if k else [])
        canvas.hovered.connect(self._show_reading)
        canvas.order_moved.connect(partial(self._move_order, k))
        canvas.clicked.connect(partial(self._click, k))
        canvas.box.sigRangeChangedManually.connect(lambda: self._share_zoom(k))
        QWidget.setTabOrder(self.canvases[-1] if k else self.menu_button, canvas)
        self.canvases.append(canvas)

    def _arrange(self, places: list[tuple[int, int]]) -> None:
        self._cells, grid = places, self._grid
        while len(self.canvases) < len(places):
            self._add_canvas()
        for k, canvas in enumerate(self.canvases):
            grid.removeWidget(canvas)
            if k < len(places):
                grid.addWidget(canvas, *places[k])
            canvas.setVisible(k < len(places))
        rows, columns = zip(*places, strict=True)
        for row in range(grid.rowCount()):
            share = 5 if row == 0 else 4  # The top row also holds the titles.
            grid.setRowStretch(row, share if row in rows else 0)
        for column in range(grid.columnCount()):
            grid.setColumnStretch(column, 1 if column in columns else 0)

    def _share_zoom(self, k: int) -> None:
        for other, (_, column) in enumerate(self._cells):
            if other != k and column == self._cells[k][1]:
                self.canvases[other].follow_zoom(self.canvases[k])

    def _show_controls(self) -> None:
        for page, holder in zip(self.pages, self._bars, strict=True):
            holder.setVisible(page is self.page and bool(page.controls))
            if page.footer:
                page.footer.setVisible(page is self.page)

    def _first_tab(self) -> int:
        return next(k for k, page in enumerate(self.pages) if page.applies())

    def _offer_tabs(self) -> None:
        for k, page in enumerate(self.pages):
            # Qt forgets to lay the tabs out again if it is then told of one that has not changed.
            if (applies := page.applies()) != self.tabs.isTabVisible(k):
                self.tabs.setTabVisible(k, applies)

    def _fit_to_system(self) -> None:
        tab = self._document.project.tab
        for page in self.pages:
            page.fit_to_system()
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(self._first_tab())
            self._offer_tabs()
            self.show_tab(tab)
        self._enter_tab(self.tabs.currentIndex())

    def _use_control(self) -> None:
        for page in self.pages:
            page.follow(self.page)
        self.refresh()

    def _enter_tab(self, tab: int) -> None:
        self._show_charts([])
        self._show_controls()
        self._show_reading("")
        self._document.show_tab(tab, self.page.needs)

    def _show_charts(self, charts: list[Chart]) -> None:
        self._charts = charts
        self.legend.show_charts(charts)
        if (places := cells(charts) or [(0, 0)]) != self._cells:
            self._arrange(places)
        for k, canvas in enumerate(self.canvases):
            canvas.show_chart(charts[k] if k < len(charts) else None)
        for canvas, (row, column) in zip(self.canvases, places, strict=False):
            canvas.stack(has_below=(row + 1, column) in places, is_below=row > 0)

    def _is_growing(self) -> bool:
        """Return whether the charts show the first part of work that is still under way."""
        document, page = self._document, self.page
        if document.current is None and page.needs != "proof":
            return False
        awaits_output = page.needs == "simulation" and not page.is_finished()
        return awaits_output or bool(document.agenda.partial_results(page.needs, "reduction"))

    def _reason(self) -> str:
        """Return why the charts are missing, unfinished or out of date."""
        document = self._document
        if missing := sorted(document.choices.blanks.parameters):
            names = ", ".join(document.project.input_names[k] for k in missing)
            return f"Give {text.shortened(names, 80)} a range, on the left or with Ctrl+I."
        if document.choices.blanks.v0:
            return "Give the initial temperature as Initial v0, on the left."
        if not document.current:
            return self._reason_for_no_result()
        needs = self.page.needs
        failure = document.agenda.failure(needs, "simulation" if needs == "response" else needs)
        return failure or (_STOPPED if document.paused else self.page.waiting)

    def _reason_for_no_result(self) -> str:
        document = self._document
        if failure := document.agenda.failure("analysis", "reduction", "bound"):
            return f"{_OUT_OF_DATE} Mend the setting, or undo it." if self._charts else failure
        waiting = "Trying the ROM…" if document.project.answer else "Reducing…"
        state = _STOPPED if document.paused else waiting
        shows_progress = self.page.needs == "proof" and document.agenda.partial_results("reduction")
        return f"{_OUT_OF_DATE} {state}" if self._charts and not shows_progress else state

    def _show_notice(self, words: str) -> None:
        self.overlay.notice.setText(words)
        if not words:
            self._overlay_delay.stop()
            self.overlay.hide()
        elif not (self._charts and self._document.looks_current):
            self.overlay.show()
        elif not self._overlay_delay.isActive():
            self._overlay_delay.start()

    def _show_reading(self, words: str) -> None:
        self.read_out.setText(words or self._hint)

    def _move_order(self, k: int, order: int, merge: bool) -> None:
        self.page.order_moved(k, order, merge)

    def _click(self, k: int, x: float, y: float) -> None:
        if self._document.current and not self.overlay.isVisible():
            self.page.clicked(k, x, y)
