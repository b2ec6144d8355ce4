"""How responsive the window is: python -m benchmarks.window

It needs a display; QT_QPA_PLATFORM=offscreen will do. On a busy machine, `--cpu` counts the
processor time of all threads in the place of the clock's.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer

from bilmor_gui.app import application
from bilmor_gui.plots.pages import BY_ORDER, BY_RANGE, FREQUENCY, RESPONSE
from bilmor_gui.selftest import wait_until_idle
from bilmor_gui.shell.main_window import MainWindow
from bilmor_gui.state.preferences import Preferences

LARGE = {"dense n = 1,000": ("random", 1000), "sparse n = 10⁴": ("heat", 100)}
CANCEL_AT = (0.03, 0.1, 0.25, 0.5)
"""Fractions of the whole work."""

BARE = """
import pyqtgraph
from PySide6.QtWidgets import QApplication, QMainWindow
app = QApplication([])
window = QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget())
window.resize(1280, 720)
"""
OURS = """
import bilmor_gui.cli
from bilmor_gui.app import MainWindow, Path, Preferences, application
app = application()
window = MainWindow(Preferences(Path(sys.argv[1])))
"""
SHOW = """
window.show()
while not window.windowHandle().isExposed():
    app.processEvents()
app.processEvents()
os._exit(0)
"""

Row = tuple[str, str, str]
clock = time.process_time if "--cpu" in sys.argv else time.perf_counter


def run_loop(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def longest_stall(window: MainWindow, start: Callable[[], None]) -> tuple[float, str, float]:
    """The longest gap between timer ticks, the stage that it fell in, and the total time."""
    gaps: dict[str, float] = defaultdict(float)
    began = last = clock()

    def tick() -> None:
        nonlocal last
        now, stage = clock(), window.status.stage.text()
        gaps[stage], last = max(gaps[stage], now - last), now

    timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    start()
    wait_until_idle(window.document, 3600)
    timer.stop()
    if window.document.current is None:
        raise RuntimeError(f"The reduction failed: {window.document.problem}")
    stage = max(gaps, key=gaps.__getitem__)
    return gaps[stage], stage, last - began


def stall_row(window: MainWindow, title: str, *starts: Callable[[], None]) -> tuple[Row, float]:
    stalls = [longest_stall(window, start) for start in starts]
    (gap, stage, _), total = max(stalls), sum(stall[2] for stall in stalls)
    stall = f"{1000 * gap:.0f} ms in {total:.0f} s of work ({stage})"
    return (f"longest stall, {title}", stall, "≤ 100 ms"), total


def stalls_with_parameters(window: MainWindow) -> list[Row]:
    def reduce() -> None:
        window.document.replaced.connect(loosen, Qt.ConnectionType.SingleShotConnection)
        window.opening.open_example("package")

    def loosen() -> None:
        window.document.change_settings(tolerance=1e-2)

    def move_slider() -> None:
        window.document.move_slider(1, 0.9)

    bench = window.workbench
    tabs = (partial(bench.plots.show_tab, tab) for tab in (RESPONSE, BY_RANGE, FREQUENCY))
    prove = partial(window.document.prove, "bound")
    study = partial(bench.plots.show_tab, BY_ORDER)
    return [
        stall_row(window, "chip package, measured", reduce, *tabs, move_slider)[0],
        stall_row(window, "chip package, proved and studied", prove, study)[0],
    ]


def stalls_of_the_thermal_job(window: MainWindow) -> Row:
    reduce = partial(window.opening.open_example, "power-module")
    worst_input = partial(window.workbench.peaks.table.cellActivated.emit, 0, 0)
    return stall_row(window, "power module, and its worst input", reduce, worst_input)[0]


def cancel_delay(window: MainWindow, start: Callable[[], None], after: float) -> tuple[float, str]:
    start()
    run_loop(after)
    began, stage = clock(), window.status.stage.text()
    window.document.cancel()
    wait_until_idle(window.document)
    return clock() - began, stage


def order_delays(window: MainWindow) -> list[float]:
    """From a new order to the painted bound, at rest and while the last ROM is being simulated."""
    delays = []
    loop = QEventLoop()

    def check() -> None:
        if window.document.current:
            loop.quit()

    window.document.changed.connect(check)
    for controls in (window.workbench.subsystems[name] for name in ("x0", "B")):
        for order in range(2, 14):
            run_loop(0.1 if order % 2 else 0.5)
            began = clock()
            controls.order.setValue(order)
            if window.document.current is None:
                loop.exec()
            window.workbench.verdict.repaint()
            delays.append(clock() - began)
    window.document.changed.disconnect(check)
    return delays


def start_up_times(preferences: Path) -> list[float]:
    def once(script: str) -> float:
        began = time.perf_counter()
        command = [sys.executable, "-c", f"import os, sys{script}{SHOW}", str(preferences)]
        subprocess.run(command, check=True)
        return time.perf_counter() - began

    pairs = [(once(OURS), once(BARE)) for _ in range(7)]
    return [statistics.median(times) for times in zip(*pairs, strict=True)]


def measure(folder: Path) -> list[Row]:
    ours, bare = start_up_times(folder / "preferences.ini")
    start_up = f"{ours / bare:.2f}× ({ours:.2f} s, against {bare:.2f} s)"
    rows = [("opening, against a bare PySide6 + pyqtgraph window", start_up, "≤ 2×")]
    application()
    window = MainWindow(Preferences(folder / "preferences.ini"))
    window.show()
    window.opening.open_example("heat")
    wait_until_idle(window.document)
    for title, (name, size) in LARGE.items():
        start = partial(window.opening.open_example, name, {"size": size})
        row, total = stall_row(window, title, start)
        frequency = partial(window.workbench.plots.show_tab, FREQUENCY)
        rows += [row, stall_row(window, f"{title}, frequency plots", frequency)[0]]
        delay, stage = max(cancel_delay(window, start, part * total) for part in CANCEL_AT)
        rows.append((f"slowest cancel, {title}", f"{delay:.2f} s ({stage})", "≤ 1 s"))
    window.opening.open_example("heat")
    wait_until_idle(window.document)
    delays = order_delays(window)
    spread = f"median {1000 * statistics.median(delays):.0f} ms, worst {1000 * max(delays):.0f} ms"
    rows.append(("new order to new bound, heat", spread, "≤ 50 ms"))
    window.close_unasked()
    window = MainWindow(Preferences(folder / "preferences.ini"))
    window.show()
    rows += [stalls_of_the_thermal_job(window), *stalls_with_parameters(window)]
    window.close_unasked()
    return rows


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder))
    print("| window | measured | target |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
