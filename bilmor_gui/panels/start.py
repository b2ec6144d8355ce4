"""The first screen: open a system, try an example, or go back to a recent file."""

from functools import partial

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLayout, QPushButton, QWidget

from bilmor_gui import text
from bilmor_gui.look.widgets import button, describe, enlarge, hbox, label, vbox
from bilmor_gui.state.preferences import Preferences
from numerics.common.resources import resource_path
from numerics.examples import EXAMPLES, Generator

_COLUMNS = 4
_RECENT_SHOWN = 8


def app_icon() -> QIcon:
    return QIcon(str(resource_path("icon.svg")))


class Card(QPushButton):
    def __init__(self, generator: Generator) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setAutoDefault(True)
        describe(self, generator.title, "Generate this system and reduce it.")
        title = label(generator.title)
        enlarge(title, 1.1, bold=True)
        layout = vbox(self, spacing=4, margins=(14, 12, 14, 8))
        layout.addWidget(title)
        layout.addWidget(label(generator.summary, role="muted", wrap=True))
        layout.addStretch()
        line = self.fontMetrics().height()
        self.setMinimumSize(10 * line, 5 * line + 28)


class StartScreen(QWidget):
    open_wanted = Signal()
    example_wanted = Signal(str)
    recent_wanted = Signal(object)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.open = button("Open a System…", self.open_wanted.emit)
        self.open.setProperty("role", "primary")
        self.examples = {name: Card(generator) for name, generator in EXAMPLES.items()}
        self.recent: list[QPushButton] = []
        self._recent_heading = label("RECENT", role="heading")
        self._recent_grid = QGridLayout()

        opening, cards = QHBoxLayout(), QGridLayout()
        opening.addWidget(self.open)
        formats = ".mat, .npz, Matrix Market, CSV or a project. Or drop files or a folder here."
        opening.addWidget(label(formats, role="muted", wrap=True), 1)
        cards.setSpacing(10)
        for k, (name, card) in enumerate(self.examples.items()):
            card.clicked.connect(partial(self._choose_example, name))
            cards.addWidget(card, *divmod(k, _COLUMNS))
        for column in range(_COLUMNS):
            cards.setColumnStretch(column, 1)
            self._recent_grid.setColumnStretch(column, 1)

        page = QWidget(maximumWidth=72 * self.fontMetrics().height())
        layout = vbox(page, spacing=10)
        layout.addStretch(2)
        layout.addLayout(self._masthead())
        layout.addSpacing(12)
        layout.addLayout(opening)
        layout.addSpacing(12)
        layout.addWidget(label("OR REDUCE AN EXAMPLE, WITH ONE CLICK", role="heading"))
        layout.addLayout(cards)
        layout.addSpacing(12)
        layout.addWidget(self._recent_heading)
        layout.addLayout(self._recent_grid)
        layout.addStretch(3)
        QHBoxLayout(self).addWidget(page)
        preferences.changed.connect(self._list_recent)
        self._list_recent()

    def _masthead(self) -> QLayout:
        icon, title, words = QLabel(), label("bilmor"), vbox(spacing=0)
        icon.setPixmap(app_icon().pixmap(QSize(64, 64)))
        enlarge(title, 2.4, bold=True)
        words.addWidget(title)
        words.addWidget(label("Small models of large bilinear systems, with a guaranteed error."))
        row = hbox(spacing=14)
        row.addWidget(icon)
        row.addLayout(words, 1)
        return row

    def _choose_example(self, name: str, checked: bool = False) -> None:
        self.example_wanted.emit(name)

    def _list_recent(self) -> None:
        for old in self.recent:
            old.hide()
            old.deleteLater()
        self.recent = []
        for k, entry in enumerate(self._preferences.recent[:_RECENT_SHOWN]):
            chosen = partial(self.recent_wanted.emit, entry)
            self.recent.append(
                button(text.menu_item(entry.label), chosen, hint=str(entry.paths[0]))
            )
            self._recent_grid.addWidget(self.recent[-1], *divmod(k, _COLUMNS))
        self._recent_heading.setVisible(bool(self.recent))
