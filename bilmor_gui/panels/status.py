"""The banner for problems and notices, and the status bar for progress."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar, QSizePolicy, QStatusBar

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look.layouts import Stretch, hbox
from bilmor_gui.look.widgets import button, label, restyle

_LONGEST_MESSAGE = 900


class Banner(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._document = document
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.undo = button("Undo", document.undo, hint="Take the last change back (Ctrl+Z).")
        self.dismiss = button("Dismiss", lambda: document.set_problem(""))
        self.setLayout(hbox(Stretch(self.message), self.undo, self.dismiss, margins=(12, 5, 12, 5)))
        document.changed.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        document, problem = self._document, self._document.problem
        can_undo = bool(problem and document.opened and document.project.history.past)
        self.undo.setVisible(can_undo and problem == document.agenda.failure("reduction"))
        restyle(self, "role", "banner" if problem else "news")
        self.message.setText(text.shortened(problem or document.notice, _LONGEST_MESSAGE))
        self.setVisible(bool(self.message.text()))


class StatusBar(QStatusBar):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.stage = label()
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.setFixedSize(180, self.fontMetrics().height())
        hint = "Stop, and keep the last result (Esc)."
        self.cancel = button("Cancel", document.cancel, hint=hint)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        for widget in (self.stage, self.bar, self.cancel):
            self.addPermanentWidget(widget)
        document.jobs.progressed.connect(self._show_progress)
        document.informed.connect(lambda words: self.showMessage(words, 8000))
        document.jobs.changed.connect(self._hide_if_idle)
        self._hide_if_idle()

    def _show_progress(self, stage: str, fraction: float | None) -> None:
        self.stage.setText(f"{stage}…")
        self.bar.setRange(0, 0 if fraction is None else 100)
        self.bar.setValue(round(100 * (fraction or 0)))
        for widget in (self.stage, self.bar, self.cancel):
            widget.setVisible(bool(stage))

    def _hide_if_idle(self) -> None:
        if not self._document.jobs.busy:
            for widget in (self.stage, self.bar, self.cancel):
                widget.hide()
