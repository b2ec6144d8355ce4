"""Drives the window through its real widgets, as a person would."""

import re
import warnings

from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QAction, QDragEnterEvent, QDropEvent, QGuiApplication, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QListView, QMessageBox

from bilmor_gui.selftest import wait_until_idle

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, window):
        self.window = window
        self.document = window.document
        self.bench = window.workbench
        self.plots = self.bench.plots
        self.verdict = self.bench.verdict
        self.scenario = self.bench.scenario
        self.x0, self.b, self.joint = self.bench.subsystems.values()
        self.tolerance = self.bench.accuracy.tolerance
        self.x0_frame, self.b_frame = self.bench.advanced.frames.values()
        self.details = self.bench.details

    @property
    def rows(self):
        return self.scenario.inputs.rows

    @property
    def page(self):
        return self.plots.page

    @property
    def offers(self):
        """The links under the verdict, by their words."""
        return {each.text(): each for each in self.verdict.offers.buttons if each.isVisible()}

    def follow(self, words):
        (link,) = (
            [self.offers[words]]
            if words in self.offers
            else (each for name, each in self.offers.items() if name.startswith(words))
        )
        self.click(link)

    @property
    def figure(self):
        """The verdict's error, as a number in per cent or in the outputs' unit."""
        return float(self.verdict.figure.text().partition("error")[2].strip("≤ %K"))

    @property
    def simulated(self):
        return float(re.search(r"simulated for [^:]*: (\S+)", self.verdict.also.text())[1])

    def paste(self, table, words, row=0, column=0):
        table.setCurrentCell(row, column)
        QGuiApplication.clipboard().setText(words)
        QTest.keySequence(table, QKeySequence(QKeySequence.StandardKey.Paste))

    def drop(self, *paths):
        data, keys = QMimeData(), (LEFT, Qt.KeyboardModifier.NoModifier)
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        with warnings.catch_warnings():  # Qt 6.8 has only the deprecated form.
            warnings.filterwarnings("ignore", ".*QDragEnterEvent")
            for kind, at in ((QDragEnterEvent, QPoint(9, 9)), (QDropEvent, QPointF(9, 9))):
                QApplication.sendEvent(self.window, kind(at, Qt.DropAction.CopyAction, data, *keys))

    def show(self, page):
        """Opens a table under the plots."""
        if self.bench.drawer.page is not page:
            self.click(self.bench.drawer.buttons[page])

    def unfold(self):
        """Opens Advanced."""
        self.click(self.bench.advanced.toggle)

    @property
    def result(self):
        return self.document.current.result

    @property
    def banner(self):
        return self.window.banner.message.text() if self.window.banner.isVisible() else ""

    @property
    def dialogs(self):
        return [each for each in self.window.findChildren(QDialog) if each.isVisible()]

    def dialog(self, kind):
        (found,) = (each for each in self.dialogs if isinstance(each, kind))
        return found

    def wait(self):
        wait_until_idle(self.document)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def click(self, button):
        assert button.isVisible()
        QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))

    def type(self, field, words, enter=True):
        assert field.isVisible() and field.isEnabled()
        field.setFocus()
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClicks(field, str(words))
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, box, words):
        index = box.findText(words, Qt.MatchFlag.MatchStartsWith | Qt.MatchFlag.MatchCaseSensitive)
        assert index >= 0 and box.isVisible()
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(index, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def press(self, keys):
        self.window.activateWindow()
        QTest.qWaitForWindowActive(self.window)
        QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(keys))

    def action(self, title):
        actions = self.window.findChildren(QAction)
        return next(each for each in actions if each.iconText().rstrip("…") == title)

    def menu(self, title):
        assert self.action(title).isEnabled()
        self.action(title).trigger()

    def pick_file(self, path, wait=True):
        dialog = self.dialog(QFileDialog)
        dialog.setDirectory(str(path.parent))
        dialog.findChild(QListView, "listView").clearSelection()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(path.name)
        # A question from the dialog has its own event loop, and would hold the test for ever.
        guard = QTimer(interval=1000, timeout=self._refuse_question)
        guard.start()
        dialog.accept()
        guard.stop()
        if wait:
            self.wait()

    def _refuse_question(self):
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            words = box.text()
            box.close()
            raise AssertionError(words)

    def answer(self, name):
        self.click(self.dialog(QMessageBox).button(getattr(QMessageBox.StandardButton, name)))

    def open(self, path):
        self.menu("Open")
        self.pick_file(path)

    def tab(self, index):
        assert self.plots.tabs.isTabVisible(index)
        QTest.mouseClick(self.plots.tabs, LEFT, pos=self.plots.tabs.tabRect(index).center())

    def place(self, canvas, x, y=None):
        """The pixel of a point in a chart's own units; halfway up if there is no y."""
        # An axis finds its width when it is painted, and the plot then moves.
        canvas.plot.grab()
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        chart = canvas.chart
        height = sum(canvas.panel().y) / 2 if y is None else float(chart.y.place(y))
        point = QPointF(float(chart.x.place(x)), height)
        return canvas.plot.mapFromScene(canvas.box.mapViewToScene(point))

    def hover(self, canvas, point):
        # pyqtgraph passes over moves that follow each other within 10 ms.
        QTest.qWait(15)
        QTest.mouseMove(canvas.plot.viewport(), point)

    def click_plot(self, canvas, x, y=None):
        self.hover(canvas, self.place(canvas, x, y))
        QTest.mouseClick(canvas.plot.viewport(), LEFT, pos=self.place(canvas, x, y))

    def drag_order_line(self, canvas, *orders):
        start = self.place(canvas, canvas.chart.order + 0.5)
        self.hover(canvas, start)
        QTest.mousePress(canvas.plot.viewport(), LEFT, pos=start)
        for order in orders:
            self.hover(canvas, end := self.place(canvas, order + 0.5))
        QTest.mouseRelease(canvas.plot.viewport(), LEFT, pos=end)

    def curves(self, k=0):
        return {curve.name: curve for curve in self.plots.panels()[k].chart.curves}


def save_and_reopen(user, launch, path):
    user.menu("Save Project As")
    user.pick_file(path)
    again = launch()
    again.open(path)
    return again
