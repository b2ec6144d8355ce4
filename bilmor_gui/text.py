"""Numbers and choices as the window prints and reads them."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING

from numerics import InputError
from numerics.common.figures import counted, per_cent, rounded_up
from numerics.common.figures import exact as exact
from numerics.common.figures import number as number

if TYPE_CHECKING:
    from numerics import PartComparison, ReducedModel, Scenario
    from numerics.evidence.wording import Verdict
    from numerics.problem.settings import Subsystem
    from numerics.signals import Signal

PART_NAMES = {"total": "Sum", "x0": "x0 subsystem", "B": "B subsystem", "joint": "Joint ROM"}


def upper(value: float, digits: int = 3) -> str:
    """Return the figure rounded upward, so that what is printed of a bound is still a bound."""
    return number(rounded_up(value, digits), digits)


def percent(share: float, digits: int = 3) -> str:
    """Return a text like 0.0864 %."""
    return per_cent(share, digits)


def upper_percent(share: float, digits: int = 3) -> str:
    return percent(rounded_up(share, digits), digits)


def states(order: int) -> str:
    return counted(order, "state")


def bound(value: float) -> str:
    return upper(value) if math.isfinite(value) else "no bound"


def measured(part: PartComparison) -> str:
    """Return the simulated error, or the simulation's accuracy if the error is below that."""
    return number(part.error) if part.error >= part.floor else f"below {upper(part.floor, 2)}"


def signal(u: Signal) -> str:
    from numerics import Expression

    if isinstance(u, Expression):
        return u.text
    return Path(u.source).name or "samples"


def scenario(value: Scenario) -> str:
    inputs = [signal(u) for u in value.inputs]
    u = inputs[0] if len(set(inputs)) == 1 else f"({', '.join(inputs)})"
    v0 = f", v0 = {', '.join(map(exact, value.v0))}" if value.v0 else ""
    span = "for all time" if value.is_for_all_time else f"on [0, {exact(value.horizon)}]"
    return f"u = {u} {span}{v0}"


def interval(ends: Sequence[float]) -> str:
    """Return an interval as it is typed, such as 0:1."""
    return ":".join(map(exact, ends))


def headline(said: Verdict) -> tuple[str, str]:
    """Return a verdict's figure with its noun, and what it is a share of and for which inputs."""
    if said.kind == "none":
        return "no bound", said.reference
    if said.reference.startswith("of "):
        return f"error {said.figure}", f"{said.reference}, for {said.inputs}"
    return f"{said.reference} {said.figure}", f"for {said.inputs}"


def gamma_values(rom: ReducedModel, name: Subsystem) -> list[float]:
    """Return the distinct values of γ that a subsystem was balanced with, the least first."""
    from numerics.results.rom import is_balanced

    part = rom.subsystems[name]
    if not is_balanced(part):
        return []
    each = part.frame.gamma if part.frame else (part.gamma,) * rom.m
    return sorted({gamma for gamma in compress(each, rom.bilinear_inputs) if gamma})


def gammas(rom: ReducedModel, *names: Subsystem) -> str:
    """Return a text like "γ = 1.9 and 2.1" for these subsystems, or all; empty if γ is not used."""
    spans = []
    for name in names or rom.subsystems:
        if values := gamma_values(rom, name):
            least, most = number(values[0], 4), number(values[-1], 4)
            spans.append(least if least == most else f"{least} to {most}")
    return f"γ = {' and '.join(dict.fromkeys(spans))}" if spans else ""


def title_case(label: str) -> str:
    """Return a label with its words capitalised as on a button. Symbols stay as they are."""
    return re.sub(r"(?<= )(?!(?:a|and|by|for|of|the|to)\b)[a-z]", lambda m: m[0].upper(), label)


def without_flags(message: str) -> str:
    """Return a message without its asides for the command line, such as "(--proof paper)"."""
    return re.sub(r" \(--[^()]*\)", "", message)


def shortened(plain: str, most: int) -> str:
    """Return at most so many characters, with … in the place of the middle."""
    return plain if len(plain) <= most else f"{plain[: most // 2]}…{plain[1 - most // 2 :]}"


def tooltip(plain: str) -> str:
    """Return plain text as a rich tooltip, since Qt wraps only those."""
    return "<qt>" + html.escape(plain).replace("\n", "<br>") + "</qt>"


def menu_item(plain: str) -> str:
    """Return text for a menu or a button, which would take a single & for a mnemonic."""
    return shortened(plain, 40).replace("&", "&&")


def file_stem(title: str) -> str:
    """Return a name that any file system, and MATLAB, accepts."""
    return re.sub(r"[\W_]+", "_", title).strip("_").lower()[:50] or "system"


def read_number(text: str, name: str, *, positive: bool = True) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (positive and value <= 0):
        wanted = "a number above 0" if positive else "a number"
        raise InputError(f"{name} is “{text.strip()}”; give {wanted}, such as 2.5 or 1e-3.")
    return value


def read_numbers(text: str, name: str, *, positive: bool = False) -> list[float]:
    entries = re.split(r"[\s,;]+", text.strip("[]() "))
    return [read_number(entry, name, positive=positive) for entry in entries]


def read_interval(text: str) -> list[float]:
    """Return the ends of 0:1, or of MATLAB's [0 1]."""
    ends = re.split(r"[\s,;:]+", text.strip("[]() "))
    if len(ends) != 2:
        raise InputError(f"The range is “{text}”; give LO:HI, such as 0:1 or 1:1e4.")
    return [read_number(end, "An end of the range", positive=False) for end in ends]


def read_band(text: str) -> list[float]:
    """Return the ends of an interval whose top may be inf."""
    if found := re.fullmatch(r"(.*?)[\s,;:]+(?:inf|∞)", text.strip("[]() "), re.IGNORECASE):
        return [read_number(found[1], "An end of the band", positive=False), math.inf]
    return read_interval(text)
