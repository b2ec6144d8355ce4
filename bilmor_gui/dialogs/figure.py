"""Sets a figure's size, with a preview."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QCheckBox, QLabel, QSpinBox, QWidget

from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.look.layouts import SPACE, Stretch, add_to, hbox
from bilmor_gui.look.widgets import Choice, describe, label
from bilmor_gui.plots.printing import PageSetup, Panel, as_image


class FigureDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        panels: Sequence[Panel],
        page: PageSetup,
        then: Callable[[Sequence[Panel], PageSetup], object],
    ) -> None:
        super().__init__(parent, "Export Figure", "Save as PDF, SVG or PNG…")
        self._all, self._then = panels, then
        options: dict[int | None, str] = {None: "All plots"}
        options.update(enumerate(panel.chart.title or panel.chart.y.label for panel in panels))
        self.which = Choice("Which plot", options, lambda _: self._show_preview())
        self.titled = QCheckBox("Title")
        self.titled.setChecked(page.titled)
        self.titled.clicked.connect(self._show_preview)
        self.preview = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        room = self.screen().availableSize() - QSize(3 * self.line, 10 * self.line)
        self.preview.setFixedSize(QSize(50 * self.line, 24 * self.line).boundedTo(room))
        self.preview.setAccessibleName("Preview")
        self._row = hbox(self.which)
        self.width_mm = self._spin("Width", 60, 300, page.width_mm, " mm")
        self.height_mm = self._spin("Height", 45, 300, page.height_mm, " mm")
        self.font_points = self._spin("Font", 5, 14, page.font_points, " pt")
        add_to(self._row, self.titled, SPACE)
        self.add(self._row, Stretch(hbox(self.preview)))
        self.which.setVisible(len(panels) > 1)
        self._show_preview()

    def accept(self) -> None:
        super().accept()
        self._then(self._panels, self._page)

    @property
    def _panels(self) -> Sequence[Panel]:
        return self._all if self.which.value is None else [self._all[self.which.value]]

    @property
    def _page(self) -> PageSetup:
        return PageSetup(
            width_mm=self.width_mm.value(),
            height_mm=self.height_mm.value(),
            font_points=self.font_points.value(),
            titled=self.titled.isChecked(),
        )

    def _spin(self, name: str, low: int, high: int, value: int, unit: str) -> QSpinBox:
        box = QSpinBox(minimum=low, maximum=high, suffix=unit)
        box.setKeyboardTracking(False)
        box.setValue(value)
        describe(box, name)
        box.valueChanged.connect(self._show_preview)
        add_to(self._row, label(name), box)
        return box

    def _show_preview(self) -> None:
        page, room, ratio = self._page, self.preview.size(), self.devicePixelRatioF()
        dpi = 25.4 * min(room.width() / page.width_mm, room.height() / page.height_mm)
        image = as_image(self._panels, page, dpi * ratio)
        image.setDevicePixelRatio(ratio)
        self.preview.setPixmap(QPixmap.fromImage(image))
