"""What shows only in a process of its own: imports, signals, streams and wildcards."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import mmwrite

from numerics.version import __version__

ROOT = Path(__file__).parents[2]
BILMOR = [sys.executable, "-m", "bilmor_gui"]
SMALL = ["reduce", "--example", "heat", "--size", "3"]
FULL_DISK = Path("/dev/full")

needs_a_full_disk = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def run(command, stdout=subprocess.PIPE, **variables):
    streams = {"stdout": stdout, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.run(command, cwd=ROOT, env=os.environ | variables, **streams)


def imported_by(arguments):
    done = run([sys.executable, "-X", "importtime", *BILMOR[1:], *arguments])
    assert done.returncode == 0, done.stderr
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_reduce_never_imports_qt():
    modules = imported_by(SMALL)
    assert "scipy" in modules and not modules & {"PySide6", "pyqtgraph"}


def test_help_imports_nothing_heavy():
    assert not imported_by(["reduce", "--help"]) & {"numpy", "PySide6"}


def test_version(bilmor):
    assert bilmor("--version").out == f"bilmor {__version__}\n"


def test_a_console_without_greek_letters():
    done = run(BILMOR + SMALL, PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and "B subsystem" in done.stdout


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_ends_the_command_in_silence(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        done = run([*BILMOR, "--help"], stdout=pipe, PYTHONUNBUFFERED=unbuffered)
    assert (done.returncode, done.stderr) == (1, "")


@needs_a_full_disk
@pytest.mark.parametrize("words", [SMALL, ["--version"]], ids=" ".join)
def test_a_full_disk_on_stdout_is_one_message(words):
    with FULL_DISK.open("wb") as full:
        done = run(BILMOR + words, stdout=full)
    (message,) = (line for line in done.stderr.splitlines() if not line.startswith("... "))
    assert done.returncode == 2
    assert message.startswith("bilmor: The standard output cannot be written: No space left")


@needs_a_full_disk
def test_a_full_disk_on_stderr_loses_only_the_progress(bilmor, monkeypatch):
    with FULL_DISK.open("w") as full:
        monkeypatch.setattr(sys, "stderr", full)
        assert bilmor(" ".join(SMALL), "--json").json


def test_a_program_without_a_console(bilmor, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert bilmor(" ".join(SMALL), "-o", "rom.mat").status == 0
    assert Path("rom.mat").exists()


def test_wildcards_are_expanded_where_the_shell_leaves_them(bilmor, monkeypatch):
    monkeypatch.setattr("bilmor_gui.cli.SHELL_EXPANDS_WILDCARDS", False)
    folder = Path("plant [v2]")
    folder.mkdir()
    for name, matrix in {"A": -np.diag([1.0, 2]), "B": np.ones((2, 1)), "C": np.eye(2)}.items():
        mmwrite(folder / f"{name}.mtx", matrix)
    Path("2t").touch()  # The input's * is no wildcard.
    expected = bilmor("reduce --json --input 2*t", *sorted(folder.iterdir())).json["bound"]
    for pattern in ("*.mtx", "?.mtx"):
        assert bilmor("reduce --json --input 2*t", folder / pattern).json["bound"] == expected
    assert "*.npz" in bilmor("reduce", folder / "*.npz").refusal


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_leaves_one_line_and_the_old_file(tmp_path):
    old = tmp_path / "rom.mat"
    old.write_bytes(b"old")
    command = [*BILMOR, "reduce", "--example", "heat", "--size", "200", "-o", old]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        # A shell makes its background jobs ignore the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("... ")
        process.send_signal(signal.SIGINT)
        lines = [line for line in process.stderr if not line.startswith("... ")]
    assert (process.returncode, lines) == (1, ["bilmor: Interrupted.\n"])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_a_message_and_not_an_abort():
    done = run(BILMOR, DISPLAY="", WAYLAND_DISPLAY="", QT_QPA_PLATFORM="")
    assert done.returncode == 2 and "no display" in done.stderr
