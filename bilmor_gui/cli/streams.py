"""Guards stdout and stderr, which may be absent, closed, full, or unable to spell γ."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO


class OutputLost(Exception):
    """A write to stdout failed. It is not an OSError, so that nothing takes it for a file's."""

    def __init__(self, error: OSError) -> None:
        super().__init__(error.strerror or str(error))
        # Windows reports a closed pipe as an invalid argument.
        self.reader_left = error.errno in (errno.EPIPE, errno.EINVAL)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Inside, a failed write to stdout raises OutputLost, and one to stderr is dropped."""
    originals = sys.stdout, sys.stderr
    sys.stdout = _Guarded(sys.stdout, is_essential=True)
    sys.stderr = _Guarded(sys.stderr, is_essential=False)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = originals


class _Guarded:
    """A stream whose failed write raises OutputLost if it is essential, and is else dropped."""

    def __init__(self, stream: TextIO | None, is_essential: bool) -> None:
        self._stream = stream or io.StringIO()  # A windowed Windows build has no console.
        self._is_essential = is_essential
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows has a legacy code page, with no γ in it.
            is_legacy = os.name == "nt" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # Python flushes once more at exit, and would report the same failure there.
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if self._is_essential:
                raise OutputLost(error) from None
