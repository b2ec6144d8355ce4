#!/usr/bin/env python3
"""Sets up what is missing in .venv, and then runs bilmor. Uses the standard library only.

python3 run.py [ARGS]          run `bilmor ARGS`; without ARGS, open the window
python3 run.py test [ARGS]     run the tests; --all adds the slow ones, and ARGS go to pytest
python3 run.py package         build this platform's installers into dist/

The environment is made from the Python that runs this. BILMOR_VENV names another folder for it.
"""

# An old Python must get as far as the message about its version.
from __future__ import annotations

import ctypes
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / (os.environ.get("BILMOR_VENV") or ".venv")
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "bilmor-installed.json"
UNFINISHED = VENV / "bilmor-unfinished"
OLDEST_PYTHON = (3, 11)
PROBE = """
import json, sys
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert "t" not in getattr(sys, "abiflags", "")
print(json.dumps([*sys.version_info[:2], sys.executable]))
"""
"""Only a released CPython with the GIL answers this: the libraries have no wheels for others."""

IN_PARALLEL = ("--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal")
WITHOUT_QT = ("reduce", "sweep", "simulate", "export", "--version", "--help", "-h")
QT_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
}
"""Each library that Qt takes from a Linux system, with its Debian package."""


class SetupError(Exception):
    """Set-up cannot go on. The message says what to do."""


def main(arguments: list[str]) -> int:
    command = arguments[0] if arguments else ""
    try:
        if sys.version_info < OLDEST_PYTHON:
            return hand_over([newer_python(), __file__, *arguments])
        if sys.platform == "linux" and command not in WITHOUT_QT:
            ensure_qt_libraries()
        ensure_packages(command if command in ("test", "package") else "")
    except SetupError as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        say("Interrupted. Run the same command again to finish the set-up.")
        return 1
    if command == "test":
        os.chdir(ROOT)
        for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # Each core has a worker already.
            os.environ.setdefault(name, "1")
        return hand_over([str(PYTHON), "-m", "pytest", *IN_PARALLEL, *arguments[1:]])
    if command == "package":
        return hand_over([str(PYTHON), str(ROOT / "packaging" / "installers.py"), *arguments[1:]])
    # -P keeps the user's own files, such as a random.py, from being imported.
    return hand_over([str(PYTHON), "-P", "-m", "bilmor_gui", *arguments])


def say(message: str) -> None:
    print(f"run.py: {message}", file=sys.stderr, flush=True)


def succeeds(command: list[str], *, quiet: bool = False) -> bool:
    """Output goes to stderr, so that stdout is bilmor's alone."""
    output = subprocess.DEVNULL if quiet else 2
    try:
        return subprocess.run(command, stdout=output, stderr=output).returncode == 0
    except OSError:
        return False


def hand_over(command: list[str]) -> int:
    if os.name != "nt":
        os.execv(command[0], command)
    with subprocess.Popen(command) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # The child got it too, and decides.
                continue


def newer_python() -> str:
    if pythons := supported_pythons():
        return pythons[0]
    wanted, found = ".".join(map(str, OLDEST_PYTHON)), sys.version.split()[0]
    raise SetupError(f"bilmor needs Python {wanted} or newer, and this is {found}. Install one.")


def supported_pythons() -> list[str]:
    """One program for each supported series on the PATH or in pyenv, the oldest first."""
    names = ["python3", *(f"python3.{minor}" for minor in range(OLDEST_PYTHON[1], 30))]
    on_path = [shutil.which(name, path=folder) for folder in os.get_exec_path() for name in names]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found: dict[tuple[int, ...], str] = {}
    for program in filter(None, [*on_path, *sorted(pyenv.glob("versions/*/bin/python3"))]):
        try:
            answer = subprocess.run([program, "-I", "-c", PROBE], capture_output=True, check=True)
            *series, path = json.loads(answer.stdout)
        except (OSError, ValueError, subprocess.CalledProcessError):
            continue  # Such as pyenv's stand-in for a version that is not selected.
        if tuple(series) >= OLDEST_PYTHON:
            found.setdefault(tuple(series), path)
    return [found[series] for series in sorted(found)]


def ensure_packages(extra: str) -> None:
    """Install the project, with its extra if one is named, unless that has been done."""
    wanted = requirements(extra)
    # The editable install holds the checkout's path, so a moved checkout needs it again.
    marks = {*wanted, str(ROOT)}
    done = installed_marks()
    is_pinned = extra == "package"  # Installers are built from fixed versions.
    if marks <= done and are_importable(wanted) and not is_pinned:
        return
    ensure_venv()
    say(f"Installing into {VENV}. The first time, this takes a few minutes.")
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check"]
    pip += ["--constraint", str(ROOT / "packaging" / "versions.txt")] if is_pinned else []
    if UNFINISHED.exists():  # pip takes a half-written package for an installed one.
        pip.append("--ignore-installed")
    UNFINISHED.touch()
    if not succeeds([*pip, "--editable", f"{ROOT}[{extra}]" if extra else str(ROOT)]):
        raise SetupError(
            "pip failed, for the reason above. Check the network and the free disk space, "
            "and run the same command again."
        )
    INSTALLED.write_text(json.dumps(sorted(marks | done if str(ROOT) in done else marks)))
    UNFINISHED.unlink()


def requirements(extra: str) -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"][extra] if extra else []
    return [project["name"], *project["dependencies"], *extras]


def installed_marks() -> set[str]:
    try:
        return set(json.loads(INSTALLED.read_text()))
    except (OSError, ValueError):
        return set()


def are_importable(wanted: list[str]) -> bool:
    """Whether the environment still runs, and nothing was uninstalled from it."""
    # A requirement with a marker is not installed on every platform.
    names = [re.split(r"[^\w.-]", each)[0] for each in wanted if ";" not in each]
    code = "import sys, importlib.metadata as m; [m.distribution(n) for n in sys.argv[1:]]"
    return succeeds([str(PYTHON), "-I", "-c", code, *names], quiet=True)


def ensure_venv() -> None:
    check = f"import sys, pip._internal.cli.main; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    if (VENV / "pyvenv.cfg").exists() and succeeds([str(PYTHON), "-I", "-c", check], quiet=True):
        return
    is_ours = VENV == ROOT / ".venv" or (VENV / "pyvenv.cfg").exists()
    if not is_ours and any(VENV.glob("*")):  # Creating an environment empties its folder.
        raise SetupError(f"{VENV} holds other files. Set BILMOR_VENV to a new folder.")
    if not succeeds([sys.executable, "-I", "-c", "import venv, ensurepip"], quiet=True):
        install_from_system("Python's venv module", [f"python3.{sys.version_info[1]}-venv"], [])
    say(f"Creating {VENV}.")
    if not succeeds([sys.executable, "-I", "-m", "venv", "--clear", str(VENV)]):
        raise SetupError(f"Cannot create {VENV}. Copy the checkout to a folder that is yours.")


def ensure_qt_libraries() -> None:
    missing = [library for library in QT_LIBRARIES if not loads(library)]
    debian = [QT_LIBRARIES[library] for library in missing]
    if shutil.which("apt-get") and not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        debian.append("fonts-dejavu-core")
    if debian:
        what = f"Qt's system libraries ({', '.join(missing) or 'a font'})"
        install_from_system(what, debian, [f"{library}()(64bit)" for library in missing])


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_from_system(what: str, debian: list[str], rpm: list[str]) -> None:
    """Name the one install line, and run it as root or with the user's consent."""
    if shutil.which("apt-get"):
        refresh, install = [["apt-get", "update"]], ["apt-get", "install", "-y", *debian]
    elif rpm and (manager := next(filter(shutil.which, ("dnf", "zypper")), None)):
        refresh, install = [], [manager, "install", "-y", *rpm]
    else:
        raise SetupError(f"Missing: {what}. Install this with your package manager, and run again.")
    sudo = [] if is_root() else ["sudo"]
    line = " && ".join(shlex.join(sudo + command) for command in [*refresh, install])
    say(f"Missing: {what}. This line installs it:\n\n    {line}\n")
    if sudo and not consents():
        raise SetupError("Run that line, and then this command again.")
    for command in refresh:
        succeeds(sudo + command)  # One broken third-party source need not stop the install.
    if not succeeds(sudo + install):
        raise SetupError("That line failed. Ask an administrator to run it, and then try again.")


def is_root() -> bool:
    return sys.platform != "win32" and os.geteuid() == 0


def consents() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    print("Run it now? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
