"""Values that are typed with a unit: a tolerance such as 1 % or 0.5 K, and the initial state."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bilmor_gui import text
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.scenarios import with_starts
from bilmor_gui.state.tuning import ORDERS
from numerics import InputError
from numerics.evidence import wording

_NUMBER = r"[-+−]?[\d.]++(?:[eE][-+]?\d+)?"
_KELVIN = {"K", "°C", "℃", "C", "degC"}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6}


def difference_unit(unit: str) -> str:
    """Return the unit of a difference of two values. What is typed may have C for °C."""
    return "K" if unit == "C" else wording.difference_unit(unit)


def sizes_text(sizes: Sequence[float], units: Sequence[str]) -> str:
    """Return the text that `with_tolerance` reads back as these sizes."""
    numbers = ", ".join(map(text.exact, sizes))
    unit, *others = {*map(difference_unit, units)}
    return f"{numbers} {unit}" if unit and not others else f"±{numbers}"


def with_tolerance(
    choices: Choices, words: str, units: Sequence[str], input_units: Sequence[str] = ()
) -> Choices:
    """Return the choices with this tolerance and automatic orders. `units` are the outputs'.

    A bare number is of the same kind as the present tolerance. Outputs that have no unit take
    the one that is typed or, for a temperature, that of the inputs which are temperatures.
    """
    sign, numbers, unit = _parts(words)
    free = dict.fromkeys(ORDERS)
    if unit == "%" or not (sign or unit or choices.settings.peak_tolerance):
        share = text.read_number(numbers, "The tolerance") / (100 if unit else 1)
        free |= {"peak_tolerance": None, "field_tolerance": None}
        return choices.with_settings(tolerance=share, **free)
    if unit and not any(units):
        units = (_output_unit(unit, input_units),) * len(units)
        choices = replace(choices, output_units=units)
    sizes = _sizes(numbers, unit, units)
    if len(sizes) not in (1, len(units)):
        raise InputError(
            f"Give one tolerance for all outputs, or one for each of the {len(units)}."
        )
    # These choices are for a share, and would contradict a tolerance in units.
    unset = {"joint": choices.settings.joint or None, "goal": "auto", "proof": "auto", "norm": "l2"}
    return choices.with_settings(peak_tolerance=sizes, output_weights=None, **unset, **free)


def with_initial(project: OpenProject, choices: Choices, words: str) -> Choices:
    """Return the choices with a typed v0, whose unit is also that of ambients that have none.

    A model with ambients is the same in °C and in K, so the first entry must say which it is.
    """
    assert choices.shown_scenario is not None
    unit = max((each for each in _KELVIN if words.endswith(each)), key=len, default="")
    scenario = with_starts(choices.shown_scenario, words.removesuffix(unit).strip())
    units = list(choices.input_units or project.input_units)
    ambients = [k for k, kind in enumerate(project.input_kinds) if kind == "ambient"]
    others = (*(units[k] for k in ambients), *(choices.output_units or project.output_units))
    scale = _temperature_scale(unit)
    if unit and any(_temperature_scale(each) != scale for each in others if each in _KELVIN):
        raise InputError(f"The model's temperatures are not in {unit}. Give this in their unit.")
    if choices.blanks.v0 and not (unit or any(others)):
        raise InputError("Give the initial temperature with its unit, such as 25 °C or 298.15 K.")
    if unit and ambients:
        for k in ambients:
            units[k] = units[k] or scale
        choices = replace(choices, input_units=tuple(units))
    return choices.showing(scenario, choices.blanks.after_v0())


def with_field_tolerance(choices: Choices, words: str, units: Sequence[str]) -> Choices:
    """Return the choices with this tolerance for every node, or with none for an empty text."""
    if not words:
        return choices.with_settings(field_tolerance=None)
    _, numbers, unit = _parts(words)
    size, *others = _sizes(numbers, unit, units if any(units) else [unit])
    if others or unit == "%":
        raise InputError("Give the field one tolerance in the states' own unit, such as 1 K.")
    return choices.with_settings(field_tolerance=size, **dict.fromkeys(ORDERS))


def _temperature_scale(unit: str) -> str:
    return "K" if unit == "K" else "°C"


def _output_unit(typed: str, input_units: Sequence[str]) -> str:
    """Return the unit that outputs without one are taken to be in, given a tolerance's."""
    if typed not in (*_KELVIN, "mK"):
        return typed
    return next((unit for unit in input_units if unit in _KELVIN), typed.removeprefix("m"))


def _parts(words: str) -> tuple[str, str, str]:
    """Return the sign ±, the numbers and the unit of a typed tolerance."""
    if not (found := re.fullmatch(rf"(±|\+/?-)?((?:{_NUMBER}|[\s,;\[\]])+)(\D.*)?", words)):
        raise InputError(f"The tolerance is “{words}”; give a share such as 1%, or a size: 0.5 K.")
    if re.fullmatch(r"\s*\d+,\d+\s*", found[2]):
        raise InputError(f"The tolerance is “{words}”; use a decimal point, or a space in a list.")
    return found[1] or "", found[2], (found[3] or "").strip()


def _sizes(numbers: str, unit: str, units: Sequence[str]) -> tuple[float, ...]:
    """Return numbers that were typed in `unit` in the outputs' own `units`."""
    sizes = text.read_numbers(numbers, "The tolerance", positive=True)
    own = {*map(difference_unit, units)}
    if not unit:
        return tuple(sizes)
    for prefix, factor in _PREFIXES.items():
        if unit.startswith(prefix) and own == {difference_unit(unit.removeprefix(prefix))}:
            return tuple(float(f"{size * factor:.14g}") for size in sizes)
    raise InputError(
        f"The tolerance is in {unit}, and the outputs are in "
        f"{', '.join(sorted(each or 'no unit' for each in own))}. Give it in the outputs' own "
        "unit, or without one: ±0.5."
    )
