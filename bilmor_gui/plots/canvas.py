"""Shows one chart on the screen, with zoom, a cursor read-out and a line that sets the order."""

import html
from itertools import zip_longest
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from bilmor_gui import text
from bilmor_gui.look import theme
from bilmor_gui.plots.chart import Axis, Chart, Curve
from bilmor_gui.plots.legend import (
    MARGIN,
    band_colour,
    curve_colour,
    curve_pen,
    draw_title,
    symbol_fill,
    symbol_size,
)
from bilmor_gui.plots.printing import Panel
from bilmor_gui.plots.ticks import ticks

_NOTHING = "Every value is zero or infinite."
_REACH_PIXELS = 30


class _Scale(pg.AxisItem):
    """An axis with our own ticks. Charts take logarithms themselves, so the log mode stays off."""

    axis = Axis("")

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        label_width = 40 if self.axis.log else 75
        room = label_width if self.orientation == "bottom" else 24
        self._labels = ticks(self.axis, (min(low, high), max(low, high)), int(size / room))
        return [(1.0, list(self._labels))]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        gap = "  " if self.orientation == "left" else ""  # Or they would touch the axis's label.
        return [gap + self._labels[value] for value in values]


class Canvas(QWidget):
    order_moved = Signal(int, bool)
    """The line was moved to this order. The flag says whether that continues a drag."""
    clicked = Signal(float, float)
    hovered = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._colours: theme.Colours | None = None
        self._zoomed = self._dragged = False
        self._stacking: tuple[bool, bool] | None = None
        self._items: list[tuple[pg.PlotCurveItem, pg.ScatterPlotItem]] = []
        self._scales = {side: _Scale(side) for side in ("bottom", "left")}
        self.plot = pg.PlotWidget(axisItems=self._scales, enableMenu=False)
        self.plot.hideButtons()
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.box = self.plot.getViewBox()
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._note_zoom)
        for scale in self._scales.values():
            scale.enableAutoSIPrefix(False)
            scale.setGrid(70)
        self._band = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self._band.setZValue(-10)
        self.box.addItem(self._band, ignoreBounds=True)
        self.order_line = pg.InfiniteLine(movable=True, label="", labelOpts={"position": 0.95})
        self.order_line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.order_line.addMarker("<|>", 0.8, 16)
        self.order_line.sigDragged.connect(self._drag)
        self.order_line.sigPositionChangeFinished.connect(self._drop)
        self.plot.addItem(self.order_line)
        self.plot.scene().sigMouseMoved.connect(self._hover)
        self.plot.scene().sigMouseClicked.connect(self._click)
        self.plot.setMinimumSize(1, 1)
        self._layout = QVBoxLayout(self)
        self._layout.addWidget(self.plot)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def show_chart(self, chart: Chart | None) -> None:
        old, self.chart = self.chart, chart
        self.plot.setVisible(chart is not None)
        if chart is None:
            self.update()
            return
        colours = theme.colours()
        if old and chart.looks_like(old) and colours is self._colours:
            return
        same_axes = old is not None and (old.x, old.y) == (chart.x, chart.y)
        if not same_axes or colours is not self._colours:
            self._style_axes(chart, colours)
        self._draw_curves(chart, colours)
        self._place_order_line()
        self._band.setVisible(chart.band is not None)
        self._band.setRegion(chart.band_span() or (0, 0))
        is_empty = not any(np.isfinite(chart.y.place(curve.y)).any() for curve in chart.curves)
        self.plot.setTitle(_NOTHING if is_empty else None, color=colours.muted)
        if not (self._zoomed and same_axes and old and old.title == chart.title):
            self.reset_zoom()
        self.setAccessibleName(f"{chart.title}: {chart.y.label} against {chart.x.label}")
        self.update()

    def stack(self, *, has_below: bool, is_below: bool) -> None:
        """Line the plot up with those above and below it, which share the lowest one's x axis."""
        line, bottom = self.fontMetrics().height(), self._scales["bottom"]
        if self._stacking != (has_below, is_below):
            self._stacking = (has_below, is_below)
            self._layout.setContentsMargins(4, 2 if is_below else line + 10, MARGIN, 0)
            self._scales["left"].setWidth(4.4 * line if has_below or is_below else None)
            bottom.setStyle(showValues=not has_below)
            bottom.setHeight(4 if has_below else 2.5 * line)
        bottom.label.setVisible(not has_below)

    def follow_zoom(self, other: "Canvas") -> None:
        self._zoomed = True
        self.box.setXRange(*other.box.viewRange()[0], padding=0)

    def panel(self) -> Panel:
        assert self.chart is not None
        x, y = self.box.viewRange()
        return Panel(self.chart, tuple(x), tuple(y))

    def reset_zoom(self) -> None:
        self._zoomed = False
        if self.chart:
            x, y = self.chart.spans()
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.base))
            by_keyboard = self.window().testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
            if self.hasFocus() and by_keyboard:
                painter.fillRect(0, 0, 3, self.height(), QColor(colours.accent))
            if self.chart:
                corner, width = QPointF(MARGIN, 6), self.width() - 2 * MARGIN
                draw_title(painter, self.chart.title, self.font(), corner, width, colours)

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key.Key_Left.value: -1, Qt.Key.Key_Right.value: 1}.get(event.key())
        if step and self.chart and self.chart.order:
            self._move_order(self.chart.order + step, merge=False)
        else:
            super().keyPressEvent(event)

    def _style_axes(self, chart: Chart, colours: theme.Colours) -> None:
        self._colours = colours
        self.plot.setBackground(colours.base)
        for scale, axis in zip(self._scales.values(), (chart.x, chart.y), strict=True):
            scale.axis = axis
            scale.setPen(colours.dimmed)
            scale.setTextPen(colours.text)
            scale.setLabel(html.escape(axis.label), color=colours.text)
        self.order_line.setPen(colours.series[1], width=2)
        self.order_line.setHoverPen(colours.series[1], width=4)
        self.order_line.label.setColor(colours.text)
        self._band.setBrush(band_colour(colours))

    def _draw_curves(self, chart: Chart, colours: theme.Colours) -> None:
        """Draw the curves with pyqtgraph's items of the last chart, which are slow to make."""
        while len(self._items) < len(chart.curves):
            self._items.append((pg.PlotCurveItem(antialias=True), pg.ScatterPlotItem()))
            for item in self._items[-1]:
                self.box.addItem(item, ignoreBounds=True)
        for (line, dots), curve in zip_longest(self._items, chart.curves):
            line.setVisible(bool(curve and curve.line))
            dots.setVisible(bool(curve and curve.symbol))
            if curve:
                self._draw(chart, curve, line, dots, colours)

    def _draw(self, chart: Chart, curve: Curve, line: Any, dots: Any, colours: Any) -> None:
        x, y = chart.x.place(curve.x), chart.y.place(curve.y)
        if curve.line:
            pen = curve_pen(curve, colours, 1.5 if curve.colour >= 0 else 1.2)
            pen.setCosmetic(True)
            # Qt takes tenths of a second to stroke a long or jagged curve with a wide pen.
            if len(y) > 6000 or np.count_nonzero(np.diff(np.diff(y) > 0)) > 150:
                pen.setWidthF(1)
            line.setData(x, y, pen=pen, connect="finite")
        if curve.symbol:
            drawn = np.isfinite(x + y)
            dots.setData(
                x[drawn],
                y[drawn],
                symbol=curve.symbol,
                size=round(symbol_size(curve, self.fontMetrics().height())) + 1,
                pen=pg.mkPen(curve_colour(curve, colours)),
                brush=pg.mkBrush(symbol_fill(curve, colours)),
                antialias=True,
            )

    @property
    def _rank(self) -> int:
        return sum(len(curve.x) for curve in self.chart.curves) if self.chart else 0

    def _place_order_line(self) -> None:
        order = self.chart.order if self.chart else None
        self.order_line.setVisible(order is not None)
        if order is not None:
            self.order_line.label.anchors = [(order > 0.8 * self._rank, 0.5)] * 2
            self.order_line.label.setFormat(f"r = {order}")
            if not self.order_line.moving:
                self.order_line.setValue(order + 0.5)
            self.order_line.label.updatePosition()

    def _move_order(self, order: int, *, merge: bool) -> bool:
        """Ask for the nearest order that the chart has, and return whether that is a new one."""
        assert self.chart is not None
        order = max(1, min(order, self._rank))
        moved = order != self.chart.order
        if moved:
            self.order_moved.emit(order, merge)
        return moved

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _drag(self) -> None:
        self._dragged |= self._move_order(int(self.order_line.value()), merge=self._dragged)

    def _drop(self) -> None:
        self._dragged = False
        self._place_order_line()

    def _click(self, event: Any) -> None:
        inside = self.box.sceneBoundingRect().contains(event.scenePos())
        if not (self.chart and inside and event.button() == Qt.MouseButton.LeftButton):
            return
        place = self.box.mapSceneToView(event.scenePos())
        x = self.chart.x.value(place.x())
        if self.chart.order is not None:
            self._move_order(round(x), merge=False)
        else:
            self.clicked.emit(x, self.chart.y.value(place.y()))

    def _hover(self, position: QPointF) -> None:
        inside = self.box.sceneBoundingRect().contains(position)
        self.hovered.emit(self._read_out(self.chart, position) if self.chart and inside else "")

    def _read_out(self, chart: Chart, position: QPointF) -> str:
        """Return the data point nearest to the cursor or, far from all, its own place."""
        cursor = self.box.mapSceneToView(position)
        x_pixel, y_pixel = self.box.viewPixelSize()
        reach: float = _REACH_PIXELS
        x, y = chart.x.value(cursor.x()), chart.y.value(cursor.y())
        reading = f"cursor: {text.number(y, 4)}"
        for curve in chart.curves:
            distances = np.hypot(
                (chart.x.place(curve.x) - cursor.x()) / x_pixel,
                (chart.y.place(curve.y) - cursor.y()) / y_pixel,
            )
            if np.any(distances < reach):
                k = np.nanargmin(distances)
                reach, x = distances[k], curve.x[k]
                rounded = text.upper if curve.is_bound else text.number
                reading = f"{curve.name}: {rounded(curve.y[k], 4)}"
        return f"{reading} at {chart.x.label} = {text.number(x, 4)}"
