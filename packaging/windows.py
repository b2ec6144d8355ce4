"""The NSIS installer."""

import os
import shutil
from pathlib import Path

from numerics.version import __version__

from bundle import HERE, BuildError, render_icon, run

INSTALLER_NAME = f"bilmor-{__version__}-windows-setup.exe"


def check_tools() -> None:
    _makensis()


def build_installers(bundle: Path, work: Path, dist: Path) -> list[Path]:
    compile_installer(bundle, render_icon(work / "bilmor.ico"), dist / INSTALLER_NAME)
    return [dist / INSTALLER_NAME]


def compile_installer(bundle: Path, icon: Path, target: Path, *commands: str) -> None:
    """`commands` are lines of NSIS that go before the script."""
    definitions = {"VERSION": __version__, "BUNDLE": bundle, "ICON": icon, "OUTPUT": target}
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run(_makensis(), "-V2", "-WX", *flags, *(f"-X{line}" for line in commands), HERE / "bilmor.nsi")


def _makensis() -> str:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", "C:/Program Files (x86)"), "NSIS")
    if path := shutil.which("makensis") or shutil.which("makensis", path=usual):
        return path
    raise BuildError("NSIS is not installed. Install it: winget install NSIS.NSIS")
