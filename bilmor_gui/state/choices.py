"""Everything that the user sets and can undo."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import count
from typing import TYPE_CHECKING, Any, Literal

from bilmor_gui.state.blanks import Blanks
from bilmor_gui.state.scenarios import changed
from bilmor_gui.state.tuning import FRAMES, ORDERS, Tuning, cleared
from numerics import Settings
from numerics.problem.criterion import Criterion
from numerics.problem.ranges import Range, leaving
from numerics.problem.reductors import CORNER_PROOFS, reductor_of
from numerics.problem.settings import Subsystem

if TYPE_CHECKING:
    from bilmor_gui.state.outcome import Outcome
    from numerics import BilinearSystem, Reducer, Result, Scenario

SUBSYSTEMS: tuple[Subsystem, ...] = ("x0", "B", "joint")
_B_GRAMIAN_OPTIONS = {"b_gramian", "lmi_objective", "lmi_solver", "lmi_max_order"}
# After a change of one of these, nothing that the last search chose is of use.
_SEARCH_OPTIONS = {"goal", "proof", "output_weights", "joint", "norm", "peak_tolerance"}
# What a kind of proof rules out. Other typed values stay, also while they are not used.
_RULED_OUT = {"paper": ("x0_frame", "b_frame"), "frame": ("x0_gamma", "b_gamma")}
_TYPED = {
    "x0_order": "the x0 order",
    "b_order": "the B order",
    "joint_order": "the order",
    "x0_gamma": "the x0 subsystem's γ",
    "b_gamma": "the B subsystem's γ",
    "x0_frame": "the x0 subsystem's frame",
    "b_frame": "the B subsystem's frame",
    "peak_tolerance": "the tolerance in the outputs' units",
    "band": "the band",
    "output_weights": "the outputs' weights",
    "field_tolerance": "the tolerance of the field",
}


def setting_name(subsystem: Subsystem, what: str) -> str:
    """Return the field of `Settings` for a subsystem's "gamma", "frame", "method" or "order"."""
    return f"{subsystem.lower()}_{what}"


@lru_cache(maxsize=8)  # Every view asks, at every change, whether the result is current.
def _requests(asked: Settings, resolved: Settings) -> tuple[Settings, ...]:
    """Return the requests that a result answers: with no tuning held, and with its own."""
    return Tuning().fill(asked), Tuning().updated(resolved).fill(asked)


@dataclass(frozen=True, kw_only=True)
class Choices:
    scenario: Scenario | None = None
    """What the system is reduced for. None until a loaded system's default is known."""
    blanks: Blanks = field(default_factory=Blanks)
    trial: Scenario | None = None
    """What the ROM is tried on instead, without reducing again."""
    settings: Settings = field(default_factory=Settings)
    chosen_methods: frozenset[Subsystem] = frozenset()
    """The subsystems whose method the user has chosen. No other method then takes over."""
    path: Literal["auto", "dense", "sparse"] = "auto"
    memory_limit: float | None = None
    tuning: Tuning = field(default_factory=Tuning)
    kept: tuple[Outcome, ...] = ()
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    input_units: tuple[str, ...] = ()
    output_units: tuple[str, ...] = ()
    revision: int = field(default=0, compare=False)
    """The edit that gave these choices, so that undoing to the saved state is recognised."""

    @cached_property
    def request(self) -> Settings:
        """The settings to reduce with."""
        has_v0_range = bool(self.scenario and self.scenario.v0_range)
        if Criterion.of(self.settings, has_v0_range=has_v0_range).is_peak:
            # The B subsystem's row is hidden, so what is left in it must not shape the joint ROM.
            return replace(self.settings, b_order=None, b_method="bt")
        return self.tuning.fill(self.settings)

    @property
    def shown_scenario(self) -> Scenario | None:
        return self.trial or self.scenario

    @property
    def range(self) -> Range | None:
        return self.scenario.range if self.scenario else None

    @property
    def is_for_all_time(self) -> bool:
        return self.scenario is not None and self.scenario.is_for_all_time

    @property
    def shares_gamma(self) -> bool:
        gamma = self.settings.x0_gamma
        return gamma is not None and gamma == self.settings.b_gamma

    def reducer_for(self, system: BilinearSystem) -> Reducer:
        from numerics import Reducer

        return Reducer(system, path=self.path, memory_limit=self.memory_limit)

    def answered_by(self, result: Result) -> bool:
        """Return whether a reduction with these choices would give this result."""
        requests = _requests(result.settings, result.resolved)
        is_whole = not (self.blanks.is_waiting or self.blanks.is_horizon_stale)
        return is_whole and result.scenario == self.scenario and self.request in requests

    def holds_tuning(self, result: Result) -> bool:
        """Return whether `result` was made at a γ, or in a frame, from an earlier search."""
        parts = result.rom.subsystems
        names = {setting_name(name, what) for name in parts for what in ("gamma", "frame")}
        given = (name for name in names.intersection(FRAMES) if getattr(result.settings, name))
        return any(not getattr(self.settings, name) for name in given)

    def is_overruled_by(self, result: Result) -> bool:
        """Return whether the automatic goal has put another method in the place of a chosen one."""
        if not self.chosen_methods or self.settings.goal != "auto":
            return False
        asked, used = reductor_of(self.settings), reductor_of(result.resolved)
        return asked.uses("b_method") and not used.uses("b_method")

    def given_up(self, before: Choices) -> list[str]:
        """Return the names of values that were typed in `before`, and another change cleared."""
        old, new = vars(before.settings), vars(self.settings)
        differing = [name for name in new if new[name] != old[name]]
        lost = [_TYPED[name] for name in differing if name in _TYPED and new[name] is None]
        return lost if len(differing) > 1 else []

    def afresh(self) -> Choices:
        """Return the choices with nothing held from the last search."""
        return replace(self, tuning=Tuning())

    def showing(self, scenario: Scenario, blanks: Blanks) -> Choices:
        """Return the choices that reduce for a scenario or, during a trial, try the ROM on it."""
        return replace(self, trial=scenario) if self.trial else self.with_scenario(scenario, blanks)

    def with_scenario(self, scenario: Scenario, blanks: Blanks) -> Choices:
        """Return the choices that reduce for this scenario."""
        choices = self if scenario == self.scenario else self.afresh()
        return replace(choices, scenario=scenario, blanks=blanks, trial=None)

    def trying(self, trial: Scenario | None) -> Choices:
        """Return the choices that try the ROM on a scenario, which may leave the ROM's ranges."""
        return replace(self, trial=trial and changed(trial, range=None, v0_range=None))

    def adopting_trial(self) -> Choices:
        """Return the choices that reduce for the tried input. Ranges that hold it stay."""
        assert self.trial is not None and self.scenario is not None
        trial, box = self.trial, self.scenario.range
        if box and not leaving(box, trial.values_taken):
            trial = changed(trial, range=box)
        return self.with_scenario(trial, Blanks())

    def with_settings(self, **changes: Any) -> Choices:
        """Return the choices with these settings, and without the tuning that they outdate."""
        touched = {name for name in changes if changes[name] != getattr(self.settings, name)}
        tuning = self._tuning_after(changes, touched)
        if changes.get("x0_gamma") or changes.get("b_gamma"):  # It means the paper's frame.
            goal = "auto" if self.settings.goal == "measured" else self.settings.goal
            proof = "paper" if self.settings.proof == "paper" else "auto"
            changes = {"x0_frame": None, "b_frame": None, "proof": proof, "goal": goal, **changes}
        if "proof" in touched:
            changes = {**dict.fromkeys(_RULED_OUT.get(changes["proof"], ())), **changes}
        return replace(self, settings=replace(self.settings, **changes), tuning=tuning)

    def _tuning_after(self, changes: Mapping[str, Any], touched: set[str]) -> Tuning:
        """Return what of the tuning still holds after these changes, of which `touched` differ."""
        tuning = self.tuning
        types_gamma = changes.get("x0_gamma") or changes.get("b_gamma")
        is_papers = not (tuning.x0_frame or tuning.b_frame or tuning.holds_basis)
        if touched & _SEARCH_OPTIONS or (types_gamma and not is_papers):
            return Tuning()
        if touched & {"x0_gamma", "x0_frame"}:
            tuning = replace(tuning, x0_gamma=None, x0_frame=None)
        keeps_b_gamma = tuning.b_gamma is not None and changes.get("b_gamma") == tuning.b_gamma
        moves_b_gamma = "b_gamma" in touched and not keeps_b_gamma
        if moves_b_gamma or touched & {*_B_GRAMIAN_OPTIONS, "b_frame"}:
            tuning = Tuning(x0_gamma=tuning.x0_gamma, x0_frame=tuning.x0_frame)
        return tuning

    def with_method(self, subsystem: Subsystem, method: str) -> Choices:
        """Return the choices with a subsystem's method, which "auto" leaves to the search."""
        name, others = setting_name(subsystem, "method"), self.chosen_methods - {subsystem}
        if subsystem == "joint":
            return self.with_settings(**{name: method})
        if method == "auto":
            return replace(self.with_settings(**{name: "bt"}), chosen_methods=others)
        return replace(self.with_settings(**{name: method}), chosen_methods=others | {subsystem})

    def taking(self, result: Result) -> Choices:
        """Return the choices that `result` answers. Typed values of γ and the methods stay."""
        asked, proof = result.settings, self.settings.proof
        if asked.proof in CORNER_PROOFS:
            proof = asked.proof
        elif proof in CORNER_PROOFS:
            proof = "auto"
        settings = replace(cleared(self.settings, *ORDERS), goal=asked.goal, proof=proof)
        held = Tuning(b_gramian=asked.b_gramian, lmi_max_order=asked.lmi_max_order)
        return replace(self, settings=settings, tuning=held.updated(result.resolved))


class History:
    """The present choices, between those that can be undone and redone."""

    def __init__(self, present: Choices) -> None:
        self.past: list[Choices] = []
        self.present = present
        self.future: list[Choices] = []
        self._revisions = count(present.revision + 1)

    def push(self, choices: Choices, *, merge: bool = False) -> None:
        if not merge:
            self.past.append(self.present)
        self.present = replace(choices, revision=next(self._revisions))
        self.future.clear()

    def rewrite(self, change: Callable[[Choices], Choices]) -> None:
        """Make a change that no undo takes back."""
        self.past, self.future = list(map(change, self.past)), list(map(change, self.future))
        self.present = change(self.present)

    def undo(self) -> None:
        if self.past:
            self.future.append(self.present)
            self.present = self.past.pop()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.present)
            self.present = self.future.pop()
