"""Rows and columns of widgets, each written as one call."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QFormLayout, QFrame, QLayout, QScrollArea, QWidget

Margins = tuple[int, int, int, int]
_NO_MARGINS = (0, 0, 0, 0)
_STYLES_SPACING = -1


@dataclass(frozen=True)
class Stretch:
    """A widget, a layout or an empty space that takes a share of the spare room."""

    item: QWidget | QLayout | None = None
    share: int = 1


Item = QWidget | QLayout | Stretch
SPACE = Stretch(share=0)
"""An empty space that takes the room which no other item wants."""


def vbox(
    *items: Item, spacing: int = _STYLES_SPACING, margins: Margins = _NO_MARGINS
) -> QBoxLayout:
    """Return a column of these items."""
    layout = QBoxLayout(QBoxLayout.Direction.TopToBottom)
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    add_to(layout, *items)
    return layout


def hbox(
    *items: Item, spacing: int = _STYLES_SPACING, margins: Margins = _NO_MARGINS
) -> QBoxLayout:
    """Return a row of these items."""
    layout = vbox(*items, spacing=spacing, margins=margins)
    layout.setDirection(QBoxLayout.Direction.LeftToRight)
    return layout


def add_to(layout: QBoxLayout, *items: Item) -> None:
    for each in items:
        item, share = (each.item, each.share) if isinstance(each, Stretch) else (each, 0)
        if isinstance(item, QWidget):
            layout.addWidget(item, share)
        elif isinstance(item, QLayout):
            layout.addLayout(item, share)
        else:
            layout.addStretch(share)


def form_row(title: QWidget, field: QWidget, *others: QWidget) -> QBoxLayout:
    """Return a row in which the field takes the spare room."""
    return hbox(title, Stretch(field), *others, spacing=6)


def form(spacing: int, margins: Margins = _NO_MARGINS) -> QFormLayout:
    """Return an empty form whose fields fill its width on every platform."""
    layout = QFormLayout(verticalSpacing=spacing)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setContentsMargins(*margins)
    return layout


def group(layout: QLayout) -> QWidget:
    """Return a widget with this layout, so that its content can be hidden or scrolled as one."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """Return a frameless area in which `content` scrolls up and down."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area
