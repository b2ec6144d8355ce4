"""Checks an installed copy: the window, the main job, and the libraries that load late."""

import io
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer, qInstallMessageHandler
from PySide6.QtGui import QImage
from PySide6.QtSvg import QSvgRenderer

from bilmor_gui.app import application
from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.document import Document
from bilmor_gui.plots import printing
from bilmor_gui.shell.main_window import MainWindow
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.preferences import Preferences

if TYPE_CHECKING:
    from numerics import Result


class CheckFailed(Exception):
    """A step of the self-test gave a wrong answer."""


def wait_until_idle(document: Document, seconds: float = 300) -> None:
    """Run the event loop until all wanted work is done."""
    deadline = time.monotonic() + seconds
    loop, tick = QEventLoop(), QTimer(interval=5)

    def check() -> None:
        if document.idle or time.monotonic() > deadline:
            loop.quit()

    tick.timeout.connect(check)
    tick.start()
    loop.exec()
    tick.stop()
    _require(document.idle, f"the work did not end within {seconds:g} s")


def run_selftest() -> int:
    """Print a line for each check, and return 0 if all pass."""
    application()
    errors: list[BaseException] = []
    hook, sys.excepthook = sys.excepthook, lambda kind, error, trace: errors.append(error)
    handler = qInstallMessageHandler(_show_qt_message)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        preferences = Preferences(folder / "preferences.ini")
        preferences.set_measure_too(False)
        window = MainWindow(preferences)
        window.document.crashed.connect(errors.append)
        try:
            for title, check in _CHECKS.items():
                try:
                    check(window, folder)
                except Exception as error:
                    errors.append(error)
                print(f"{'FAILED' if errors else 'ok'}: {title}", flush=True)
                if errors:
                    print("".join(traceback.format_exception(errors[0])), file=sys.stderr)
                    return 1
        finally:
            window.close_unasked()
            sys.excepthook = hook
            qInstallMessageHandler(handler)
    return 0


def _show_qt_message(kind: object, context: object, message: str) -> None:
    if not message.startswith("This plugin does not support"):  # Said off screen, at each layout.
        print(message, file=sys.stderr)


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise CheckFailed(otherwise)


def _settle(window: MainWindow) -> None:
    wait_until_idle(window.document)
    _require(not window.document.problem, window.document.problem)


def _result(window: MainWindow) -> "Result":
    if window.document.current is None:
        raise CheckFailed("there is no result")
    return window.document.current.result


def _require_true_bound(window: MainWindow) -> None:
    _settle(window)
    outcome = window.document.current
    if outcome is None or outcome.comparison is None:
        raise CheckFailed("there is no simulated result")
    error, bound = outcome.comparison.error, outcome.result.bound.total
    _require(error <= bound < np.inf, f"the error is {error:g} and its bound {bound:g}")


def _open_window(window: MainWindow, folder: Path) -> None:
    window.show()
    _settle(window)
    _require(not window.windowIcon().pixmap(32).isNull(), "the icon is missing")


def _reduce(window: MainWindow, folder: Path) -> None:
    window.start.examples["heat"].click()
    _require_true_bound(window)


def _export(window: MainWindow, folder: Path) -> None:
    from numerics import load_rom

    window.workbench.export.click()
    (dialog,) = (each for each in window.findChildren(ExportDialog) if each.isVisible())
    dialog.path.setText(str(folder / "rom"))
    for tick in (*dialog.formats.values(), dialog.options["matlab_function"]):
        tick.setChecked(True)
    dialog.options["sample_time"].setText("0.01")
    names = ["rom_simulate.m", *(f"rom{suffix}" for suffix in dialog.formats)]
    _require(dialog.ok.isEnabled(), dialog.remark.text())
    dialog.ok.click()
    wait_until_idle(window.document)
    for name in names:
        _require((folder / name).exists(), f"{name} is missing. {window.document.problem}")
    window.document.set_problem("")  # A format may have left a remark.
    result = _result(window)
    bound = load_rom(folder / "rom.mat").bound(result.scenario)
    _require(bound.total == result.bound.total, "the exported ROM has another bound")
    with zipfile.ZipFile(folder / "rom.fmu") as archive:
        folders = {name.rpartition("/")[0] for name in archive.namelist()}
    for part in ("sources", "binaries/win64", "binaries/linux64", "binaries/darwin64"):
        _require(part in folders, f"the FMU has no {part}")


def _write_field(window: MainWindow, folder: Path) -> None:
    import meshio

    from numerics.io.export.field_file import save_field

    result, system = _result(window), window.document.project.system
    nodes, mesh = np.arange(system.n), folder / "mesh.vtu"
    # meshio remarks on points in a plane, with a library that it needs for nothing else.
    with redirect_stderr(io.StringIO()):
        meshio.write_points_cells(mesh, np.c_[nodes, nodes] / 2, [("vertex", nodes[:, None])])
    (path,) = save_field(folder / "field.vtu", result, result.scenario, mesh, [0])
    field = meshio.read(path).point_data["field"]
    start = system.X0 @ result.scenario.initial_weights
    _require(np.allclose(system.C @ field, system.C @ start, rtol=0.05), "the field is wrong")


def _solve_dense(window: MainWindow, folder: Path) -> None:
    """Check NumPy's BLAS and SciPy's, which have kernels that only large matrices reach."""
    import scipy.linalg

    n = 600
    A, identity = np.random.default_rng(0).standard_normal((n, n)) / n**0.5, np.eye(n)
    S, Z = A @ A.T + identity, A + 3j * identity
    for library in (np.linalg, scipy.linalg):
        (Q, R), (U, s, Vt), (w, V) = library.qr(A), library.svd(A), library.eigh(S)
        residuals = {
            "inverse": library.inv(S) @ S - identity,
            "complex solve": Z @ library.solve(Z, A) - A,
            "QR": Q @ R - A,
            "SVD": U * s @ Vt - A,
            "eigenvalues": S @ V - V * w,
        }
        for name, residual in residuals.items():
            _require(abs(residual).max() < 1e-10, f"{library.__name__} gives a wrong {name}")


def _solve_sparse(window: MainWindow, folder: Path) -> None:
    import pyamg
    import scipy.sparse as sp

    from numerics.linalg.solvers import factorise
    from numerics.linalg.solvers.supernodal import Supernodal, has_rslab

    A = pyamg.gallery.poisson((20, 20, 20), format="csr")
    b = A @ np.ones(A.shape[0])
    x = pyamg.ruge_stuben_solver(A).solve(b, tol=1e-10)
    _require(np.allclose(x, 1), "multigrid gives a wrong answer")
    factors = factorise(sp.csr_array(A))
    _require(np.allclose(factors.solve(b), 1), "the sparse factors give a wrong answer")
    if has_rslab() or getattr(sys, "frozen", False):  # Every installer holds it.
        _require(isinstance(factors, Supernodal), "rslab is missing, or its factors are wrong")
    else:
        print("rslab is missing, so solid meshes get SuperLU, which is slower.", file=sys.stderr)


def _reduce_package(window: MainWindow, folder: Path) -> None:
    from numerics.results.evidence import evidence_of

    window.start.examples["package"].click()
    _settle(window)
    _require(window.document.project.system.n > 500, "the example was not opened")
    _require(evidence_of(_result(window)).is_met, "the ROM misses the tolerance")


def _draw_figures(window: MainWindow, folder: Path) -> None:
    panels, page = window.workbench.plots.panels(), printing.PageSetup()
    image = QImage.fromData(printing.as_file(".png", panels, page))
    _require(not image.isNull() and not image.allGray(), "the PNG shows no curves")
    _require(QSvgRenderer(printing.as_file(".svg", panels, page)).isValid(), "the SVG is not valid")
    _require(printing.as_file(".pdf", panels, page).startswith(b"%PDF"), "the PDF is not valid")


def _solve_sdp(solver: str, window: MainWindow, folder: Path) -> None:
    window.document.change_settings(
        b_gamma=2.0, b_order=2, x0_order=2, b_gramian="lmi", lmi_solver=solver, lmi_max_order=5
    )
    _require_true_bound(window)


def _cover_a_range(window: MainWindow, folder: Path) -> None:
    from numerics import Scenario

    document = window.document
    document.edit(Choices(scenario=Scenario("1", 1, 0.1, range=[(0, 1)])))
    _require_true_bound(window)
    _require(_result(window).rom.range, "the ROM covers no range")


def _measure(window: MainWindow, folder: Path) -> None:
    window.document.change_settings(goal="measured", tolerance=0.05)
    _settle(window)
    measurement = _result(window).measurement
    _require(measurement and measurement.worst <= 0.05, "no measured ROM meets the tolerance")


def _prove_at_corners(window: MainWindow, folder: Path) -> None:
    window.document.change_settings(goal="bound", proof="corners")
    _require_true_bound(window)
    _require(_result(window).proof_history, "the bound is not from the corners")


def _read_v73(window: MainWindow, folder: Path) -> None:
    import h5py

    A = np.array([[-1.0, 0.5], [0.0, -2.0]])
    path = folder / "v73.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, matrix in {"A": A, "B": np.ones((2, 1)), "C": np.ones((1, 2))}.items():
            file.create_dataset(name, data=matrix.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as header:
        header.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    window.opening.open([path])
    _settle(window)
    _require(np.array_equal(window.document.project.system.A, A), "another A was read")


def _reopen_project(window: MainWindow, folder: Path) -> None:
    saved, path = window.document.project, folder / "selftest.bilmor"
    window.document.save(path, lambda: window.opening.open([path]))
    _require_true_bound(window)
    _require(window.document.project is not saved, "the project was not opened")


_CHECKS: dict[str, Callable[[MainWindow, Path], None]] = {
    "factorise dense matrices of order 600": _solve_dense,
    "solve a sparse system of order 8000": _solve_sparse,
    "open the window": _open_window,
    "reduce the heat example": _reduce,
    "export the ROM in every format, and read it back": _export,
    "write the field on a mesh": _write_field,
    "export a figure as PNG, SVG and PDF": _draw_figures,
    "solve an SDP through cvxpy and SCS": partial(_solve_sdp, "scs"),
    "solve an SDP through cvxpy and Clarabel": partial(_solve_sdp, "clarabel"),
    "bound the error over a range": _cover_a_range,
    "choose a ROM by measurement": _measure,
    "prove a bound at the corners": _prove_at_corners,
    "save a project and reopen it": _reopen_project,
    "read a MATLAB v7.3 file": _read_v73,
    "reduce the package example": _reduce_package,
}
