"""run.py, with real environments and a real pip, on a small project that needs no network."""

import importlib.util
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import run

ROOT = Path(__file__).parents[2]

PYPROJECT = """
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]
[project]
name = "bilmor"
dependencies = []
"""
BACKEND = """
import os, zipfile
def build_editable(folder, config_settings=None, metadata_directory=None):
    assert "BREAK_THE_BUILD" not in os.environ
    with zipfile.ZipFile(f"{folder}/bilmor-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("bilmor.pth", os.getcwd())
        metadata = "Metadata-Version: 2.1\\nName: bilmor\\nVersion: 1"
        wheel.writestr("bilmor-1.dist-info/METADATA", metadata)
        wheel.writestr("bilmor-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr("bilmor-1.dist-info/RECORD", "")
    return "bilmor-1-py3-none-any.whl"
"""


@pytest.mark.slow
def test_set_up_recovers_and_then_does_nothing(tmp_path):
    checkout = tmp_path / "a checkout"
    (checkout / ".venv").mkdir(parents=True)
    (checkout / ".venv" / "pyvenv.cfg").touch()  # As after a Ctrl-C in the first second.
    shutil.copy(ROOT / "run.py", checkout)
    (checkout / "pyproject.toml").write_text(PYPROJECT)
    (checkout / "backend.py").write_text(BACKEND)
    (checkout / "bilmor_gui.py").write_text("import sys; print(sys.argv[1:]); sys.exit(7)")

    def start(**variables):
        command = [sys.executable, checkout / "run.py", "reduce", "a b"]
        alone = {"PIP_NO_INDEX": "1", "BILMOR_VENV": "", "PYTHONPATH": ""}
        environment = os.environ | alone | variables
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    failed = start(BREAK_THE_BUILD="1")
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "run the same command again" in failed.stderr
    mended = start()
    assert (mended.returncode, mended.stdout) == (7, "['reduce', 'a b']\n"), mended.stderr
    again = start()
    assert (again.returncode, again.stderr) == (7, "")
    checkout = checkout.rename(tmp_path / "moved")
    assert start().returncode == 7

    refused = start(BILMOR_VENV=str(tmp_path))
    assert refused.returncode == 1 and "holds other files" in refused.stderr
    assert checkout.exists()


@pytest.mark.skipif(os.name == "nt", reason="the fake Pythons are shell scripts")
def test_pythons_are_found_on_the_path_and_in_pyenv(tmp_path, monkeypatch):
    def python(place, minor):
        path = tmp_path / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\necho '[3, {minor}, \"{place}\"]'\nexit {int(not minor)}")
        path.chmod(0o755)

    python("bin/python3", 9)
    python("bin/python3.12", 12)
    python("bin/python3.20", 0)  # A shim that fails.
    for minor in (11, 12, 14):
        python(f"pyenv/versions/3.{minor}.1/bin/python3", minor)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "pyenv"))
    assert run.supported_pythons() == [
        "pyenv/versions/3.11.1/bin/python3",
        "bin/python3.12",
        "pyenv/versions/3.14.1/bin/python3",
    ]


@pytest.fixture
def debian(monkeypatch):
    """A Debian that lacks one of Qt's libraries. Gives the commands that would have run."""
    commands = []
    monkeypatch.setattr(run, "succeeds", lambda command, **_: commands.append(command) or True)
    monkeypatch.setattr(run, "loads", lambda library: library != "libxcb-cursor.so.0")
    monkeypatch.setattr(shutil, "which", {"apt-get": "/usr/bin/apt-get"}.get)
    return commands


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_root_installs_what_qt_lacks(debian, monkeypatch):
    monkeypatch.setattr(run, "is_root", lambda: True)
    run.ensure_qt_libraries()
    assert debian[-1][:4] == ["apt-get", "install", "-y", "libxcb-cursor0"]
    assert "libgl1" not in debian[-1]


@pytest.mark.parametrize("answer", [Terminal("\n"), Terminal("no\n"), io.StringIO("y\n")])
def test_without_consent_the_line_is_only_named(debian, monkeypatch, capsys, answer):
    monkeypatch.setattr(run, "is_root", lambda: False)
    monkeypatch.setattr(sys, "stdin", answer)
    with pytest.raises(run.SetupError, match="Run that line"):
        run.ensure_qt_libraries()
    assert "sudo apt-get install -y libxcb-cursor0" in capsys.readouterr().err
    assert not debian


def test_with_consent_it_runs_through_sudo(debian, monkeypatch):
    monkeypatch.setattr(run, "is_root", lambda: False)
    monkeypatch.setattr(sys, "stdin", Terminal("y\n"))
    run.ensure_qt_libraries()
    assert debian[-1][:3] == ["sudo", "apt-get", "install"]


def test_a_python_without_venv_gets_its_package(debian, monkeypatch, tmp_path):
    record = run.succeeds
    monkeypatch.setattr(run, "succeeds", lambda c, **_: "ensurepip" not in c[-1] and record(c))
    monkeypatch.setattr(run, "is_root", lambda: True)
    monkeypatch.setattr(run, "VENV", tmp_path / ".venv")
    run.ensure_venv()
    assert debian[1] == ["apt-get", "install", "-y", f"python3.{sys.version_info[1]}-venv"]
    assert "venv" in debian[2]


@pytest.mark.skipif(not shutil.which("dpkg-query"), reason="needs Debian's package database")
def test_the_listed_libraries_cover_what_qt_links_against():
    def linked(*libraries):
        lines = subprocess.check_output(["ldd", *libraries], text=True).splitlines()
        return dict(line.split()[:3:2] for line in lines if "=>" in line)

    qt = Path(importlib.util.find_spec("PySide6").origin).parent
    needed = linked(qt / "Qt/plugins/platforms/libqxcb.so")
    from_system = {name for name, path in needed.items() if not path.startswith(str(qt))}
    listed = from_system & run.QT_LIBRARIES.keys()
    covered = listed | linked(*(needed[name] for name in listed)).keys()
    on_every_debian = {
        "libstdc++.so.6",
        "libgcc_s.so.1",
        "libdl.so.2",
        "libpthread.so.0",
        "librt.so.1",
    }
    # These come in the packages of listed ones, or are their dependencies.
    beside = {"libgthread-2.0.so.0", "libxcb-xkb.so.1", "libzstd.so.1"}
    assert from_system - covered <= on_every_debian | beside
