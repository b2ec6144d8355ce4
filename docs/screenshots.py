"""Remakes the pictures in docs/images from the real window.

Run `python docs/screenshots.py` in the project's environment; without a display, put `xvfb-run`
in front.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from bilmor_gui.app import application
from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.dialogs.ports import PortsDialog
from bilmor_gui.plots.pages import BY_GAMMA, BY_RANGE, FREQUENCY, POINTWISE
from bilmor_gui.selftest import wait_until_idle
from bilmor_gui.shell.main_window import MainWindow
from bilmor_gui.state.preferences import Preferences

Take = Callable[[str, QWidget], None]


def take_first_reduction(window: MainWindow, take: Take) -> None:
    """Follows the steps of first-reduction.md."""
    bench = window.workbench
    take("start", window)
    window.start.examples["heat"].click()
    take("window", window)
    bench.keep.click()
    for controls in (bench.subsystems["x0"], bench.subsystems["B"]):
        controls.order.setValue(10)
    wait_until_idle(window.document)
    bench.keep.click()
    bench.plots.tabs.setCurrentIndex(POINTWISE)
    take("compare", window)
    bench.drawer.show_page(None)
    bench.plots.tabs.setCurrentIndex(BY_GAMMA)
    take("gamma", window)
    bench.export.click()
    (dialog,) = window.findChildren(ExportDialog)
    dialog.path.setText("heat_rom")
    dialog.options["matlab_function"].setChecked(True)
    take("export", dialog)
    dialog.reject()


def take_workbench(window: MainWindow, take: Take) -> None:
    """For window.md."""
    bench = window.workbench
    window.start.examples["heat"].click()
    wait_until_idle(window.document)
    bench.keep.click()
    bench.subsystems["B"].order.setValue(2)
    bench.drawer.show_page(None)
    bench.plots.tabs.setCurrentIndex(FREQUENCY)
    take("frequency", window)


def take_parameters(window: MainWindow, take: Take) -> None:
    """For the model with parameters."""
    bench = window.workbench
    window.document.replaced.connect(lambda: window.document.change_settings(tolerance=0.01))
    window.start.examples["package"].click()
    wait_until_idle(window.document)
    bench.plots.tabs.setCurrentIndex(BY_RANGE)
    take("measured", window)


def take_thermal_job(window: MainWindow, take: Take) -> None:
    """For thermal.md."""
    window.start.examples["power-module"].click()
    wait_until_idle(window.document)
    window.opening.edit_ports()
    (dialog,) = window.findChildren(PortsDialog)
    take("inputs", dialog)
    dialog.reject()
    window.workbench.peaks.table.cellActivated.emit(0, 0)
    take("thermal", window)


def take_tour(tour: Callable[[MainWindow, Take], None], folder: Path) -> None:
    def take(name: str, widget: QWidget) -> None:
        wait_until_idle(window.document)
        QTest.qWait(100)
        if not widget.grab().save(str(folder / f"{name}.png")):
            raise OSError(f"Cannot write to {folder}")

    with tempfile.TemporaryDirectory() as scratch:
        preferences = Preferences(Path(scratch) / "preferences.ini")
        preferences.set_theme("light")
        preferences.set_folder(Path(scratch))
        window = MainWindow(preferences)
        window.resize(1280, 720)
        window.workbench.divide(window.size())
        window.show()
        try:
            tour(window, take)
        finally:
            window.close_unasked()


def main(folder: Path = Path(__file__).parent / "images") -> None:
    application()
    for tour in (take_first_reduction, take_workbench, take_parameters, take_thermal_job):
        take_tour(tour, folder)


if __name__ == "__main__":
    main()
