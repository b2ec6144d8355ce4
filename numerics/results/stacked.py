"""Superseded by `ReducedModel.model`."""

from types import SimpleNamespace
from typing import Any

from numerics.results.rom import ReducedModel


def stack(rom: ReducedModel) -> Any:
    names = ("A", "N", "B", "C", "D", "Equad", "X0")
    return SimpleNamespace(**{name: getattr(rom.model, name) for name in names})
