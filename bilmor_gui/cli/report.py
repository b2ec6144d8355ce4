"""All that `bilmor reduce` has to tell, before it is written as text or as JSON."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from numerics import (
    Analysis,
    BilinearSystem,
    Comparison,
    Result,
    Settings,
)
from numerics.evidence.claims import Evidence
from numerics.io.project.recipes import changed_settings, setting_words
from numerics.results.evidence import evidence_of
from numerics.results.result import Advice


@dataclass(frozen=True)
class Report:
    """A reduction with its evidence, and what was simulated and written."""

    system: BilinearSystem
    assumed: tuple[str, ...]
    """What was assumed in reading the files and the flags."""
    analysis: Analysis | None
    """The system's stability and γ_min, or None where the criterion has no use for them."""
    result: Result
    comparison: Comparison | None
    files: tuple[Path, ...]

    @property
    def notes(self) -> list[str]:
        result = self.result
        found = self.analysis.notes if self.analysis else ()
        advice = [_as_flags(each, result.settings) for each in result.advice]
        return list(dict.fromkeys((*self.assumed, *found, *result.notes, *advice)))

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_of(self.result)

    @property
    def has_input(self) -> bool:
        """Whether the scenario's input matters. For a system norm alone, it does not."""
        claims = self.evidence.claims
        return bool(self.comparison) or not claims or any(c.inputs != "any" for c in claims)

    @property
    def simulated_peaks(self) -> list[float] | None:
        """Each output's largest error against the full model, on the given input."""
        if not self.comparison:
            return None
        run = self.comparison.parts["total"]
        return [float(peak) for peak in abs(run.full - run.reduced).max(axis=0)]


def _as_flags(advice: Advice, before: Settings) -> str:
    changes = changed_settings(advice.settings, before)
    given = {name: value for name, value in changes.items() if value is not None}
    flags = " ".join(setting_words(given))
    return f"{advice.label}: {flags}" if flags else f"{advice.label}."
