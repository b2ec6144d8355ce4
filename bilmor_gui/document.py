"""The one owner of state. Views read it and call its methods; it decides what to compute."""

import gc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from bilmor_gui.jobs.agenda import Agenda
from bilmor_gui.jobs.queue import Job, JobQueue
from bilmor_gui.jobs.steps import Kind, Step
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.edits import as_kept
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Aim
from numerics import BilmorError, Cancelled

# A new order is answered well within this time, so the old result need not flash grey.
_GRACE_MS = 150
# Simulations and studies wait this long, so that they do not slow down the dragging of an order.
_DEBOUNCE_MS = 80


class Document(QObject):
    changed = Signal()
    replaced = Signal()
    """Another system was opened."""
    proof_begun = Signal()
    informed = Signal(str)
    """Something was done that the user should hear of."""
    crashed = Signal(object)
    """An exception was raised that is a fault of the program."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._agenda: Agenda | None = None
        self.problem = ""
        """What the user must mend."""
        self.notice = ""
        """What the user should read before going on. The next edit clears it."""
        self.paused = False
        self._additions = 0
        """The number of changes that undo does not take back: kept ROMs and proofs."""
        self._saved: tuple[int, int] | None = None
        self._measure_too = False
        self.jobs = JobQueue(self._wanted, self)
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._grace.timeout.connect(self.changed)
        self._debounce = QTimer(self, singleShot=True, interval=_DEBOUNCE_MS)
        self._debounce.timeout.connect(self.jobs.review)

    @property
    def opened(self) -> OpenProject | None:
        return self._agenda.project if self._agenda else None

    @property
    def agenda(self) -> Agenda:
        assert self._agenda is not None, "no system is open"
        return self._agenda

    @property
    def project(self) -> OpenProject:
        return self.agenda.project

    @property
    def choices(self) -> Choices:
        return self.project.choices

    @property
    def current(self) -> Outcome | None:
        """The result that answers the present choices. Only this one may be exported."""
        return self.opened.current if self.opened else None

    @property
    def looks_current(self) -> bool:
        """Whether the result is current, or was so until a moment ago."""
        return self.current is not None or self._grace.isActive()

    @property
    def can_save(self) -> bool:
        return self.opened is not None and self.choices.scenario is not None

    @property
    def modified(self) -> bool:
        return self.can_save and self._revision != self._saved

    @property
    def _revision(self) -> tuple[int, int]:
        return self.choices.revision, self._additions

    @property
    def is_stopped(self) -> bool:
        """Whether work that was cancelled, or that failed, waits for Reduce."""
        if self.paused:
            return next(self.agenda.open_steps(), None) is not None
        return self.current is None and bool(self.agenda.failures)

    @property
    def idle(self) -> bool:
        return not (self.jobs.busy or self._debounce.isActive())

    def awaits(self, kind: Kind) -> bool:
        """Return whether a step of this kind is being computed, or will be."""
        return not self.paused and any(step.kind == kind for step in self.agenda.open_steps())

    def edit(self, choices: Choices, *, merge: bool = False) -> None:
        """Change the choices as one step of undo; with `merge`, as part of the last step."""
        if choices == self.choices:
            return
        if lost := choices.given_up(self.choices):
            self.informed.emit(f"This has cleared {' and '.join(lost)}. Undo takes it back.")
        self._change_choices(lambda: self.project.history.push(choices, merge=merge))

    def undo(self) -> None:
        self._change_choices(self.project.history.undo)

    def redo(self) -> None:
        self._change_choices(self.project.history.redo)

    def change_settings(self, **changes: Any) -> None:
        self.edit(self.choices.with_settings(**changes))

    def take(self, answer: Outcome) -> None:
        """Switch to the proved or the measured answer to the tolerance."""
        self.edit(self.choices.taking(answer.result))

    def prove(self, aim: Aim) -> None:
        """Look for a proved ROM. The present one stays until one is found."""
        self.project.proving = aim
        self._resume()
        self.proof_begun.emit()

    def measure(self) -> None:
        """Look for the measured answer, however long that takes."""
        self.project.measuring[self.project.question("measured")] = True
        self._resume()

    def set_measure_too(self, wanted: bool) -> None:
        self._measure_too = wanted
        if self._agenda and wanted != self._agenda.measure_too:
            self._agenda.measure_too = wanted
            self._announce()

    def move_slider(self, k: int, fraction: float) -> None:
        self.project.sliders[k] = fraction
        self.paused = False
        self._announce()

    def reduce(self) -> None:
        """Go on after a stop; or, if there is a result, search for γ and the Gramian afresh."""
        if self.current and not self.paused:
            afresh = self.choices.afresh()
            if afresh.answered_by(self.current.made):
                self.informed.emit("The result is up to date")
            else:
                self.edit(afresh)
        self._resume()

    def interrupt(self) -> None:
        """Stop computing, but let commands run."""
        self.paused = True
        self._announce()

    def cancel(self) -> None:
        self.jobs.cancel()
        if self.opened:
            if (step := next(self.agenda.open_steps(), None)) and step.kind == "alternative":
                self._stop_measuring()
            self.opened.proving = None
        self.interrupt()

    def show_tab(self, tab: int, needed: Kind) -> None:
        """Note the tab in view. What only its plot needs is computed only while it is seen."""
        self.project.tab, self.agenda.seen = tab, needed
        if needed not in ("reduction", "response", "simulation") and self.current:
            self.paused = False
        self._announce()

    def keep(self) -> None:
        """Keep the present ROM for comparison. Undo leaves it, and goes to earlier settings."""
        kept, answer = self.choices.kept, self.project.answer
        if answer is None or any(map(answer.has_rom_of, kept)):
            return
        new = as_kept(self.project, answer)
        self.project.history.rewrite(lambda old: replace(old, kept=(*old.kept, new)))
        self._additions += 1
        self._announce()

    def open(
        self,
        make: Callable[[], OpenProject],
        opened: Callable[[], object] = lambda: None,
        failed: Callable[[Exception], object] | None = None,
        *,
        unsaved: bool = False,
    ) -> None:
        """Replace the project by one made in the worker. If that fails, the old one stays."""

        def done(project: OpenProject) -> None:
            self._replace(project, unsaved)
            opened()

        self.run("Opening", make, done, failed, interrupts=True)

    def save(self, path: Path, done: Callable[[], object]) -> None:
        project = self.project

        def work() -> tuple[int, int]:
            from bilmor_gui.state import storage

            revision = self._revision
            storage.save(path, project)
            return revision

        def saved(revision: tuple[int, int]) -> None:
            project.project_path, self._saved = path, revision
            self.changed.emit()
            done()

        self.run("Saving the project", work, saved)

    def run(
        self,
        stage: str,
        work: Callable[[], Any],
        done: Callable[[Any], object] = lambda _: None,
        failed: Callable[[Exception], object] | None = None,
        *,
        interrupts: bool = False,
    ) -> None:
        """Run a command in its turn or, if it changes what is to be reduced, at once."""
        failed = failed or self.report
        job = Job(stage=stage, work=work, done=done, failed=failed, interrupts=interrupts)
        self.jobs.submit(job)

    def report(self, error: Exception) -> None:
        if isinstance(error, BilmorError):
            self.set_problem(str(error))
        elif isinstance(error, MemoryError):
            self.set_problem("Memory ran out. Close other programs, or try the sparse path.")
        else:
            self.crashed.emit(error)

    def set_problem(self, text: str) -> None:
        self.problem, self.notice = text, ""
        self.changed.emit()

    def notify(self, text: str) -> None:
        self.problem, self.notice = "", text
        self.changed.emit()

    def _change_choices(self, move: Callable[[], None]) -> None:
        before, was_current = self.choices, self.current is not None
        move()
        self.project.follow_choices(before)
        if before.shown_scenario != self.choices.shown_scenario:
            self._grace.stop()
        elif was_current:
            self._grace.start()
        self._resume()

    def _replace(self, project: OpenProject, unsaved: bool) -> None:
        self._agenda = Agenda(project, self._measure_too)
        self._saved = None if unsaved else self._revision
        self._grace.stop()
        self.replaced.emit()
        # The old project is freed now, and not later in the middle of a drag.
        QTimer.singleShot(0, self, gc.collect)
        self._resume()

    def _resume(self) -> None:
        self.paused, self.problem, self.notice = False, "", ""
        self.agenda.failures.clear()
        self._announce()

    def _announce(self) -> None:
        """Tell the views and the queue that the user has acted."""
        if self._agenda:
            self._agenda.finished.clear()
        self.changed.emit()
        self.jobs.review()

    def _wanted(self) -> Job | None:
        if self.opened is None or self.paused:
            return None
        if self._debounce.isActive() and self.current:
            return None
        step = next(self.agenda.open_steps(), None)
        return self._job(step) if step else None

    def _job(self, step: Step) -> Job:
        essential = step.kind in ("analysis", "reduction") and self.current is None
        partial_results: list[Any] = []

        def on_tick() -> None:
            if self.agenda.note_partial_results(step, partial_results):
                self.changed.emit()

        def done(value: Any) -> None:
            step.store(value)
            if step.kind == "reduction":
                self._debounce.start()
            elif step.kind == "proof":
                self._end_proof(value)
            if (failure := self.agenda.finish(step)) and essential:
                self.problem = failure
            if self.current:
                self._grace.stop()
            self.changed.emit()

        def failed(error: Exception) -> None:
            if isinstance(error, Cancelled):
                self._stop_measuring()
                return
            expected = isinstance(error, BilmorError)
            self.agenda.failures[step.key] = str(error) if expected else "This step failed."
            self._grace.stop()
            if essential or not expected:
                self.report(error)
            self.changed.emit()

        return Job(
            key=step.key,
            stage=step.stage,
            work=lambda: step.work(partial_results.append),
            on_tick=on_tick,
            done=done,
            failed=failed,
            cpu_limit=step.cpu_limit,
            is_costly=essential or step.kind == "proof",
        )

    def _stop_measuring(self) -> None:
        self.project.measuring[self.project.question("measured")] = False
        self.changed.emit()

    def _end_proof(self, answer: Outcome) -> None:
        self.project.proving = None
        self._additions += 1
        if answer.result.tolerance_met:
            self.take(answer)
