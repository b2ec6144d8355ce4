"""A ROM with all that is known about it: what an exporter gets, and a .mat file gives back."""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from numerics.evidence.claims import Evidence
from numerics.evidence.measurement import Measurement
from numerics.evidence.wording import statement
from numerics.problem.ranges import Range
from numerics.problem.scenario import Scenario
from numerics.results.evidence import evidence_of, signal_texts
from numerics.results.result import Result
from numerics.results.rom import ReducedModel


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What a ROM was reduced for. The names of the fields are stored in its file."""

    inputs: tuple[str, ...]
    """The expression of each input, or "samples"."""
    horizon: float
    bound: float
    chosen_by: str = ""
    measurement: Measurement | None = None
    spans: Range | None = None
    """The least and the greatest value that each input took, on a grid of times."""


@dataclass(frozen=True, eq=False)
class SavedRom:
    rom: ReducedModel
    evidence: Evidence
    origin: Origin | None = None

    @property
    def statement(self) -> list[str]:
        """The paragraphs that say what is proved or measured."""
        return statement(self.evidence)


# By identity, so that a changed copy of a loaded ROM does not inherit the file's claims.
_loaded: WeakKeyDictionary[ReducedModel, tuple[Evidence, Origin | None]] = WeakKeyDictionary()


def remember(saved: SavedRom) -> None:
    """Make `saved_rom` give this evidence for this very ROM."""
    _loaded[saved.rom] = saved.evidence, saved.origin


def saved_rom(reduced: Result | ReducedModel) -> SavedRom:
    """Return all that is known about a result's ROM, a loaded ROM or a bare one."""
    if isinstance(reduced, ReducedModel):
        return SavedRom(reduced, *_loaded.get(reduced) or (evidence_of(reduced), None))
    rom, scenario = reduced.rom, reduced.scenario.fitted(reduced.rom.m, reduced.rom.q)
    origin = Origin(
        inputs=signal_texts(scenario),
        horizon=scenario.horizon,
        bound=reduced.bound.total,
        chosen_by=reduced.evidence or "",
        measurement=reduced.measurement,
        spans=_spans(scenario),
    )
    return SavedRom(replace(rom, v0=scenario.v0), evidence_of(reduced), origin)


def _spans(scenario: Scenario) -> Range | None:
    if not math.isfinite(scenario.horizon):
        return None
    u = scenario.u(np.linspace(0, scenario.horizon, 1001))
    if not np.isfinite(u).all():
        return None
    return tuple(zip(u.min(axis=0).tolist(), u.max(axis=0).tolist(), strict=True))
