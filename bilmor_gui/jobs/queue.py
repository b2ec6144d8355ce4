"""Runs long work in one worker thread at a time, with progress and cancelling."""

import gc
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from numerics import Cancelled
from numerics.common.progress import watching

_POLL_MS = 100
# A secondary thread gets 512 KiB on macOS, which is too little for LAPACK.
_STACK_BYTES = 32 * 2**20


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """`work` runs in the worker thread; `done` and `failed` run in the window's."""

    stage: str
    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    meanwhile: Callable[[], object] = lambda: None
    """Runs in the window's thread, ten times a second, during the work."""
    key: object = None
    """Equal for jobs that compute the same thing. Errands have none."""
    precious: bool = False
    """Too costly to throw away for an errand, which waits for it instead."""
    urgent: bool = False
    """An errand that waits for nothing, since it replaces what is being worked on."""
    patience: float = math.inf
    """After so many seconds of processor time, it fails with `Cancelled`."""


class Worker(QThread):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.setStackSize(_STACK_BYTES)
        self.job = job
        self.progress: tuple[str, float | None] = (job.stage, None)
        self.cancelled = False
        self.value: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            with watching(self._report):
                self.value = self.job.work()
        except Exception as error:
            self.error = error

    def _report(self, stage: str, fraction: float | None) -> None:
        # Called thousands of times a second, so the window polls instead of being signalled.
        self.progress = (stage, fraction)
        if self.cancelled or time.thread_time() > self.job.patience:
            raise Cancelled


class JobQueue(QObject):
    """Runs errands (open, save, export) in order, and otherwise whatever `wanted` asks for.

    A job that is no longer wanted is cancelled, and its result is dropped.
    """

    progressed = Signal(str, object)
    changed = Signal()

    def __init__(self, wanted: Callable[[], Job | None], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._wanted = wanted
        self._errands: deque[Job] = deque()
        self._worker: Worker | None = None
        self._closed = False
        self._restore_collector = False
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._tick)

    @property
    def busy(self) -> bool:
        return self._worker is not None

    @property
    def is_writing(self) -> bool:
        """Whether an errand is pending that closing the window should wait for."""
        jobs = [*self._errands, *([self._worker.job] if self._worker else [])]
        return any(job.key is None and not job.urgent for job in jobs)

    def submit(self, errand: Job) -> None:
        self._errands.append(errand)
        self.review()

    def review(self) -> None:
        """Start or cancel work, after what is wanted may have changed."""
        worker = self._worker
        if self._closed:
            return
        if worker:
            worker.cancelled |= self._must_yield(worker.job)
        elif job := (self._errands.popleft() if self._errands else self._wanted()):
            self._start(job)

    def cancel(self) -> None:
        self._errands.clear()
        if self._worker:
            self._worker.cancelled = True

    def close(self) -> None:
        """Cancel and wait: dropping a running QThread would abort the process."""
        self._closed = True
        self.cancel()
        self._join()

    def _must_yield(self, job: Job) -> bool:
        urgent = any(errand.urgent for errand in self._errands)
        if job.key is None:
            return job.urgent and urgent
        wanted = self._wanted()
        outdated = wanted is None or wanted.key != job.key
        return outdated or urgent or (bool(self._errands) and not job.precious)

    def _start(self, job: Job) -> None:
        # The cyclic collector runs in whichever thread allocates, and would destroy Qt objects
        # in the worker. While one runs, _tick collects from the window's thread instead.
        self._restore_collector = gc.isenabled()
        gc.disable()
        self._worker = Worker(job)
        self._worker.finished.connect(self._finish)
        self._worker.start()
        self._poll.start()
        self.changed.emit()

    def _tick(self) -> None:
        if self._worker:
            self.progressed.emit(*self._worker.progress)
            self._worker.job.meanwhile()
            gc.collect(1 if gc.get_count()[1] >= 10 else 0)

    def _join(self) -> Worker | None:
        worker, self._worker = self._worker, None
        if worker:
            worker.wait()
            self._poll.stop()
            if self._restore_collector:
                gc.enable()
        return worker

    def _finish(self) -> None:
        worker = self._join()
        if worker is None:
            return
        # The traceback's frames refer to the worker, and hold the failed work's arrays.
        error, worker.error = worker.error, None
        try:
            if error is None and not worker.cancelled:
                worker.job.done(worker.value)
            elif error is not None and not worker.cancelled:
                if worker.job.key is None:
                    self._errands.clear()  # Later errands count on this one: save, then close.
                worker.job.failed(error)
        finally:
            self.review()
            self.changed.emit()
