"""What shows only in a process of its own: imports, signals and encodings."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from numerics.version import __version__

ROOT = Path(__file__).parents[2]
BILMOR = [sys.executable, "-m", "bilmor_gui"]
SMALL = ["reduce", "--example", "heat", "--size", "3"]


def run(command, **variables):
    environment = os.environ | variables
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")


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
