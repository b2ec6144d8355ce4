"""One callback that reports and cancels all long work.

The callback travels in a context variable, so that a kernel ten calls down can be cancelled
without every function in between carrying it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Progress = Callable[[str, float | None], None]
"""Called often with the stage and its finished fraction, if known. It may raise `Cancelled`."""


@dataclass
class _Watch:
    callback: Progress
    stage: str = "Preparing"
    fraction: float | None = None


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(progress: Progress | None) -> Iterator[None]:
    """Send the reports made inside to `progress`. With None, an outer callback stays in force."""
    token = _watch.set(_Watch(progress) if progress else _watch.get())
    try:
        yield
    finally:
        _watch.reset(token)


@contextmanager
def one_stage(stage: str, fraction: float | None = None, span: float = 0.0) -> Iterator[None]:
    """Report all that happens inside as this one stage.

    Without a `fraction`, the inner fractions are passed on. With one, they move it on by at most
    `span`.
    """
    report(stage, fraction)
    outer = _watch.get()

    def passed_on(_: str, inner: float | None) -> None:
        assert outer
        outer.callback(stage, inner if fraction is None else fraction + span * (inner or 0.0))

    with watching(passed_on if outer else None):
        yield


def report(stage: str, fraction: float | None = None) -> None:
    if watch := _watch.get():
        watch.stage, watch.fraction = stage, fraction
        watch.callback(stage, fraction)


def checkpoint() -> None:
    """Repeat the last report, which gives the callback a chance to cancel."""
    if watch := _watch.get():
        watch.callback(watch.stage, watch.fraction)
