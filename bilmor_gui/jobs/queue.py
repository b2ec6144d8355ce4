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
    on_tick: Callable[[], object] = lambda: None
    """The window's thread calls this ten times a second during the work."""
    key: object = None
    """Jobs that compute the same thing have equal keys. A command, such as Save, has none."""
    is_costly: bool = False
    """Whether a command waits for this job, and does not cancel it."""
    interrupts: bool = False
    """Whether this command cancels even a costly job, since it replaces what is worked on."""
    cpu_limit: float = math.inf
    """After so many seconds of processor time, the job fails with `Cancelled`."""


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
        if self.cancelled or time.thread_time() > self.job.cpu_limit:
            raise Cancelled


class JobQueue(QObject):
    """Runs commands (open, save, export) in order, and otherwise whatever `wanted` asks for.

    A job that is no longer wanted is cancelled, and its result is dropped.
    """

    progressed = Signal(str, object)
    changed = Signal()

    def __init__(self, wanted: Callable[[], Job | None], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._wanted = wanted
        self._commands: deque[Job] = deque()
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
        """Whether a command is pending that closing the window should wait for."""
        jobs = [*self._commands, *([self._worker.job] if self._worker else [])]
        return any(job.key is None and not job.interrupts for job in jobs)

    def submit(self, command: Job) -> None:
        self._commands.append(command)
        self.review()

    def review(self) -> None:
        """Start or cancel work, after what is wanted may have changed."""
        worker = self._worker
        if self._closed:
            return
        if worker:
            worker.cancelled |= self._must_yield(worker.job)
        elif job := (self._commands.popleft() if self._commands else self._wanted()):
            self._start(job)

    def cancel(self) -> None:
        self._commands.clear()
        if self._worker:
            self._worker.cancelled = True

    def close(self) -> None:
        """Cancel and wait: dropping a running QThread would abort the process."""
        self._closed = True
        self.cancel()
        self._join()

    def _must_yield(self, job: Job) -> bool:
        """Return whether the running job is to be cancelled."""
        is_interrupted = any(command.interrupts for command in self._commands)
        if job.key is None:
            return job.interrupts and is_interrupted
        wanted = self._wanted()
        is_outdated = wanted is None or wanted.key != job.key
        return is_outdated or is_interrupted or (bool(self._commands) and not job.is_costly)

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
            self._worker.job.on_tick()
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
            if worker.cancelled:
                return
            if error is None:
                worker.job.done(worker.value)
            else:
                if worker.job.key is None:
                    self._commands.clear()  # Later commands count on this one: save, then close.
                worker.job.failed(error)
        finally:
            self.review()
            self.changed.emit()
