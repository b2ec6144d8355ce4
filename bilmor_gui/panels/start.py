"""The first screen: open a system, try an example, or go back to a recent file."""

from functools import partial

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QLayout, QPushButton, QWidget

from bilmor_gui import text
from bilmor_gui.look.layouts import SPACE, Stretch, group, hbox, vbox
from bilmor_gui.look.widgets import button, describe, heading, label, title_label
from bilmor_gui.state.preferences import Preferences
from numerics.common.resources import resource_path
from numerics.examples import EXAMPLES, Generator

_COLUMNS = 4


def app_icon() -> QIcon:
    return QIcon(str(resource_path("icon.svg")))


class Card(QPushButton):
    def __init__(self, generator: Generator) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setAutoDefault(True)
        describe(self, generator.title, "Generate this system and reduce it.")
        title = title_label(generator.title, 1.1)
        summary = label(generator.summary, role="muted", wrap=True)
        self.setLayout(vbox(title, summary, SPACE, spacing=4, margins=(14, 12, 14, 8)))
        line = self.fontMetrics().height()
        self.setMinimumSize(10 * line, 5 * line + 28)


class StartScreen(QWidget):
    open_wanted = Signal()
    example_wanted = Signal(str)
    recent_wanted = Signal(object)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.open = button("Open a System…", self.open_wanted.emit, role="primary")
        self.examples = {name: Card(generator) for name, generator in EXAMPLES.items()}
        self.recent: list[QPushButton] = []
        self._recent_heading = heading("RECENT")
        self._recent_grid = QGridLayout()

        formats = ".mat, .npz, Matrix Market, CSV or a project. Or drop files or a folder here."
        opening = hbox(self.open, Stretch(label(formats, role="muted", wrap=True)), spacing=10)
        cards = QGridLayout()
        cards.setSpacing(10)
        for k, (name, card) in enumerate(self.examples.items()):
            card.clicked.connect(partial(self._choose_example, name))
            cards.addWidget(card, *divmod(k, _COLUMNS))
        for column in range(_COLUMNS):
            cards.setColumnStretch(column, 1)
            self._recent_grid.setColumnStretch(column, 1)

        examples = vbox(heading("OR REDUCE AN EXAMPLE, WITH ONE CLICK"), cards, spacing=10)
        recent = vbox(self._recent_heading, self._recent_grid, spacing=10)
        sections = vbox(_masthead(), opening, examples, recent, spacing=22)
        page = group(vbox(Stretch(share=2), sections, Stretch(share=3)))
        page.setMaximumWidth(72 * self.fontMetrics().height())
        QHBoxLayout(self).addWidget(page)
        preferences.changed.connect(self._list_recent)
        self._list_recent()

    def _choose_example(self, name: str, checked: bool = False) -> None:
        self.example_wanted.emit(name)

    def _list_recent(self) -> None:
        for old in self.recent:
            old.hide()
            old.deleteLater()
        self.recent = []
        for k, entry in enumerate(self._preferences.recent):
            chosen = partial(self.recent_wanted.emit, entry)
            each = button(text.menu_item(entry.label), chosen, hint=str(entry.paths[0]))
            self.recent.append(each)
            self._recent_grid.addWidget(each, *divmod(k, _COLUMNS))
        self._recent_heading.setVisible(bool(self.recent))


def _masthead() -> QLayout:
    icon = QLabel()
    icon.setPixmap(app_icon().pixmap(QSize(64, 64)))
    purpose = label("Small models of large bilinear systems, with a guaranteed error.")
    return hbox(icon, Stretch(vbox(title_label("bilmor", 2.4), purpose, spacing=0)), spacing=14)
