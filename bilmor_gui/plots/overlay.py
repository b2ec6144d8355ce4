"""What covers plots that are out of date or not there yet."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from bilmor_gui.look import theme
from bilmor_gui.look.layouts import SPACE, add_to, hbox
from bilmor_gui.look.widgets import label


class Overlay(QWidget):
    """Fades the plots that lie under it, and says why."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.notice = label(wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setMinimumSize(1, 1)
        box = QFrame()
        box.setMaximumWidth(32 * self.fontMetrics().height())
        box.setProperty("role", "notice")
        QVBoxLayout(box).addWidget(self.notice)
        add_to(QVBoxLayout(self), SPACE, hbox(box), SPACE)

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = QColor(theme.colours().base)
        colour.setAlpha(185)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour)
