"""Shows one chart on the screen, with zoom, a cursor read-out and the draggable cut."""

import html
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
    Legend,
    band_colour,
    curve_colour,
    curve_pen,
    symbol_fill,
    symbol_size,
)
from bilmor_gui.plots.printing import Panel
from bilmor_gui.plots.ticks import ticks

_NOTHING = "Every value is zero or infinite."
_REACH_PIXELS = 30


class _Scale(pg.AxisItem):
    """Charts come in plotting coordinates, so pyqtgraph's log mode and its traps stay off."""

    axis = Axis("")

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        room = (40 if self.axis.log else 75) if self.orientation == "bottom" else 24
        self._labels = ticks(self.axis, (min(low, high), max(low, high)), int(size / room))
        return [(1.0, list(self._labels))]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        gap = "  " * (self.orientation == "left")  # pyqtgraph lets them touch the axis's label.
        return [gap + self._labels[value] for value in values]


class Canvas(QWidget):
    cut_moved = Signal(int, bool)
    """The new order, and whether this continues a drag."""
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
        self.cut = pg.InfiniteLine(movable=True, label="", labelOpts={"position": 0.95})
        self.cut.setCursor(Qt.CursorShape.SizeHorCursor)
        self.cut.addMarker("<|>", 0.8, 16)
        self.cut.sigDragged.connect(self._drag)
        self.cut.sigPositionChangeFinished.connect(self._drop)
        self.plot.addItem(self.cut)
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
        while len(self._items) < len(chart.curves):
            self._items.append((pg.PlotCurveItem(antialias=True), pg.ScatterPlotItem()))
            for item in self._items[-1]:
                self.box.addItem(item, ignoreBounds=True)
        for k, (line, dots) in enumerate(self._items):
            curve = chart.curves[k] if k < len(chart.curves) else None
            line.setVisible(bool(curve and curve.line))
            dots.setVisible(bool(curve and curve.symbol))
            if curve:
                self._draw(chart, curve, line, dots, colours)
        self._place_cut()
        self._band.setVisible(chart.band is not None)
        self._band.setRegion(chart.band_span() or (0, 0))
        is_empty = not any(np.isfinite(chart.y.place(curve.y)).any() for curve in chart.curves)
        self.plot.setTitle(_NOTHING if is_empty else None, color=colours.muted)
        if not (self._zoomed and same_axes and old and old.title == chart.title):
            self.reset_zoom()
        self.setAccessibleName(f"{chart.title}: {chart.y.label} against {chart.x.label}")
        self.update()

    def stack(self, *, has_below: bool, is_below: bool) -> None:
        """Stacked plots share the lowest one's x axis, and so need left axes of one width."""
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
                title = Legend((), self.font(), self.width() - 2 * MARGIN, title=self.chart.title)
                title.paint(painter, QPointF(MARGIN, 6), colours)

    def leaveEvent(self, event: QEvent) -> None:
        self.hovered.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key.Key_Left.value: -1, Qt.Key.Key_Right.value: 1}.get(event.key())
        if step and self.chart and self.chart.cut:
            self._move_cut(self.chart.cut + step, merge=False)
        else:
            super().keyPressEvent(event)

    def _style_axes(self, chart: Chart, colours: theme.Colours) -> None:
        self._colours = colours
        self.plot.setBackground(colours.base)
        for scale, axis in zip(self._scales.values(), (chart.x, chart.y), strict=True):
            scale.axis = axis
            scale.setPen(colours.faint)
            scale.setTextPen(colours.text)
            scale.setLabel(html.escape(axis.label), color=colours.text)
        self.cut.setPen(colours.series[1], width=2)
        self.cut.setHoverPen(colours.series[1], width=4)
        self.cut.label.setColor(colours.text)
        self._band.setBrush(band_colour(colours))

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

    def _place_cut(self) -> None:
        order = self.chart.cut if self.chart else None
        self.cut.setVisible(order is not None)
        if order is not None:
            self.cut.label.anchors = [(order > 0.8 * self._rank, 0.5)] * 2
            self.cut.label.setFormat(f"r = {order}")
            if not self.cut.moving:
                self.cut.setValue(order + 0.5)
            self.cut.label.updatePosition()

    def _move_cut(self, order: int, *, merge: bool) -> bool:
        assert self.chart is not None
        order = max(1, min(order, self._rank))
        moved = order != self.chart.cut
        if moved:
            self.cut_moved.emit(order, merge)
        return moved

    def _note_zoom(self) -> None:
        self._zoomed = True

    def _drag(self) -> None:
        self._dragged |= self._move_cut(int(self.cut.value()), merge=self._dragged)

    def _drop(self) -> None:
        self._dragged = False
        self._place_cut()

    def _click(self, event: Any) -> None:
        inside = self.box.sceneBoundingRect().contains(event.scenePos())
        if not (self.chart and inside and event.button() == Qt.MouseButton.LeftButton):
            return
        place = self.box.mapSceneToView(event.scenePos())
        x = self.chart.x.value(place.x())
        if self.chart.cut is not None:
            self._move_cut(round(x), merge=False)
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
