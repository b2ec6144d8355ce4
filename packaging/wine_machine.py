"""A Wine prefix that holds a Windows Python, bilmor's libraries, and what Wine lacks of Windows."""

import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bundle import PINNED, ROOT, BuildError, fresh_folder, run

PYTHON_SERIES = "3.13"
ICU_SERIES = "78"
NOT_FOR_SHIPPING = re.compile(r"(bcryptprimitives|icu\w+|mscms|ucrtbase)\.dll", re.IGNORECASE)
_BINUTILS = "x86_64-w64-mingw32-"
_DEBIAN_PACKAGES = {
    "wine": "wine wine64",
    "makensis": "nsis",
    "Xvfb": "xvfb",
    "fc-match": "fontconfig fonts-dejavu-core",
    f"{_BINUTILS}ld": "binutils-mingw-w64-x86-64",
}
# No offer to download Mono or Gecko, no entries in the Linux menu, no debugger that waits after a
# crash, and no WMI, which Python's `platform` would ask. Two of Wine's own DLLs give way to ours.
_OVERRIDES = "mscoree,mshtml,winemenubuilder.exe,winedbg.exe,wbemprox=;ucrtbase,mscms=n,b"


def check_tools() -> None:
    if missing := [name for tool, name in _DEBIAN_PACKAGES.items() if not shutil.which(tool)]:
        raise BuildError(f"Tools are missing. On Debian: sudo apt-get install {' '.join(missing)}")
    if not shutil.which("micromamba"):
        raise BuildError("micromamba, which fetches the Windows Python, is not on the PATH.")


def windows_path(path: Path) -> str:
    """Returns the name that a program under Wine has for a Linux path."""
    return "Z:" + str(path).replace("/", "\\")


class Machine:
    """Everything lies in `folder`, and is used again by the next run."""

    def __init__(self, folder: Path, display: str) -> None:
        self.folder = folder
        self.drive = folder / "prefix" / "drive_c"
        self.python = self.drive / "Python" / "python.exe"
        self.system = self.drive / "windows" / "system32"
        self._packages = self.python.parent / "Lib" / "site-packages"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "QT_"))}
        self._environment = inherited | {
            "WINEPREFIX": str(self.drive.parent),
            "WINEDEBUG": os.environ.get("WINEDEBUG", "-all"),
            "WINEDLLOVERRIDES": _OVERRIDES,
            "DISPLAY": display,
            "LC_ALL": "C.UTF-8",  # Otherwise Wine cannot name a file γ.
        }

    def start(self, *command: str | Path, folder: Path, **variables: str) -> subprocess.Popen:
        """Returns a running Windows program, whose output is copied to this one's."""
        # Wine drops QT_X from the environment, and passes WINEQT_X on as QT_X.
        passed = {re.sub("^QT_", "WINEQT_", name): value for name, value in variables.items()}
        process = subprocess.Popen(
            ["wine", *command],
            cwd=folder,
            env=self._environment | passed,
            stdin=subprocess.PIPE,  # Python for Windows cannot start on a Linux file or device.
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert process.stdin
        process.stdin.close()
        threading.Thread(target=_copy_output, args=[process], daemon=True).start()
        return process

    def run(self, *command: str | Path, folder: Path = ROOT, **variables: str) -> None:
        if status := self.start(*command, folder=folder, **variables).wait():
            raise BuildError(f"`{' '.join(map(str, command))}` ended with status {status}.")

    def run_python(self, *arguments: str, folder: Path = ROOT, **variables: str) -> None:
        # conda's Python keeps the libraries of its standard modules in a folder of their own.
        found = {"WINEPATH": r"C:\Python;C:\Python\Library\bin", "PYTHONPATH": windows_path(ROOT)}
        self.run(self.python, *arguments, folder=folder, **found, **variables)

    def wait(self, seconds: float) -> None:
        """Waits until every program of this prefix has ended."""
        subprocess.run(["wineserver", "--wait"], env=self._environment, timeout=seconds)

    def stop(self) -> None:
        """Ends the programs of this prefix alone."""
        for flag in ("--kill", "--wait"):
            subprocess.run(["wineserver", flag], env=self._environment)

    def set_up(self) -> None:
        finished = self.folder / "prefix" / "finished"
        if not finished.exists():
            fresh_folder(self.drive.parent)
            self.run("wineboot", "--init")
            self.run("winecfg", "-v", "win10")
            self.stop()  # The C runtime is about to be replaced.
            _fetch(self.python.parent, "win-64", f"python={PYTHON_SERIES}", "pip")
            finished.touch()
        self._install_libraries()
        self._add_what_wine_lacks()

    def _install_libraries(self) -> None:
        """uv is used, as pip would choose the dependencies that Linux needs."""
        uv = self.folder / "uv" / "bin" / "uv"
        if not uv.exists():
            _fetch(uv.parents[1], "linux-64", "uv")
        target = ("--python-platform", "windows", "--python-version", PYTHON_SERIES)
        wanted = ("-r", ROOT / "pyproject.toml", "--extra", "test", "--extra", "package")
        options = ("--quiet", "--only-binary", ":all:", "--python", sys.executable)
        run(
            uv,
            "pip",
            "install",
            *options,
            *target,
            "--target",
            self._packages,
            *wanted,
            "-c",
            PINNED,
        )

    def _add_what_wine_lacks(self) -> None:
        """These go into the system's folder, where Windows has them, and into no installer."""
        icu = self.folder / "icu" / "Library" / "bin"
        if not icu.exists():
            _fetch(self.folder / "icu", "win-64", f"icu={ICU_SERIES}")
        for part in ("uc", "dt"):
            shutil.copy(icu / f"icu{part}{ICU_SERIES}.dll", self.system)
        # Wine's C runtime lacks functions that NumPy calls.
        shutil.copy(self.python.with_name("ucrtbase.dll"), self.system)
        # Rust's standard library takes its random numbers from here.
        self._make_dll("bcryptprimitives", {"ProcessPrng": "advapi32.SystemFunction036"})
        # Windows' ICU has no version in its names, and any other has.
        names = self._qt_imports("Qt6Core.dll", "icuuc")
        self._make_dll("icuuc", {name: f"icuuc{ICU_SERIES}.{name}_{ICU_SERIES}" for name in names})
        # Wine's colour management aborts when Qt asks for the screen's profile. This has none.
        names = self._qt_imports("plugins/platforms/qwindows.dll", "mscms")
        self._make_dll("mscms", dict.fromkeys(names, "return_zero"))
        for style in ("sans", "sans:bold"):
            shutil.copy(run("fc-match", "-f", "%{file}", style), self.drive / "windows" / "Fonts")

    def _qt_imports(self, part: str, library: str) -> list[str]:
        """Returns the functions that a part of Qt takes from a library."""
        table = run(f"{_BINUTILS}objdump", "-p", self._packages / "PySide6" / part)
        rows = table.partition(f"DLL Name: {library}.dll")[2].partition("\n\n")[0]
        return [row.split()[-1] for row in rows.splitlines()[2:]]

    def _make_dll(self, library: str, targets: dict[str, str]) -> None:
        """Each function is another DLL's, or `return_zero`."""
        folder = fresh_folder(self.folder / "dll")
        lines = [f"{name} = {target}\n" for name, target in targets.items()]
        (folder / "names.def").write_text("".join(["EXPORTS\n", *lines]))
        (folder / "code.s").write_text(".globl return_zero\nreturn_zero: xor %eax, %eax\nret\n")
        run(f"{_BINUTILS}as", "code.s", "-o", "code.o", folder=folder)
        options = ("--shared", "--entry=0", "-o", self.system / f"{library}.dll")
        run(f"{_BINUTILS}ld", *options, "names.def", "code.o", folder=folder)


@contextmanager
def running(folder: Path) -> Iterator[Machine]:
    """Yields the machine in `folder`, with a virtual screen, and ends its programs afterwards."""
    folder.mkdir(parents=True, exist_ok=True)
    screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-noreset"]
    with subprocess.Popen(screen, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        if not (number := server.stdout.readline().strip()):
            raise BuildError("Xvfb did not start, for the reason above.")
        machine = Machine(folder, f":{number}")
        try:
            yield machine
        finally:
            machine.stop()
            server.terminate()


def _fetch(folder: Path, platform: str, *packages: str) -> None:
    channel = ("--override-channels", "--channel", "conda-forge", "--platform", platform)
    run("micromamba", "create", "--yes", "--quiet", "--prefix", folder, *channel, *packages)


def _copy_output(process: subprocess.Popen) -> None:
    """Nobody waits for the pipe's end, since Wine's services inherit it and outlive the program."""
    assert process.stdout
    while data := os.read(process.stdout.fileno(), 2**16):
        os.write(sys.stdout.fileno(), data)
