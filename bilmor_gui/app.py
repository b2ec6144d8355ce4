"""Starts the application."""

import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from bilmor_gui.shell.main_window import MainWindow
from bilmor_gui.state.preferences import Preferences
from numerics import __version__

# One repaint takes the interpreter lock hundreds of times. At Python's default of 5 ms, a worker
# that is busy in Python would make it wait that long each time.
_SWITCH_SECONDS = 1e-4
_TOGETHER_MS = 200
_WARM_UP_MS = 100


class FinderOpens(QObject):
    """macOS sends opened files as events, one for each. Those that come together are one system."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._paths: list[Path] = []
        self._timer = QTimer(self, singleShot=True, interval=_TOGETHER_MS)
        self._timer.timeout.connect(self._open)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return False
        self._paths.append(Path(event.file()))
        self._timer.start()
        return True

    def _open(self) -> None:
        paths, self._paths = self._paths, []
        self._window.opening.open(paths)


def application() -> QApplication:
    app = QApplication.instance() or QApplication(["bilmor"])
    assert isinstance(app, QApplication)
    app.setApplicationName("bilmor")
    app.setApplicationVersion(__version__)
    app.setDesktopFileName("bilmor")
    sys.setswitchinterval(_SWITCH_SECONDS)
    return app


def run_window(paths: Sequence[str]) -> int:
    """Show the window, with these files open if any, until it is closed."""
    app = application()
    window = MainWindow(Preferences())
    sys.excepthook = lambda kind, error, trace: window.show_report(error)
    if sys.platform == "darwin":
        app.installEventFilter(FinderOpens(window))
    app.aboutToQuit.connect(window.document.jobs.close)
    window.show()
    if paths:
        window.opening.open([Path(path) for path in paths])
    QTimer.singleShot(_WARM_UP_MS, window, window.opening.warm_up)
    try:
        return app.exec()
    finally:
        sys.excepthook = sys.__excepthook__
