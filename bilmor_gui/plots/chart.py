"""A plot as plain data. The screen, the exported figure and the CSV file all come from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from numerics.common.arrays import Array

Span = tuple[float, float]
GREY = -1


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    x: Array
    y: Array
    colour: int
    """An index into the theme's series, or GREY."""
    line: Literal["solid", "wide", "dash", "dot", ""] = "solid"
    symbol: str = ""
    """One of pyqtgraph's symbols."""
    is_bound: bool = False
    framed: bool = True
    """Whether the default view must hold it."""
    listed: bool = True
    """Whether the legend names it. The cursor and the CSV file always do."""


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    whole: bool = False
    """Whether its values are whole numbers."""
    limits: Span = field(default=(-np.inf, np.inf), compare=False)
    """The default view stays within these, so that an extreme value does not flatten the rest."""
    names: tuple[str, ...] = ()
    """If given, these stand at 0, 1, 2, … in the place of numbers."""

    def place(self, values: Array | float) -> Array:
        """Return the coordinates of values, with NaN for those that cannot be drawn."""
        with np.errstate(all="ignore"):
            placed = np.log10(values) if self.log else np.asarray(values, dtype=float)
        return np.where(np.isfinite(placed), placed, np.nan)

    def value(self, coordinate: float) -> float:
        return float(10 ** np.clip(coordinate, -300, 300) if self.log else coordinate)

    def span(self, columns: list[Array]) -> Span:
        """Return the coordinates that show these values, with a margin."""
        placed = self.place(np.concatenate([[], *columns]))
        placed = placed[np.isfinite(placed)]
        if not placed.size:
            return (0.0, 1.0)
        low, high = float(placed.min()), float(placed.max())
        least, most = self.place(np.array(self.limits)).tolist()
        if low < least < high:
            low = least
        if low < most < high:
            high = most
        if high - low <= 1e-9 * abs(high):
            margin = 0.5 if self.log or self.whole or not high else abs(high) / 2
        else:
            margin = max(0.04 * (high - low), 0.7 if self.whole else 0)
        return (low - margin, high + margin)


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    curves: tuple[Curve, ...]
    order: int | None = None
    """The order after which the Hankel singular values are truncated."""
    band: Sequence[float] | None = None
    """A stretch of the x axis that is shaded."""
    below: bool = False
    """Whether it stands under the chart before it, and shares its x axis."""

    def looks_like(self, other: Chart) -> bool:
        return self._content() == other._content()

    def _content(self) -> list[object]:
        curves = [(c.name, c.colour, c.line, c.x.tobytes(), c.y.tobytes()) for c in self.curves]
        return [self.title, self.x, self.y, self.order, self.band, curves]

    def spans(self) -> tuple[Span, Span]:
        return (
            self.x.span([curve.x for curve in self.curves]),
            self.y.span([curve.y for curve in self.curves if curve.framed]),
        )

    def band_span(self) -> Span | None:
        """Return the band's coordinates. An end at 0 or ∞ lies beyond the default view."""
        if self.band is None:
            return None
        (left, right), (low, high) = self.spans()[0], self.x.place(np.array(self.band)).tolist()
        return (left - 1 if np.isnan(low) else low, right + 1 if np.isnan(high) else high)

    def rows(self) -> Iterator[tuple[str, str, float, float]]:
        for curve in self.curves:
            for x, y in zip(curve.x.tolist(), curve.y.tolist(), strict=True):
                yield (self.title or self.y.label, curve.name, x, y)


def cells(charts: Sequence[Chart]) -> list[tuple[int, int]]:
    """Return the row and the column of each chart."""
    places: list[tuple[int, int]] = []
    for chart in charts:
        row, column = places[-1] if places else (0, -1)
        places.append((row + 1, column) if chart.below and places else (0, column + 1))
    return places


def level(name: str, x: Array, value: float, colour: int = GREY, **style: Any) -> Curve:
    """Return a horizontal line from the first of `x` to the last. It is dotted by default."""
    return Curve(name, x[[0, -1]], np.full(2, value), colour, **{"line": "dot", **style})


def star(name: str, x: float, bound: float, colour: int) -> Curve:
    """Return the point that marks a ROM's bound."""
    return Curve(name, np.array([x]), np.array([bound]), colour, "", "star", is_bound=True)


def accuracy_curve(x: Array, accuracy: Array, curves: Sequence[Curve]) -> Curve:
    """Return the simulation's accuracy, which is left out of view if far below the curves."""
    far = all(not np.any((curve.y > 0) & (curve.y < 1e3 * accuracy.max())) for curve in curves)
    return Curve("simulation accuracy", x, accuracy, GREY, "dot", framed=not far, listed=not far)
