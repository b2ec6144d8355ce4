"""The commands that need Qt."""

import faulthandler
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from numerics import BilmorError, InputError


def open_window(paths: Sequence[str]) -> int:
    if option := next((path for path in paths if path.startswith("-")), None):
        raise InputError(
            f"The window takes files only, and no {option}. For a reduction without the window, "
            "put `reduce` first: bilmor reduce FILE ..."
        )
    _prepare_qt()
    from bilmor_gui.app import run_window

    return run_window(paths)


def selftest(options: Namespace) -> int:
    if not _has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        print("There is no display, so the window is tested off screen.", file=sys.stderr)
    _prepare_qt()
    if sys.__stderr__ and not faulthandler.is_enabled():
        faulthandler.enable(sys.__stderr__)  # A library that crashes then says where.
    from bilmor_gui.selftest import run_selftest

    return run_selftest()


def _has_display() -> bool:
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, names))


def _prepare_qt() -> None:
    """Say in words what Qt would answer with a traceback or an abort."""
    if not _has_display():
        raise InputError(
            "There is no display to open the window on. Start bilmor from a desktop or through "
            "`ssh -X`, or use `bilmor reduce`, which needs none."
        )
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        raise BilmorError(
            f"Qt cannot start: {error}. Install the system libraries that the manual's page on "
            "installing lists. `bilmor reduce` works without them."
        ) from error
    # Python would raise KeyboardInterrupt only in the next slot, and Qt would carry on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
