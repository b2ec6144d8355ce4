"""A thumbnail of the input, on the band of its range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.look import theme
from bilmor_gui.plots.chart import Curve
from bilmor_gui.plots.legend import curve_pen
from numerics import InputError

if TYPE_CHECKING:
    from numerics import Scenario
    from numerics.problem.ranges import Range

_ALIGN = Qt.AlignmentFlag
_MOST_JUMPS = 500


def input_curves(scenario: Scenario, inputs: Sequence[int], horizon: float) -> list[Curve]:
    """Return a curve for each distinct signal of these inputs, with points beside its jumps."""
    signals = dict.fromkeys(scenario.inputs[k] for k in inputs)
    jumps = np.concatenate([u.breakpoints(horizon) for u in signals])
    jumps = jumps[:: len(jumps) // _MOST_JUMPS + 1]
    beside = np.outer(jumps, [1 - 1e-9, 1 + 1e-9]).ravel().clip(0, horizon)
    t = np.union1d(np.linspace(0, horizon, 300), beside)
    return [Curve(text.signal(u), t, u(t), k) for k, u in enumerate(signals)]


class InputPreview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Preview of the input")
        self.setFixedHeight(3 * self.fontMetrics().height() + 6)
        self._shown: tuple[object, ...] = ()
        self.curves: list[Curve] = []
        self.bands: set[tuple[float, ...]] = set()

    def show_inputs(
        self, scenario: Scenario | None, box: Range | None, inputs: Sequence[int], horizon: float
    ) -> None:
        if (scenario, box, inputs, horizon) == self._shown:
            return
        self._shown = (scenario, box, inputs, horizon)
        self.bands = {box[k] for k in inputs} if box else set()
        try:
            self.curves = input_curves(scenario, inputs, horizon) if scenario else []
        except InputError:  # The reduction meets the same error, and reports it.
            self.curves = []
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.line))
            painter.fillRect(self.rect().adjusted(1, 1, -1, -1), QColor(colours.base))
            if self.curves:
                self._draw(painter, colours)

    def _draw(self, painter: QPainter, colours: theme.Colours) -> None:
        values = np.concatenate([[0.0], *self.bands, *(curve.y for curve in self.curves)])
        low, high = float(values.min()), float(values.max())
        high = high if high > low else 1.0
        box = QRectF(self.rect()).adjusted(5, 4, -7, -4)
        limits = {_ALIGN.AlignTop: text.number(high, 2), _ALIGN.AlignBottom: text.number(low, 2)}
        painter.setPen(QColor(colours.muted))
        for side, words in limits.items():
            painter.drawText(box, side | _ALIGN.AlignLeft, words)
        box.adjust(max(map(self.fontMetrics().horizontalAdvance, limits.values())) + 6, 3, 0, -3)
        shade = QColor(colours.accent)
        shade.setAlpha(36)
        for band in self.bands:
            bottom, top = np.interp(band, (low, high), (box.bottom(), box.top())).tolist()
            painter.fillRect(QRectF(box.left(), top, box.width(), max(bottom - top, 1)), shade)
        zero = round(np.interp(0, (low, high), (box.bottom(), box.top())))
        painter.setPen(QColor(colours.line))
        painter.drawLine(round(box.left()), zero, round(box.right()), zero)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for curve in self.curves:
            x = np.interp(curve.x, curve.x[[0, -1]], (box.left(), box.right()))
            y = np.interp(curve.y, (low, high), (box.bottom(), box.top()))
            painter.strokePath(pg.arrayToQPath(x, y), curve_pen(curve, colours, 1))
