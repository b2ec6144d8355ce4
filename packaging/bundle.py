"""The PyInstaller bundle that every installer wraps."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
NOTICES = "THIRD-PARTY-NOTICES.txt"


class BuildError(Exception):
    """The message says what to do."""


def run(*command: str | Path, folder: Path | None = None) -> str:
    """Run a tool, and return its output."""
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def fresh_folder(path: Path) -> Path:
    if path.exists():
        shutil.rmtree(path)
    path.mkdir(parents=True)
    return path


def build_bundle(work: Path) -> Path:
    """Freeze the application, and prove with its selftest that nothing it needs was left out."""
    frozen = fresh_folder(work / "frozen")
    spec, scratch = HERE / "bilmor.spec", work / "pyinstaller"
    options = ("--noconfirm", "--clean", "--log-level", "WARN")
    print("Freezing the application", flush=True)
    run(
        sys.executable,
        "-m",
        "PyInstaller",
        *options,
        "--distpath",
        frozen,
        "--workpath",
        scratch,
        spec,
    )
    if sys.platform == "darwin":
        bundle = frozen / "bilmor.app"
        program = bundle / "Contents" / "MacOS" / "bilmor"
    else:
        bundle = frozen / "bilmor"
        program = bundle / "bilmor"
        for name in ("LICENSE", NOTICES):  # Beside the program, where a user looks.
            (bundle / "_internal" / name).rename(bundle / name)
    print("Running its selftest", flush=True)
    offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([program, "selftest"], check=True, cwd=work, env=offscreen)
    return bundle


def render_icon(target: Path) -> Path:
    """resources/icon.svg as .ico or .icns, by the target's suffix."""
    from PIL import Image
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QGuiApplication, QImageReader

    _application = QGuiApplication.instance() or QGuiApplication(["", "-platform", "offscreen"])
    reader = QImageReader(str(ROOT / "resources" / "icon.svg"))
    reader.setScaledSize(QSize(1024, 1024))
    png = target.with_suffix(".png")
    if not reader.read().save(str(png)):
        raise BuildError(f"The icon cannot be drawn: {reader.errorString()}")
    with Image.open(png) as image:
        image.save(target)
    return target
