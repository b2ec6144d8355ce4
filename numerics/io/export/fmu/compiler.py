"""The FMU's binary, from whichever C compiler this machine has."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from numerics.common.progress import report
from numerics.io.export.fmu.sources import MAIN_SOURCE

_SECONDS = 300
_PLATFORM, _SUFFIX, _FLAGS, _ADVICE = {
    "win32": ("win", ".dll", ["-static"], "MinGW-w64, or use Visual Studio's command prompt"),
    "darwin": ("darwin", ".dylib", [], "the command line tools, by xcode-select --install"),
}.get(sys.platform, ("linux", ".so", ["-fPIC"], "gcc"))
_WAY_OUT = "Or import it into a simulator that builds an FMU from its sources."


class NoBinary(Exception):
    """The message gives the reason and the way out."""


def compiled(sources: Mapping[str, bytes], c_name: str) -> dict[str, bytes]:
    """The library, by its place in the FMU."""
    command, library = _compiler(), f"model{_SUFFIX}"
    if Path(command[0]).stem.lower() == "cl":
        command += ["/nologo", "/O2", "/LD", MAIN_SOURCE, f"/Fe{library}"]
    else:
        command += ["-std=c99", "-O3", "-shared", *_FLAGS, MAIN_SOURCE, "-o", library]
    report("Compiling the FMU")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            for name, code in sources.items():
                Path(folder, name).write_bytes(code)
            done = _run(command, folder)
            if not done.returncode:
                place = f"binaries/{_PLATFORM}{64 if sys.maxsize > 2**32 else 32}"
                return {f"{place}/{c_name}{_SUFFIX}": Path(folder, library).read_bytes()}
            lines = done.stdout.splitlines()
            reason = next((line for line in lines if "error" in line), f"status {done.returncode}")
        except (OSError, subprocess.TimeoutExpired) as error:
            reason = str(error)
    raise NoBinary(
        f"{command[0]} failed ({reason[:200]}). Name another compiler in the environment "
        f"variable CC, and export again. {_WAY_OUT}"
    )


def _compiler() -> list[str]:
    if named := os.environ.get("CC", "").strip():
        return [named] if os.name == "nt" or shutil.which(named) else shlex.split(named)
    found = next(filter(None, map(shutil.which, ("cc", "gcc", "clang", "cl"))), None)
    # macOS always has a cc, which without the tools only offers to install them.
    if found and not (found == "/usr/bin/cc" and _lacks_apples_tools()):
        return [found]
    raise NoBinary(f"no C compiler was found. Install {_ADVICE}, and export again. {_WAY_OUT}")


def _lacks_apples_tools() -> bool:
    return sys.platform == "darwin" and _run(["/usr/bin/xcode-select", "-p"]).returncode != 0


def _run(command: list[str], folder: str | None = None) -> subprocess.CompletedProcess[str]:
    environment = dict(os.environ)
    if getattr(sys, "frozen", False):  # The compiler must not load the application's libraries.
        environment["LD_LIBRARY_PATH"] = environment.get("LD_LIBRARY_PATH_ORIG", "")
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        timeout=_SECONDS,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
