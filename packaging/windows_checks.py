"""Steps that a Windows Python runs, for wine.py and the workflow: windows_checks.py NAME [PATH]"""

import ctypes
import os
import subprocess
import sys
import time
from pathlib import Path

import bundle

assert sys.platform == "win32"

import winreg  # noqa: E402

INSTALLED = Path(os.environ["LOCALAPPDATA"], "Programs", "bilmor")
SHORTCUT = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs/bilmor.lnk")
KEYS = (
    r"Software\Classes\.bilmor",
    r"Software\Classes\bilmor.project\shell\open\command",
    r"Software\Microsoft\Windows\CurrentVersion\Uninstall\bilmor",
)
# The installed program must not find this Python's libraries.
USERS_ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
    "PATH": r"C:\windows\system32;C:\windows",
}
_WINDOW_SECONDS, _STILL_SECONDS = 600, 10


def freeze(work: str) -> None:
    bundle.freeze(Path(work))


def installed() -> None:
    if missing := [name for name, exists in _entries().items() if not exists]:
        sys.exit(f"The installer did not make: {', '.join(missing)}")


def uninstalled() -> None:
    if left := [name for name, exists in _entries().items() if exists]:
        sys.exit(f"The uninstaller left: {', '.join(left)}")


def _entries() -> dict[str, bool]:
    return {str(SHORTCUT): SHORTCUT.exists(), **{key: _has_key(key) for key in KEYS}}


def _has_key(key: str) -> bool:
    try:
        winreg.OpenKey(winreg.HKEY_CURRENT_USER, key).Close()
    except FileNotFoundError:
        return False
    return True


def fmu() -> None:
    """The DLL's step response must be that of the same ROM in Python."""
    import fmpy
    import numpy as np

    from numerics import Scenario, load_rom, simulate

    reduce = "reduce --example heat --input 1 --horizon 1 --v0 1 -o rom.mat"
    for line in (reduce, "export rom.mat -o rom.fmu"):
        subprocess.run([INSTALLED / "bilmor.exe", *line.split()], env=USERS_ENVIRONMENT, check=True)
    variables = fmpy.read_model_description("rom.fmu").modelVariables
    ones = {variable.name: 1.0 for variable in variables if variable.causality == "input"}
    unpacked = fmpy.extract("rom.fmu", Path("unpacked ü").resolve())  # The DLL parses this path.
    table = fmpy.simulate_fmu(unpacked, fmi_type="CoSimulation", stop_time=1, start_values=ones)
    expected = simulate(load_rom("rom.mat"), Scenario("1", 1, 1)).at(table["time"])
    y = np.column_stack([table[name] for name in table.dtype.names[1:]])
    difference = abs(y - expected).max() / abs(expected).max()
    print(f"The FMU's DLL and the ROM differ by {difference:.1e} of the largest output.")
    if not difference < 1e-6:
        sys.exit("That is too much.")


def screenshot(target: str) -> None:
    """It is taken once the window shows the file's name and has stopped changing."""
    from PIL import ImageGrab

    from numerics import example, save_system

    save_system("plate.mat", example("heat", 20).system)
    command = [INSTALLED / "bilmor-window.exe", Path("plate.mat")]
    with subprocess.Popen(command, env=USERS_ENVIRONMENT) as window:
        try:
            last = None
            for _ in range(_WINDOW_SECONDS // _STILL_SECONDS):
                time.sleep(_STILL_SECONDS)
                if window.poll() is not None:
                    sys.exit(f"The window ended with status {window.returncode}.")
                picture = ImageGrab.grab()
                picture.save(target)
                if picture == last and any("plate" in title for title in _window_titles()):
                    return
                last = picture
            sys.exit(f"The window did not come to rest with the file open. See {target}")
        finally:
            window.kill()


def _window_titles() -> list[str]:
    user32, text = ctypes.windll.user32, ctypes.create_unicode_buffer(256)
    titles, handle = [], None
    while handle := user32.FindWindowExW(None, handle, None, None):
        user32.GetWindowTextW(handle, text, len(text))
        titles.append(text.value)
    return titles


if __name__ == "__main__":
    checks = (freeze, installed, uninstalled, fmu, screenshot)
    {check.__name__: check for check in checks}[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
