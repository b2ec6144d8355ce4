"""The Windows installer, run under Wine over an older version."""

import os
import platform
import shutil
import subprocess
from contextlib import contextmanager

import pytest

pytestmark = pytest.mark.skipif(
    not (shutil.which("wine") and shutil.which("makensis") and platform.machine() == "x86_64"),
    reason="needs Wine and NSIS, on x86-64",
)

FILES = ("bilmor.exe", "bilmor-window.exe", "_internal/library.dll", "THIRD-PARTY-NOTICES.txt")

# Holds a file open as a running program does, until the file `held` is removed.
HOLDER = r"""
Target amd64-unicode
SilentInstall silent
OutFile holder.exe
Section
  ReadEnvStr $0 HOLD
  FileOpen $0 $0 r
  FileOpen $1 "$EXEDIR\held" w
  FileClose $1
  Sleep 50
  IfFileExists "$EXEDIR\held" -1
SectionEnd
"""


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """A new Windows, and the environment that runs programs in it."""
    prefix = tmp_path_factory.mktemp("wine")
    environment = os.environ | {
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",  # No downloads, and no menus.
        "DISPLAY": "",
    }
    subprocess.run(["wineserver", "--persistent=30"], env=environment, check=True)
    yield environment
    subprocess.run(["wineserver", "--kill"], env=environment)
    subprocess.run(["wineserver", "--wait"], env=environment)
    shutil.rmtree(prefix)


@pytest.mark.slow
def test_an_upgrade_leaves_the_whole_old_program_or_the_whole_new_one(
    wine, recipe, bundle, tmp_path, qtbot
):
    windows, folder = recipe("windows"), tmp_path / "installed"
    icon, path = recipe("bundle").render_icon(tmp_path / "icon.ico"), tmp_path / "new.exe"
    (tmp_path / "holder.nsi").write_text(HOLDER)
    windows.run("makensis", "-V1", tmp_path / "holder.nsi")

    def on_windows(path):
        return "Z:" + str(path).replace("/", "\\")

    def start(*command, **variables):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(["wine", *command], env=wine | variables, **quiet)

    def installer(version):
        for name in FILES:
            (bundle / name).write_text(version)
        # For 64 bits, as Wine for 32 would need a second architecture.
        windows.compile_installer(bundle, icon, path, "Target amd64-unicode")
        return lambda: start(path, "/S", f"/D={on_windows(folder)}").wait(300)

    @contextmanager
    def held(name):
        with start(tmp_path / "holder.exe", HOLD=on_windows(folder / name)):
            try:
                qtbot.waitUntil((tmp_path / "held").exists, timeout=120_000)
                yield
            finally:
                (tmp_path / "held").unlink(missing_ok=True)

    def content():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    assert installer("old")() == 0
    (folder / "_internal" / "dropped.dll").write_text("old")
    (folder / "my work.bilmor").write_text("mine")
    old, upgrade = content(), installer("new")
    for name in ("bilmor.exe", "THIRD-PARTY-NOTICES.txt"):
        with held(name):
            assert upgrade() != 0
        assert content() == old

    assert upgrade() == 0
    assert content().keys() == old.keys() - {folder / "_internal" / "dropped.dll"}
    assert {(folder / name).read_text() for name in FILES} == {"new"}
