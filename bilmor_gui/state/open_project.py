"""One system with all that was chosen and computed for it. No Qt: a worker thread builds it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bilmor_gui import text
from bilmor_gui.state.choices import Choices, History
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Aim, Question, StudyRequest, Variable, aim_of
from bilmor_gui.state.scenarios import holding_range
from bilmor_gui.state.tuning import Tuning
from numerics.problem.criterion import Criterion
from numerics.problem.ranges import point_in
from numerics.problem.settings import Subsystem

if TYPE_CHECKING:
    from numerics import Analysis, BilinearSystem, Reducer, Result, Scenario, Study
    from numerics.common.arrays import Array
    from numerics.evidence.claims import Evidence
    from numerics.evidence.measurement import ErrorMap
    from numerics.io.project.recipes import Source
    from numerics.results.rom import SubsystemRom
    from numerics.simulation.frequency import FrequencyComparison, FrozenModel, FrozenResponse

_MOST_ANSWERS = 12


@dataclass(frozen=True, eq=False)
class FrequencyResponses:
    """The responses of the full model and the present ROM, and the kept ROMs' at the same ω."""

    request: tuple[object, ...]
    present: FrequencyComparison
    kept: dict[Result, FrozenResponse]


@dataclass(eq=False, kw_only=True)
class OpenProject:
    """A system, the user's choices, and what has been computed for them.

    The last ROM is seen in four ways. `reduced` is it, whatever has changed since. `answer` is
    the same only if it fits the choices, and `current` only once it is also bounded for the
    scenario that is shown: that alone may be exported. The views show `outcome`.
    """

    system: BilinearSystem
    source: Source
    reducer: Reducer
    history: History
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The notes from loading that change what a result means. They stay in view."""
    stored_ranges: dict[int, tuple[float, ...]] = field(default_factory=dict)
    """The ranges that came with the system's file, by input. The table of inputs offers them."""
    stored_v0: tuple[float, ...] = ()
    analysis: Analysis | None = None
    reduced: Outcome | None = None
    answers: dict[Question, Outcome] = field(default_factory=dict)
    """The latest ROMs that a tolerance chose, between which the user can switch at no cost."""
    proving: Aim | None = None
    """The proof that the user has asked for, until it ends."""
    measuring: dict[Question, bool] = field(default_factory=dict)
    """True where the user has asked for a measured answer, False where its search was stopped."""
    studies: dict[StudyRequest, Study] = field(default_factory=dict)
    measured: dict[Result, Result] = field(default_factory=dict)
    """For a proved result, the same with its error measured over the range."""
    rom_response: tuple[Result, Array, Array] | None = None
    """The times and outputs of a large model's ROM, which are shown ahead of the model's own."""
    error_maps: dict[Result, ErrorMap] = field(default_factory=dict)
    sliders: dict[int, float] = field(default_factory=dict)
    """Where in its range, from 0 to 1, each bilinear input is frozen. By default in the middle."""
    frozen_system: tuple[tuple[float, ...], FrozenModel] | None = None
    """The values that the full model was last frozen at, and that linear model."""
    frequency_response: FrequencyResponses | None = None
    project_path: Path | None = None
    tab: int = 0
    _outcomes: dict[tuple[Result, Scenario | None], Outcome] = field(default_factory=dict)
    """The bound and the simulation of each ROM, for each scenario that may be shown."""
    _evidence: dict[tuple[object, ...], Evidence] = field(default_factory=dict)
    _output_norms: dict[tuple[Scenario, tuple[float, ...]], float] = field(default_factory=dict)
    """‖y‖ by scenario and weights, so that a new ROM's bound is a share before it is simulated."""

    @property
    def choices(self) -> Choices:
        return self.history.present

    @property
    def title(self) -> str:
        return self.project_path.stem if self.project_path else self.system.name or "system"

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.choices.input_names or self.system.input_names

    @property
    def output_names(self) -> tuple[str, ...]:
        return self.choices.output_names or self.system.output_names

    @property
    def input_units(self) -> tuple[str, ...]:
        return self.choices.input_units or self.system.input_units or ("",) * self.system.m

    @property
    def output_units(self) -> tuple[str, ...]:
        return self.choices.output_units or self.system.output_units or ("",) * self.system.p

    @property
    def labels(self) -> dict[str, Any]:
        """The names and units of the inputs and outputs, as fields of a system or a ROM."""
        fields = ("input_names", "output_names", "input_units", "output_units")
        return {name: getattr(self, name) for name in fields}

    @property
    def criterion(self) -> Criterion:
        """What the present choices want small."""
        scenario, has_equad = self.choices.scenario, bool(self.system.Equad)
        has_v0_range = bool(scenario and scenario.v0_range)
        return Criterion.of(self.choices.settings, has_equad=has_equad, has_v0_range=has_v0_range)

    @property
    def subsystems(self) -> list[Subsystem]:
        """The parts of the ROM that the present choices give."""
        from numerics.results.rom import subsystems_of

        return subsystems_of(self.system, self.criterion)

    @cached_property
    def input_kinds(self) -> tuple[str, ...]:
        """For each input, "input", "parameter" (if only in N_k) or "ambient" (if only in Equad)."""
        model = self.system.model

        def kind(k: int) -> str:
            if model.B[:, k].any() or not any(model.loads):
                return "input"
            if model.loads[k]:
                return "ambient"
            return "parameter" if model.bilinear_inputs[k] else "input"

        return tuple(map(kind, range(model.m)))

    @property
    def is_parametric(self) -> bool:
        """Whether parameters have or await ranges. The stability of A alone then says nothing."""
        has_ranges = bool(self.choices.range or self.choices.blanks.parameters)
        return "parameter" in self.input_kinds and has_ranges

    @property
    def is_bilinear(self) -> bool:
        return any(self.system.bilinear_inputs)

    @property
    def roms(self) -> dict[Subsystem, SubsystemRom]:
        return self.reduced.result.rom.subsystems if self.reduced else {}

    @property
    def has_gamma(self) -> bool:
        """Whether a γ can be set, and the last ROM, if there is one, has one to show."""
        if not (self.is_bilinear and self.criterion.is_l2):
            return False
        return self.reduced is None or bool(text.gammas(self.reduced.result.rom))

    @property
    def answer(self) -> Outcome | None:
        """The last reduction, if it is the answer to the present choices."""
        return self.reduced if self.reduced and self._answers_choices(self.reduced) else None

    @property
    def current(self) -> Outcome | None:
        """The answer, judged for the scenario that is shown."""
        return self.answer and self.judged(self.answer)

    @property
    def outcome(self) -> Outcome | None:
        """What to show: the current outcome, or else the last good one."""
        reduced = self.reduced
        return reduced and (self.current or self.judged(reduced, reduced.result.scenario))

    @property
    def kept(self) -> list[Outcome]:
        """The kept ROMs, each for the scenario that is shown or, until then, as it was made."""
        scenario = self.outcome.result.scenario if self.outcome else None
        return [self.judged(each, scenario) or each for each in self.choices.kept]

    @property
    def may_be_measured(self) -> bool:
        """Whether the answer is a proved one, beside which a measured ROM may be smaller."""
        aim = self.answer and aim_of(self.answer.result)
        return aim in ("bound", "each-corner") and self.criterion.is_l2

    @property
    def finite_horizon(self) -> float:
        """The time that was simulated or, until then, the last finite horizon that was set."""
        if self.current and self.current.comparison:
            return float(self.current.comparison.t[-1])
        earlier = (choices.scenario for choices in reversed(self.history.past))
        scenarios = (self.choices.shown_scenario, *earlier)
        return next((s.horizon for s in scenarios if s and not s.is_for_all_time), 1.0)

    @property
    def frozen_inputs(self) -> tuple[float, ...]:
        """The value of each bilinear input in the frequency plots, and 0 for the others."""
        assert self.reduced is not None
        fractions = np.array([self.sliders.get(k, 0.5) for k in range(self.system.m)])
        point = point_in(holding_range(self.reduced.result.scenario), fractions)
        return tuple((point * self.system.bilinear_inputs).tolist())

    @property
    def frequency_request(self) -> tuple[object, ...]:
        """All that the frequency plots depend on."""
        assert self.reduced is not None
        kept = tuple(each.result for each in self.choices.kept)
        return (self.reduced.result, self.frozen_inputs, kept)

    def uses(self, setting: str) -> bool:
        """Return whether this field of `Settings` shaped the last ROM. Before the first, all do."""
        return self.reduced is None or self.reduced.reductor.uses(setting)

    def judged(self, made: Outcome, scenario: Scenario | None = None) -> Outcome | None:
        """Return what is known of a ROM in a scenario, by default the one that is shown."""
        scenario = scenario or self.choices.shown_scenario
        if known := self._outcomes.get((made.result, scenario)):
            return replace(known, name=made.name, colour=made.colour)
        return made if made.result.scenario == scenario else None

    def evidence(self, outcome: Outcome) -> Evidence:
        """Return what is known of a ROM, in the user's names, and with ‖y‖ once that is known."""
        from numerics.results.evidence import evidence_of
        from numerics.results.trial import evidence_on_trial

        result = outcome.result
        simulated_norm = self._output_norms.get((result.scenario, result.rom.output_weights))
        norm = result.output_norm or simulated_norm
        key = (self.with_measurement(result), norm, *self.labels.values())
        if key not in self._evidence:
            result = replace(self.completed(result), output_norm=norm)
            if outcome.original:
                self._evidence[key] = evidence_on_trial(self.completed(outcome.original), result)
            else:
                self._evidence[key] = evidence_of(result)
        return self._evidence[key]

    def question(self, aim: Aim) -> Question:
        return Question.of(aim, self.choices.scenario, self.choices.settings)

    def answer_with(self, aim: Aim) -> Outcome | None:
        """Return the ROM that was found for the present tolerance with this aim, if any."""
        return self.answers.get(self.question(aim))

    def study(self, variable: Variable) -> Study | None:
        """Return the study around the last ROM, unless it stops short of that ROM's order."""
        if self.reduced is None:
            return None
        study = self.studies.get(StudyRequest.around(self.reduced.result, variable))
        if study and variable == "order":
            top = max(point.order for point in study.points)
            if any(top < min(rom.order + 1, len(rom.hsv)) for rom in self.roms.values()):
                return None
        return study

    def with_measurement(self, result: Result) -> Result:
        """Return the result with its error over the range, if that has been measured since."""
        return self.measured.get(result, result)

    def completed(self, result: Result) -> Result:
        """Return the result with what was measured since, and with the user's present names."""
        result = self.with_measurement(result)
        return replace(result, rom=replace(result.rom, **self.labels))

    def adopt(self, outcome: Outcome) -> None:
        """Take the answer to the present choices."""
        result, choices = outcome.result, self.choices
        if self.reduced is None or self.reduced.result.scenario != result.scenario:
            self.studies.clear()
        self.reduced = outcome
        if aim := aim_of(result):
            self.add_answer(self.question(aim), outcome)
        held = choices.tuning if choices.holds_tuning(result) else Tuning()
        self.history.present = replace(choices, tuning=held.updated(result.resolved))
        self.record(self.judged(outcome, result.scenario) or outcome)

    def follow_choices(self, before: Choices) -> None:
        """Drop what the change from `before` has outdated, and take a known answer, if any."""
        now = self.choices
        if (before.path, before.memory_limit) != (now.path, now.memory_limit):
            self.reducer, self.analysis = now.reducer_for(self.system), None
            self.answers.clear()
        if (before.scenario, before.settings) != (now.scenario, now.settings):
            self.proving = None
        self.recall()

    def recall(self) -> None:
        """Take an earlier reduction, if one is the answer to the present choices."""
        known = filter(None, [self.reduced, *self.answers.values()])
        if outcome := next(filter(self._answers_choices, known), None):
            self.adopt(outcome)

    def add_answer(self, question: Question, outcome: Outcome) -> None:
        self.answers.pop(question, None)
        self.answers[question] = outcome
        self.answers = dict(list(self.answers.items())[-_MOST_ANSWERS:])

    def record(self, outcome: Outcome) -> None:
        """Note what has become known of a ROM, and forget what can no longer be shown."""
        choices, scenario = self.choices, outcome.result.scenario
        held = filter(None, [self.reduced, *choices.kept, *self.answers.values()])
        roms = {each.result for each in held}
        self._outcomes = {
            (made, tried): known
            for (made, tried), known in self._outcomes.items()
            if made in roms and tried in (choices.scenario, choices.trial, scenario, made.scenario)
        }
        self._outcomes[outcome.made, scenario] = outcome
        self.error_maps = {key: found for key, found in self.error_maps.items() if key in roms}
        self.measured = {key: found for key, found in self.measured.items() if key in roms}
        self._evidence = {key: found for key, found in self._evidence.items() if key[0] in roms}
        shown = {key[1] for key in self._outcomes}
        self._output_norms = {k: size for k, size in self._output_norms.items() if k[0] in shown}
        if outcome.output_norm:
            self._output_norms[scenario, outcome.result.rom.output_weights] = outcome.output_norm

    def _answers_choices(self, outcome: Outcome) -> bool:
        return outcome.reducer is self.reducer and self.choices.answered_by(outcome.result)
