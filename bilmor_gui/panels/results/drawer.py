"""The tables under the plots. They stay folded away until they are wanted."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from bilmor_gui.look.layouts import SPACE, Stretch, hbox, vbox
from bilmor_gui.look.widgets import disclosure

_NO_LIMIT = 2**24 - 1


class Drawer(QWidget):
    moved = Signal()
    """A page was opened or closed."""

    def __init__(self, pages: Mapping[QWidget, tuple[str, str]]) -> None:
        """`pages` gives each page's title and tooltip."""
        super().__init__()
        self._stack = QStackedWidget()
        self._stack.setMinimumHeight(1)
        self.buttons = {page: disclosure(*words) for page, words in pages.items()}
        self._row = hbox(*self.buttons.values(), SPACE, spacing=4, margins=(4, 0, 4, 0))
        for page, each in self.buttons.items():
            self._stack.addWidget(page)
            each.clicked.connect(partial(self._toggle, page))
        self.setLayout(vbox(self._row, Stretch(self._stack), spacing=0))
        self.show_page(None)

    @property
    def page(self) -> QWidget | None:
        return None if self._stack.isHidden() else self._stack.currentWidget()

    def show_page(self, page: QWidget | None) -> None:
        for other, each in self.buttons.items():
            each.setChecked(other is page)
        if page:
            self._stack.setCurrentWidget(page)
        self._stack.setVisible(page is not None)
        self.setMaximumHeight(_NO_LIMIT if page else self._row.sizeHint().height())
        self.moved.emit()

    def offer(self, page: QWidget, applies: bool) -> None:
        self.buttons[page].setVisible(applies)
        if not applies and self.page is page:
            self.show_page(None)

    def _toggle(self, page: QWidget, checked: bool = False) -> None:
        self.show_page(None if self.page is page else page)
