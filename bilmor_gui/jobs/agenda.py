"""The steps that a project still needs, those that have failed, and the one in hand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from bilmor_gui.jobs.steps import Kind, Step, steps
from bilmor_gui.state.open_project import OpenProject

_MISFIT = "What was computed does not fit the settings. Change one of them, or undo."


@dataclass(eq=False)
class Agenda:
    project: OpenProject
    measure_too: bool
    seen: Kind | None = None
    """The kind of step that the plot in view needs."""
    failures: dict[object, str] = field(default_factory=dict)
    """Why steps failed, by their keys. They are not tried again until the user acts."""
    finished: set[object] = field(default_factory=set)
    """The keys of the steps that have ended since the user last acted."""
    _partial_key: object = None
    _partial_results: tuple[Any, ...] = ()

    def open_steps(self) -> Iterator[Step]:
        return (step for step in self._steps() if step.key not in self.failures)

    def finish(self, step: Step) -> str:
        """Note that a step has ended. If a finished step is wanted again, fail it and say why."""
        self.finished.add(step.key)
        repeated = [each.key for each in self.open_steps() if each.key in self.finished]
        self.failures |= dict.fromkeys(repeated, _MISFIT)
        return _MISFIT if repeated else ""

    def failure(self, *kinds: Kind) -> str:
        """Return why a step of these kinds failed for the present choices, or ""."""
        return next(filter(None, map(self.failures.get, self._keys(kinds))), "")

    def partial_results(self, *kinds: Kind) -> tuple[Any, ...]:
        """Return what an unfinished step of these kinds has found so far."""
        is_wanted = self._partial_results and self._partial_key in self._keys(kinds)
        return self._partial_results if is_wanted else ()

    def note_partial_results(self, step: Step, found: Sequence[Any]) -> bool:
        """Keep what the running step has found so far, and return whether any of it is new."""
        is_known = step.key == self._partial_key and len(found) == len(self._partial_results)
        if is_known or not found:
            return False
        self._partial_key, self._partial_results = step.key, tuple(found)
        return True

    def _keys(self, kinds: tuple[Kind, ...]) -> list[object]:
        return [step.key for step in self._steps() if step.kind in kinds]

    def _steps(self) -> Iterator[Step]:
        return steps(self.project, self.seen, self.measure_too)
