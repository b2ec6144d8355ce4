"""Users' units in the spelling of Modelica, and in the SI base units that an FMU declares."""

import re

from numerics.io.export.identifiers import ascii_text

_BASES: dict[str, dict[str, float]] = {
    **{name: {name: 1} for name in ("kg", "m", "s", "A", "K", "mol", "rad")},
    "N": {"kg": 1, "m": 1, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "J": {"kg": 1, "m": 2, "s": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
    "Hz": {"s": -1},
    "1": {},
}
_FACTOR = r"[A-Za-z]+(?:-?\d)?"
_PRODUCT = rf"{_FACTOR}(?:\.{_FACTOR})*"


def modelica_unit(unit: str) -> str:
    """Return the unit as Modelica spells it, or "" if it has no such spelling.

    >>> [modelica_unit(unit) for unit in ("°C", "W/(m²·K)", "W/m^2K", "µm", "% of max")]
    ['degC', 'W/(m2.K)', 'W/(m2.K)', 'um', '']
    """
    text = ascii_text(re.sub("[µμ]", "u", unit).replace("Ω", "Ohm").replace("⁻", "-"))
    text = re.sub(r"\s*[*\s]\s*|(?<=\d)(?=[A-Za-z])", ".", text.strip().replace("^", ""))
    above, *below = (part.strip(".").strip("()") for part in text.split("/"))
    if not all(re.fullmatch(f"1|{_PRODUCT}", part) for part in (above, *below)):
        return ""
    under = ".".join(below)
    return f"{above}/({under})" if "." in under else "/".join(filter(None, (above, under)))


def base_unit(unit: str) -> dict[str, float] | None:
    """Return the attributes of an FMU's BaseUnit, or None for a unit that is not known here.

    >>> base_unit("W/(m² K)"), base_unit("°C"), base_unit("furlong")
    ({'kg': 1, 's': -3, 'K': -1}, {'K': 1, 'offset': 273.15}, None)
    """
    if (spelled := modelica_unit(unit)) == "degC":
        return {"K": 1, "offset": 273.15}
    exponents: dict[str, float] = {}
    for sign, part in zip((1, -1), spelled.split("/"), strict=False):
        for factor in part.strip("()").split("."):
            match = re.fullmatch(r"(1|[A-Za-z]+)(-?\d)?", factor)
            if not match or match[1] not in _BASES:
                return None
            for base, power in _BASES[match[1]].items():
                exponents[base] = exponents.get(base, 0) + sign * power * int(match[2] or 1)
    return {base: power for base, power in exponents.items() if power}
