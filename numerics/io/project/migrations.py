"""Brings the results in an older project up to date.

A field that was added since takes its default, so only what would be untrue is changed here.
"""

from collections.abc import Callable
from dataclasses import replace

from numerics.results.result import Result
from numerics.results.rom import with_remarks

_ALTERED = "The ROM, its bound and the simulation are for"


def _from_version_1(result: Result) -> Result:
    """Return the result with its evidence: only a bound, as a share of ‖y‖, could choose orders."""
    norm = result.output_norm
    return replace(
        result,
        evidence=None if result.tolerance_met is None else "bound",
        relative_bound=result.bound.total / norm if norm else None,
    )


def _from_version_2(result: Result) -> Result:
    """Return the result with its ROM's v0, and with a warning if its bound may be false."""
    rom = replace(result.rom, v0=result.scenario.v0)
    if not any(_ALTERED in note for note in result.notes):
        return replace(result, rom=rom)
    warning = (
        "This ROM was made for a model whose penalties were imposed exactly, and its bound may not "
        "hold for the system itself. Reduce again."
    )
    return replace(
        result, rom=with_remarks(rom, (), (warning,)), warnings=(warning, *result.warnings)
    )


MIGRATIONS: dict[int, Callable[[Result], Result]] = {1: _from_version_1, 2: _from_version_2}
"""For each older version, the function that takes a result to the next."""
