"""Tests, builds and tries out the Windows installer on x86-64 Linux, under Wine.

    python3 packaging/wine.py                           every step
    python3 packaging/wine.py setup test -- tests/cli   some steps; after --, pytest's arguments

It needs only Python's standard library, and names the programs that are missing.
"""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[1]))

import windows
from bundle import HERE, NOTICES, BuildError, check_size, fresh_folder
from wine_machine import NOT_FOR_SHIPPING, Machine, check_tools, running, windows_path

STEPS = ("setup", "test", "freeze", "wrap", "install", "selftest", "fmu", "screenshot", "uninstall")
_CHECKS = windows_path(HERE / "windows_checks.py")
_UNINSTALL_SECONDS = 300


@dataclass
class Trial:
    """Each step is a method. It finds what the earlier steps left, even in an earlier run."""

    machine: Machine
    pytest_arguments: list[str]
    quick: bool

    def setup(self) -> None:
        """Makes the Wine prefix, with a Windows Python and the pinned libraries."""
        self.machine.set_up()

    def test(self) -> None:
        """Runs the tests with the Windows Python."""
        cache = ("-o", r"cache_dir=C:\pytest-cache")
        arguments = ("-m", "pytest", *cache, *self.pytest_arguments)
        self.machine.run_python(*arguments, QT_QPA_FONTDIR=r"C:\windows\Fonts")

    def freeze(self) -> None:
        """Freezes the program with PyInstaller."""
        self.machine.run_python(_CHECKS, "freeze", r"C:\build")
        if stray := [path for path in self._bundle.rglob("*") if NOT_FOR_SHIPPING.match(path.name)]:
            raise BuildError(f"{stray[0]} is only for Wine. Leave it out in bilmor.spec.")

    def wrap(self) -> None:
        """Makes the installer with NSIS."""
        # The usual installer is a program for 32 bits, which wine64 alone cannot run.
        commands = ["Target amd64-unicode", *(["!define QUICK"] if self.quick else [])]
        icon = self.machine.drive / "build" / "pyinstaller" / "bilmor" / "bilmor.ico"
        windows.compile_installer(self._bundle, icon, self._installer, *commands)
        check_size(self._installer)

    def install(self) -> None:
        """Runs the installer silently."""
        self.machine.run(self._installer, "/S")
        if missing := _files_in(self._bundle) - _files_in(self._installed):
            raise BuildError(
                f"The installer left out {len(missing)} files, such as {min(missing)}."
            )
        self.machine.run_python(_CHECKS, "installed")
        print(f"The licences are in {self._installed / NOTICES}")

    def selftest(self) -> None:
        """Runs the self-test of the installed program, on a screen."""
        self.machine.run(self._installed / "bilmor.exe", "selftest", folder=self._empty_folder())

    def fmu(self) -> None:
        """Exports an FMU with the installed program, and simulates its DLL with FMPy."""
        self.machine.run_python(_CHECKS, "fmu", folder=self._empty_folder())

    def screenshot(self) -> None:
        """Opens a system in the installed window, and saves a picture of it."""
        picture = self.machine.folder / "window.png"
        arguments = (_CHECKS, "screenshot", windows_path(picture))
        self.machine.run_python(*arguments, folder=self._empty_folder())
        print(f"Look at {picture}")

    def uninstall(self) -> None:
        """Runs the uninstaller, which must leave nothing."""
        folder = self._installed
        self.machine.run(folder / "uninstall.exe", "/S")
        # The uninstaller hands over to a copy of itself, and ends at once.
        self.machine.wait(_UNINSTALL_SECONDS)
        if folder.exists():
            raise BuildError(f"The uninstaller left {folder}.")
        self.machine.run_python(_CHECKS, "uninstalled")

    @property
    def _bundle(self) -> Path:
        return self.machine.drive / "build" / "frozen" / "bilmor"

    @property
    def _installer(self) -> Path:
        return self.machine.folder / windows.INSTALLER_NAME

    @property
    def _installed(self) -> Path:
        for program in self.machine.drive.glob("users/*/AppData/Local/Programs/bilmor/bilmor.exe"):
            return program.parent
        raise BuildError("bilmor is not installed. Run the step `install`.")

    def _empty_folder(self) -> Path:
        """Its name has a space, and a letter that the code page lacks."""
        return fresh_folder(self.machine.drive / "my γ models")


def _files_in(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="steps:\n" + "\n".join(f"  {s:12}{getattr(Trial, s).__doc__}" for s in STEPS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, cache = parser.add_argument, Path.home() / ".cache" / "bilmor-wine"
    add("steps", nargs="*", metavar="STEP", help="default: all of them")
    add("--folder", type=Path, default=cache, help="for all that is made (default: %(default)s)")
    add("--quick", action="store_true", help="compress the installer quickly, for a trial")
    end = words.index("--") if "--" in words else len(words)
    options = parser.parse_intermixed_args(words[:end])
    if unknown := [step for step in options.steps if step not in STEPS]:
        parser.error(f"there is no step {unknown[0]}. The steps are: {', '.join(STEPS)}")
    options.steps = [step for step in STEPS if step in (options.steps or STEPS)]
    options.pytest_arguments = words[end + 1 :]
    return options


def main(words: list[str]) -> int:
    options, step = parse(words), "setup"
    try:
        check_tools()
        with running(options.folder.resolve()) as machine:
            if "setup" not in options.steps and not machine.python.exists():
                raise BuildError(f"{machine.folder} has no Python yet. Run the step `setup`.")
            trial = Trial(machine, options.pytest_arguments, options.quick)
            for step in options.steps:
                print(f"== {step}: {getattr(trial, step).__doc__}", flush=True)
                getattr(trial, step)()
    except (BuildError, subprocess.SubprocessError) as error:
        print(f"The step `{step}` failed: {error}", file=sys.stderr)
        return 1
    print(f"Passed under Wine: {', '.join(options.steps)}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
