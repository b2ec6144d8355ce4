import gc
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PySide6.QtCore import QEvent, QSettings, Qt

from bilmor_gui.app import application
from bilmor_gui.jobs.queue import Worker
from bilmor_gui.jobs.steps import steps
from bilmor_gui.shell.main_window import MainWindow
from bilmor_gui.state import storage
from bilmor_gui.state.preferences import Preferences
from numerics.common.progress import report
from tests.gui.user import User


@pytest.fixture
def launch(qtbot, qapp, tmp_path, monkeypatch):
    """Opens windows on throw-away preferences. A crash report or a leaked thread fails the test."""
    interval, workers, users, start = sys.getswitchinterval(), [], [], Worker.start
    monkeypatch.setattr(Worker, "start", lambda self: (workers.append(self), start(self)))
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    # Qt's file dialog keeps a history of its own among the user's settings.
    for kind in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, str(tmp_path))
    application()

    def open_window():
        preferences = Preferences(tmp_path / "preferences.ini")
        preferences.set_folder(tmp_path)
        preferences.set_measure_too(False)
        user = User(MainWindow(preferences))
        user.crashes = []
        user.document.crashed.connect(user.crashes.append)
        user.window.show()
        qtbot.waitExposed(user.window)
        users.append(user)
        return user

    yield open_window
    for user in users:
        user.window.close_unasked()
        user.window.deleteLater()
    leaked = [worker for worker in workers if worker.isRunning()]
    for worker in leaked:
        worker.cancelled = True
        worker.wait()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    sys.setswitchinterval(interval)
    assert not leaked
    assert gc.isenabled()
    for error in (error for user in users for error in user.crashes):
        raise error


@pytest.fixture
def user(launch):
    return launch()


@pytest.fixture(scope="session")
def matrices():
    """A small system with two inputs, two outputs and two initial directions."""
    n, random = 12, np.random.default_rng(3)
    return {
        "A": np.diag(-np.linspace(1, 6, n)) + 0.2 * np.eye(n, k=1),
        "B": random.standard_normal((n, 2)),
        "C": random.standard_normal((2, n)),
        "N1": 0.01 * random.standard_normal((n, n)),
        "N2": 0.01 * random.standard_normal((n, n)),
        "X0": random.standard_normal((n, 2)),
    }


@pytest.fixture
def system_file(matrices, tmp_path):
    scipy.io.savemat(tmp_path / "plant.mat", matrices)
    return tmp_path / "plant.mat"


@pytest.fixture(scope="session")
def projects(matrices, tmp_path_factory):
    """That system and the heat example, reduced once: the search for γ takes seconds."""
    folder = tmp_path_factory.mktemp("projects")
    scipy.io.savemat(folder / "plant.mat", matrices)
    for name, project in {
        "plant": storage.from_files([folder / "plant.mat"], None),
        "heat": storage.from_example("heat", {}),
    }.items():
        while step := next(steps(project, None), None):
            step.store(step.work(lambda _: None))
        storage.save(folder / f"{name}.bilmor", project)
    return folder


@pytest.fixture
def plant(user, projects, tmp_path):
    """A user who has that system open, with default settings."""
    user.open(Path(shutil.copy(projects / "plant.bilmor", tmp_path)))
    return user


@pytest.fixture
def heat(user, projects, tmp_path):
    user.open(Path(shutil.copy(projects / "heat.bilmor", tmp_path)))
    return user


class Gate:
    """Holds the worker at the end of a method, so that a test can act during the work."""

    def __init__(self, real, deaf):
        self.reached, self.opened = threading.Event(), threading.Event()

        def held(*arguments, **options):
            value = real(*arguments, **options)
            self.reached.set()
            for _ in range(10_000):
                if self.opened.wait(0.003):
                    return value
                if not deaf:
                    report("Waiting at the gate", 0.5)
            raise TimeoutError("the gate was neither opened nor cancelled")

        self.held = held


@pytest.fixture
def gate(monkeypatch):
    """gate("reduce") holds Reducer.reduce. A deaf gate does not hear a cancel."""
    from numerics.reducer import Reducer

    def install(method, deaf=False):
        made = Gate(getattr(Reducer, method), deaf)
        monkeypatch.setattr(Reducer, method, made.held)
        return made

    return install


@pytest.fixture
def gramian_solves(monkeypatch):
    """Grows by an entry whenever a dense system's Gramians are computed, or an LMI is solved."""
    from numerics.gramians.dense.path import DenseProjection
    from numerics.linalg.lmi.interior_point import Lmi

    solves = []

    def count(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: (solves.append(name), real(*a, **k))[1])

    count(DenseProjection, "surrogate")
    count(Lmi, "__init__")
    return solves
