"""Draws charts as figures for print.

pyqtgraph's exporters write no PDF, and their SVG has screen-sized pens in data coordinates.
Here one drawing, in page coordinates, serves PNG, SVG and PDF alike.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontInfo,
    QFontMetricsF,
    QImage,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
    QPen,
)
from PySide6.QtSvg import QSvgGenerator

from bilmor_gui.look.theme import LIGHT
from bilmor_gui.plots.chart import Chart, Span, cells
from bilmor_gui.plots.legend import Legend, band_colour, curve_pen, draw_symbol, draw_title
from bilmor_gui.plots.ticks import ticks

FORMATS = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG image"}
_DPI = 600
_DOTS_PER_MM = _DPI / 25.4
_INK = replace(LIGHT, text="#000000", grid="#e0e0e0")
_ALIGN = Qt.AlignmentFlag


@dataclass(frozen=True)
class Panel:
    """A chart, and the part of it that is seen."""

    chart: Chart
    x: Span
    y: Span


@dataclass(frozen=True, kw_only=True)
class PageSetup:
    width_mm: int = 160
    height_mm: int = 75
    font_points: int = 8
    titled: bool = True

    @property
    def dots(self) -> QSize:
        return QSize(round(self.width_mm * _DOTS_PER_MM), round(self.height_mm * _DOTS_PER_MM))


def as_image(panels: Sequence[Panel], page: PageSetup, dpi: float = _DPI) -> QImage:
    image = QImage(page.dots * (dpi / _DPI), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    _draw(image, panels, page, dpi / _DPI)
    image.setDotsPerMeterX(round(dpi / 0.0254))
    image.setDotsPerMeterY(round(dpi / 0.0254))
    return image


def as_file(suffix: str, panels: Sequence[Panel], page: PageSetup) -> bytes:
    """Return the content of a file in one of the `FORMATS`."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if suffix.lower() == ".svg":
        svg = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        svg.setOutputDevice(buffer)
        svg.setResolution(_DPI)
        svg.setSize(page.dots)
        svg.setViewBox(QRectF(QPointF(), page.dots))
        _draw(svg, panels, page)
        # A reader who lacks the font would otherwise get a serif one.
        return re.sub(rb'(font-family="[^"]*)"', rb'\1, sans-serif"', bytes(buffer.data().data()))
    if suffix.lower() == ".pdf":
        pdf = QPdfWriter(buffer)
        pdf.setResolution(_DPI)
        size = QSizeF(page.width_mm, page.height_mm)
        exactly = QPageSize.SizeMatchPolicy.ExactMatch
        pdf.setPageSize(QPageSize(size, QPageSize.Unit.Millimeter, "", exactly))
        pdf.setPageMargins(QMarginsF())
        _draw(pdf, panels, page)
    else:
        as_image(panels, page).save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def _draw(device: QPaintDevice, panels: Sequence[Panel], page: PageSetup, scale: float = 1) -> None:
    font = QFont(QFontInfo(QFont()).family())
    font.setPixelSize(round(page.font_points * _DPI / 72))
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    em = QFontMetricsF(font).height()
    places = cells([panel.chart for panel in panels])
    rows, columns = (max(counts) + 1 for counts in zip(*places, strict=True))
    width = page.dots.width() / columns
    curves = [curve for panel in panels for curve in panel.chart.curves]
    legend = Legend(curves, font, page.dots.width() - 2 * em)
    titles = [each.chart.title for each, (row, _) in zip(panels, places, strict=True) if row == 0]
    titles = titles if page.titled else []
    top = legend.height + (1.7 if titles else 0.5) * em
    height = (page.dots.height() - top - 2.1 * em) / rows
    y_ticks = [ticks(panel.chart.y, panel.y, int(height / (2 * em))) for panel in panels]
    labels = (label for each in y_ticks for label in each.values())
    left = max(map(QFontMetricsF(font).horizontalAdvance, labels), default=0) + 1.9 * em
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(scale, scale)
        painter.fillRect(QRectF(QPointF(), page.dots), Qt.GlobalColor.white)
        legend.paint(painter, QPointF(1.5 * em, 0.3 * em), _INK)
        for column, title in enumerate(titles):
            corner = QPointF(column * width + left, top - 1.2 * em)
            draw_title(painter, title, font, corner, width - 2 * em, _INK)
        painter.setFont(font)
        for panel, (row, column), marks in zip(panels, places, y_ticks, strict=True):
            box = QRectF(column * width, top + row * height, width, height)
            frame = box.adjusted(left, 0, -1.3 * em, -0.6 * em)
            _draw_axes(painter, panel, frame, box.left(), marks, (row + 1, column) not in places)
            _draw_curves(painter, panel, frame, em)


def _draw_axes(
    painter: QPainter,
    panel: Panel,
    frame: QRectF,
    left: float,
    y_ticks: Mapping[float, str],
    is_lowest: bool,
) -> None:
    """Draw the frame with its grid, ticks and labels. Only the lowest labels its x axis."""
    chart, em = panel.chart, QFontMetricsF(painter.font()).height()
    grid, ink = QPen(QColor(_INK.grid), em / 22), QPen(QColor(_INK.text), em / 16)

    def write(x: float, y: float, words: str, align: Qt.AlignmentFlag) -> None:
        painter.setPen(ink)
        flags = align | _ALIGN.AlignVCenter | Qt.TextFlag.TextDontClip
        painter.drawText(QRectF(x, y, 0.01, 0.01), flags, words)

    for place, label in y_ticks.items():
        y = float(np.interp(place, panel.y, (frame.bottom(), frame.top())))
        painter.setPen(grid)
        painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
        write(frame.left() - 0.35 * em, y, label, _ALIGN.AlignRight)
    for place, label in ticks(chart.x, panel.x, int(frame.width() / (3 * em))).items():
        x = float(np.interp(place, panel.x, (frame.left(), frame.right())))
        painter.setPen(grid)
        painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))
        if is_lowest:
            write(x, frame.bottom() + 0.75 * em, label, _ALIGN.AlignHCenter)
    if is_lowest:
        write(frame.center().x(), frame.bottom() + 1.9 * em, chart.x.label, _ALIGN.AlignHCenter)
    painter.save()
    painter.translate(left + 0.75 * em, frame.center().y())
    painter.rotate(-90)
    write(0, 0, chart.y.label, _ALIGN.AlignHCenter)
    painter.restore()
    painter.setPen(ink)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(frame)


def _draw_curves(painter: QPainter, panel: Panel, frame: QRectF, em: float) -> None:
    chart = panel.chart
    x_scale = frame.width() / (panel.x[1] - panel.x[0])
    y_scale = frame.height() / (panel.y[1] - panel.y[0])
    painter.save()
    painter.setClipRect(frame)
    if band := chart.band_span():
        start, end = (frame.left() + (x - panel.x[0]) * x_scale for x in band)
        painter.fillRect(QRectF(start, frame.top(), end - start, frame.height()), band_colour(_INK))
    for curve in chart.curves:
        x = frame.left() + (chart.x.place(curve.x) - panel.x[0]) * x_scale
        y = frame.bottom() - (chart.y.place(curve.y) - panel.y[0]) * y_scale
        if curve.line:
            painter.strokePath(pg.arrayToQPath(x, y, "finite"), curve_pen(curve, _INK, em / 12))
        if curve.symbol:
            for point in map(QPointF, x.tolist(), y.tolist()):
                if np.isfinite(point.manhattanLength()) and frame.contains(point):
                    draw_symbol(painter, curve, _INK, point, em)
    if chart.order is not None:
        place = frame.left() + (chart.order + 0.5 - panel.x[0]) * x_scale
        painter.setPen(QPen(QColor(_INK.series[1]), em / 10, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(place, frame.top()), QPointF(place, frame.bottom()))
    painter.restore()
