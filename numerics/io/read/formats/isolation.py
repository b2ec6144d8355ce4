"""Version 7.3 files are read in a child process.

One damaged byte can send the HDF5 library into an endless loop that eats memory and holds the GIL.
Only a process can be stopped then. `multiprocessing` would run a user's script a second time.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from numerics.common.progress import checkpoint, watching
from numerics.errors import BilmorError, InputError
from numerics.io.read.contents import Budget
from numerics.io.read.formats.mat73 import read_mat73

CHILD_FLAG = "--internal-read-mat73"
"""A frozen application that is started with this must call `serve`."""

PATIENCE = 6.0
"""Seconds without progress, plus one for each `_SLOWEST_READ` bytes of the array being read."""
_SLOWEST_READ = 2e6
_STARTED = b"bilmor reads\n"
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def read_mat73_in_child(path: Path, budget: Budget) -> dict[str, Any]:
    arguments = [CHILD_FLAG] if getattr(sys, "frozen", False) else ["-c", _CHILD, *_search_path()]
    output, errors = _run([sys.executable, *arguments], pickle.dumps((str(path), budget, PATIENCE)))
    if (start := output.find(_STARTED)) < 0:
        raise BilmorError(
            f"The reader of version 7.3 files did not start ({errors[-200:].strip()}). "
            "Install bilmor again, or save the file with -v7."
        )
    try:
        # The pickle is our own child's, made of plain arrays: no part of it is the user's file.
        answer, spent = pickle.loads(memoryview(output)[start + len(_STARTED) :])
    except (EOFError, pickle.UnpicklingError):
        raise ValueError("the HDF5 library stalled or crashed on it") from None
    if isinstance(answer, Exception):
        raise answer
    budget.used, budget.items = spent.used, spent.items
    return answer


def _search_path() -> list[str]:
    return [*map(str, sys.path), str(Path(__file__).parents[4])]


def _run(command: list[str], request: bytes | None) -> tuple[bytes, str]:
    pipe, hidden = subprocess.PIPE, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as stderr, ThreadPoolExecutor(1) as pool:
        with os.fdopen(writer, "wb") as childs_end:
            child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=childs_end, creationflags=hidden
            )
        errors = pool.submit(_errors_until_stalled, stderr, child)
        with child:
            try:
                while True:
                    with suppress(subprocess.TimeoutExpired):
                        return child.communicate(request, timeout=0.2)[0], errors.result()
                    request = None
                    checkpoint()
            finally:
                child.kill()


def _errors_until_stalled(stderr: BinaryIO, child: subprocess.Popen) -> str:
    """Return what the child says, and kill it when its watchdog reports.

    On Windows the watchdog's own exit can wait for ever, for a lock that the stalled thread held.
    """
    said = b""
    for line in stderr:
        said += line
        if line.startswith(b"Timeout ("):
            child.kill()
    return said.decode(errors="replace")


def serve() -> None:
    """Read a file as the child process. A windowed build has descriptors but no sys.stdout."""
    import h5py  # noqa: F401 (a failure here is the installation's, not the file's)

    with open(0, "rb") as requests, open(1, "wb") as answers:
        path, budget, patience = pickle.load(requests)
        answers.write(_STARTED)
        answers.flush()
        used_before = budget.used

        def reset_watchdog(*_: object) -> None:
            nonlocal used_before
            seconds, used_before = (
                patience + (budget.used - used_before) / _SLOWEST_READ,
                budget.used,
            )
            faulthandler.dump_traceback_later(seconds, exit=True, file=2)  # needs no GIL

        answer: Any
        try:
            with watching(reset_watchdog):
                checkpoint()
                answer = read_mat73(path, budget)
        except Exception as error:
            answer = error if isinstance(error, InputError) else ValueError(str(error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump((answer, budget), answers, pickle.HIGHEST_PROTOCOL)
