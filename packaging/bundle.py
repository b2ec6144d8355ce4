"""The PyInstaller bundle that every installer wraps."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
NOTICES = "THIRD-PARTY-NOTICES.txt"
PINNED = HERE / "versions.txt"
LARGEST_INSTALLER = 150e6


class BuildError(Exception):
    """The build cannot go on. The message says what to do."""


def run(*command: str | Path, folder: Path | None = None) -> str:
    """Runs a tool, and returns its output."""
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, errors="replace")
    if done.returncode:
        raise BuildError(f"{command[0]} ended with status {done.returncode}.\n{done.stdout}")
    return done.stdout


def fresh_folder(path: Path) -> Path:
    if path.exists():
        shutil.rmtree(path)
    path.mkdir(parents=True)
    return path


def unpinned_packages() -> list[str]:
    """Returns a line for each installed package whose version is not one of versions.txt."""
    pinned: dict[str, set[str]] = {}
    for name, version in re.findall(r"^(\S+)==(\S+)", PINNED.read_text(), re.MULTILINE):
        pinned.setdefault(name, set()).add(version)
    return [
        f"{name} {package.version}, not {' or '.join(sorted(versions))}"
        for name, versions in pinned.items()
        for package in metadata.distributions(name=name)
        if package.version not in versions
    ]


def freeze(work: Path) -> Path:
    """Returns the frozen application: a folder, or bilmor.app."""
    if wrong := unpinned_packages():
        raise BuildError(
            f"Installers are built from the versions in {PINNED}, and this environment has "
            f"{'; '.join(wrong)}. Run: {sys.executable} -m pip install -r {PINNED}"
        )
    frozen = fresh_folder(work / "frozen")
    options = ("--noconfirm", "--clean", "--log-level", "WARN")
    folders = ("--distpath", frozen, "--workpath", work / "pyinstaller")
    run(sys.executable, "-m", "PyInstaller", *options, *folders, HERE / "bilmor.spec")
    if sys.platform == "darwin":
        return frozen / "bilmor.app"
    bundle = frozen / "bilmor"
    for name in ("LICENSE", NOTICES):  # Beside the program, where a user looks.
        (bundle / "_internal" / name).rename(bundle / name)
    return bundle


def run_selftest(bundle: Path) -> None:
    """Shows that nothing which the application needs was left out."""
    program = bundle / ("Contents/MacOS/bilmor" if sys.platform == "darwin" else "bilmor")
    offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([program, "selftest"], check=True, cwd=bundle.parent, env=offscreen)


def check_size(installer: Path) -> None:
    size = installer.stat().st_size
    print(f"{installer}  {size / 1e6:.0f} MB", flush=True)
    if size > LARGEST_INSTALLER:
        raise BuildError(
            f"{installer.name} is above {LARGEST_INSTALLER / 1e6:.0f} MB. See what a dependency "
            "has added, and leave it out in packaging/bilmor.spec."
        )


def render_icon(target: Path) -> Path:
    """Writes resources/icon.svg as .ico or .icns, by the target's suffix, and returns the file."""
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
