"""The NSIS installer."""

import os
import shutil
from pathlib import Path

from numerics.version import __version__

from bundle import HERE, BuildError, render_icon, run


def check_tools() -> None:
    _makensis()


def build_installers(bundle: Path, work: Path, dist: Path) -> list[Path]:
    installer = dist / f"bilmor-{__version__}-windows-setup.exe"
    definitions = {
        "VERSION": __version__,
        "BUNDLE": bundle,
        "ICON": render_icon(work / "bilmor.ico"),
        "OUTPUT": installer,
    }
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run(_makensis(), "-V2", "-WX", *flags, HERE / "bilmor.nsi")
    return [installer]


def _makensis() -> str:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", "C:/Program Files (x86)"), "NSIS")
    if path := shutil.which("makensis") or shutil.which("makensis", path=usual):
        return path
    raise BuildError("NSIS is not installed. Install it: winget install NSIS.NSIS")
