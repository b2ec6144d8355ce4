"""What would stop the tests on Windows before the first one runs."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Only this project's modules are refused. Libraries choose by sys.platform, which stays as it is.
COLLECT = """
import builtins, os, signal, sys, types
import pytest

MODULES = "fcntl grp posix pty pwd readline resource syslog termios tty".split()
NAMES = {
    "os": "chown fork getegid geteuid getgid getuid killpg mkfifo nice sched_getaffinity setsid "
    "setuid statvfs sysconf uname wait4",
    "signal": "SIGALRM SIGHUP SIGKILL SIGPIPE SIGPROF SIGQUIT SIGUSR1 SIGXFSZ alarm setitimer",
}
real_import, root = builtins.__import__, os.getcwd()
OURS = tuple(os.path.join(root, top) for top in ("tests", "numerics", "bilmor_gui", "benchmarks",
                                                "packaging", "run.py", "conftest.py"))

def as_on_windows(name, globals=None, *rest, **options):
    module = real_import(name, globals, *rest, **options)
    if not (globals and str(globals.get("__file__")).startswith(OURS)):
        return module
    if name in MODULES:
        raise ModuleNotFoundError(f"Windows has no module {name}")
    if name in NAMES:
        kept = {key: value for key, value in vars(module).items() if key not in NAMES[name].split()}
        return types.SimpleNamespace(**kept)
    return module

builtins.__import__ = as_on_windows
sys.exit(pytest.main(["--collect-only", "-qq", "-p", "no:cacheprovider"]))
"""


def collect(folder):
    command = [sys.executable, "-c", COLLECT]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


@pytest.mark.skipif(sys.platform == "win32", reason="this very run shows it")
class TestWithoutPosix:
    @pytest.mark.slow
    def test_all_tests_are_collected(self):
        done = collect(ROOT)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr

    def test_a_posix_module_or_function_is_noticed(self, tmp_path):
        (tmp_path / "tests").mkdir()
        (tmp_path / "tests" / "test_module.py").write_text("import resource")
        (tmp_path / "tests" / "test_function.py").write_text("import os; os.geteuid()")
        output = collect(tmp_path).stdout
        assert "Windows has no module resource" in output and "attribute 'geteuid'" in output
