"""Shows the progress of long work on stderr."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from numerics.common.progress import watching


@contextmanager
def shown_progress() -> Iterator[None]:
    """Show each stage: on a terminal in one line that is erased at the end, and in a log once."""
    if not sys.stderr.isatty():
        with watching(_Log()):
            yield
        return
    line = _Line()
    try:
        with watching(line):
            yield
    finally:
        line.show("")


class _Log:
    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, stage: str, fraction: float | None) -> None:
        if stage not in self._seen:
            self._seen.add(stage)
            print(f"... {stage}", file=sys.stderr, flush=True)


class _Line:
    def __init__(self) -> None:
        self._text = ""

    def __call__(self, stage: str, fraction: float | None) -> None:
        self.show(f"{stage} ..." if fraction is None else f"{stage} {fraction:.0%}")

    def show(self, text: str) -> None:
        if text != self._text:
            width = shutil.get_terminal_size().columns - 1
            blank = " " * min(len(self._text), width)
            print(f"\r{blank}\r{text[:width]}", end="", file=sys.stderr, flush=True)
            self._text = text
