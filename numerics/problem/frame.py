"""Frames: where the paper's Gramians are taken. docs/method.md derives what they give."""

import math
from dataclasses import dataclass
from typing import Any

from numerics.errors import InputError


@dataclass(frozen=True)
class Frame:
    """The Gramians are those of A + Σ centre_k N_k + shift · E, with N_k / gamma_k.

    `centre` and `gamma` have an entry for each input. Those of inputs with N_k = 0 have no effect.

    Raises:
        InputError: a number is not finite, a γ is not above 0, or the two lengths differ.

    >>> Frame(centre=[0.5], gamma=[4], shift=2)
    Frame(centre=(0.5,), gamma=(4.0,), shift=2.0)
    """

    centre: tuple[float, ...]
    gamma: tuple[float, ...]
    shift: float

    def __post_init__(self) -> None:
        centre, gamma = _numbers("centre", self.centre), _numbers("gamma", self.gamma)
        (shift,) = _numbers("shift", [self.shift])
        if len(centre) != len(gamma) or not min(gamma, default=0) > 0:
            raise InputError("A frame needs a centre and a γ above 0 for each input.")
        vars(self).update(centre=centre, gamma=gamma, shift=shift)


@dataclass(frozen=True, kw_only=True)
class FrameBound(Frame):
    """A frame, with the constants that a subsystem's ROM has in it."""

    bound_v0: float = math.inf
    bound_l2: float = math.inf
    bound_l1: float = math.inf


def papers_frame(gamma: float, m: int) -> Frame:
    return Frame((0.0,) * m, (gamma,) * m, 0.0)


def is_papers(frame: Frame) -> bool:
    return not frame.shift and not any(frame.centre) and len(set(frame.gamma)) == 1


def bare(frame: Frame) -> Frame:
    """Return the frame without a ROM's constants."""
    return Frame(frame.centre, frame.gamma, frame.shift)


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    try:
        numbers = tuple(float(value) + 0.0 for value in values)
    except (TypeError, ValueError):
        numbers = (math.nan,)
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"The frame's {name} is {values!r}; give a list of finite numbers.")
    return numbers
