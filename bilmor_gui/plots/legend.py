"""The pens, symbols, titles and legends that the screen and the exported figures share."""

from collections.abc import Sequence
from dataclasses import replace

from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from bilmor_gui.look import theme
from bilmor_gui.look.theme import Colours
from bilmor_gui.plots.chart import GREY, Chart, Curve

_LINES = {
    "solid": Qt.PenStyle.SolidLine,
    "wide": Qt.PenStyle.SolidLine,
    "dash": Qt.PenStyle.DashLine,
    "dot": Qt.PenStyle.DotLine,
    "": Qt.PenStyle.NoPen,
}
MARGIN = 10


def curve_colour(curve: Curve, colours: Colours) -> QColor:
    return QColor(colours.muted if curve.colour == GREY else colours.of_series(curve.colour))


def band_colour(colours: Colours) -> QColor:
    colour = QColor(colours.accent)
    colour.setAlpha(26)
    return colour


def curve_pen(curve: Curve, colours: Colours, width: float) -> QPen:
    colour = curve_colour(curve, colours)
    if curve.line == "wide":  # A pale band, on which a dashed curve that matches it stays visible.
        colour.setAlphaF(0.55)
        width *= 1.8
    return QPen(colour, width, _LINES[curve.line], Qt.PenCapStyle.FlatCap)


def symbol_fill(curve: Curve, colours: Colours) -> QColor:
    """Return a symbol's fill. It is hollow on a dashed line, so that it differs in print."""
    return QColor(colours.base) if curve.line == "dash" else curve_colour(curve, colours)


def symbol_size(curve: Curve, em: float) -> float:
    return em * {"star": 1.15, "x": 0.7}.get(curve.symbol, 0.42)


def draw_symbol(painter: QPainter, curve: Curve, colours: Colours, at: QPointF, em: float) -> None:
    size = symbol_size(curve, em)
    place = QTransform.fromTranslate(at.x(), at.y()).scale(size, size)
    painter.setPen(QPen(curve_colour(curve, colours), em / 14))
    painter.setBrush(symbol_fill(curve, colours))
    painter.drawPath(place.map(Symbols[curve.symbol]))


def draw_title(
    painter: QPainter, title: str, font: QFont, corner: QPointF, width: float, colours: Colours
) -> None:
    bold = QFont(font)
    bold.setBold(True)
    words = QFontMetricsF(bold).elidedText(title, Qt.TextElideMode.ElideRight, width)
    _write(painter, corner, words, bold, colours)


def _write(painter: QPainter, corner: QPointF, words: str, font: QFont, colours: Colours) -> None:
    em = QFontMetricsF(font).height()
    painter.setFont(font)
    painter.setPen(QColor(colours.text))
    box = QRectF(corner.x(), corner.y(), 100 * em, em)
    painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, words)


class Legend:
    """The curves' names beside samples of their lines, flowing in rows of a given width."""

    def __init__(self, curves: Sequence[Curve], font: QFont, width: float, rows: int = 4) -> None:
        self._font, metrics = font, QFontMetricsF(font)
        self._em = em = metrics.height()
        x, row = 0.0, 0
        self.entries: list[tuple[Curve, str, QPointF]] = []
        listed = list({curve.name: curve for curve in curves if curve.listed}.values())
        room = min(max(14 * em, width / max(len(listed), 1) - 3 * em), width - 2 * em)
        for curve in listed:
            name = metrics.elidedText(curve.name, Qt.TextElideMode.ElideRight, room)
            needed = self._sample_width(curve) + metrics.horizontalAdvance(name)
            if x and x + needed > width:
                if row + 1 == rows:
                    last, _, place = self.entries.pop()
                    rest = f"and {len(listed) - len(self.entries)} more"
                    self.entries.append((replace(last, line="", symbol=""), rest, place))
                    break
                x, row = 0.0, row + 1
            self.entries.append((curve, name, QPointF(x, 1.15 * em * row)))
            x += needed + 0.9 * em
        self.height = (1.15 * row + 1.3) * em

    def _sample_width(self, curve: Curve) -> float:
        return self._em * (2.0 if curve.line else 1.2)

    def paint(self, painter: QPainter, origin: QPointF, colours: Colours) -> None:
        em = self._em
        for curve, name, offset in self.entries:
            corner, width = origin + offset, self._sample_width(curve)
            start = corner + QPointF(0, em / 2)
            end = start + QPointF(width - 0.3 * em, 0)
            painter.setPen(curve_pen(curve, colours, em / 9))
            painter.drawLine(start, end)
            if curve.symbol:
                draw_symbol(painter, curve, colours, (start + end) / 2, em)
            _write(painter, corner + QPointF(width, 0), name, self._font, colours)


class LegendBar(QWidget):
    """One legend under both plots, of two rows at most."""

    def __init__(self) -> None:
        super().__init__()
        self._curves: list[Curve] = []

    @property
    def legend(self) -> Legend:
        return Legend(self._curves, self.font(), self.width() - 2 * MARGIN, rows=2)

    def show_charts(self, charts: Sequence[Chart]) -> None:
        self._curves = [curve for chart in charts for curve in chart.curves]
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colours().base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.legend.paint(painter, QPointF(MARGIN, 4), theme.colours())

    def _fit(self) -> None:
        self.setFixedHeight(round(self.legend.height) + 6)
        self.update()
