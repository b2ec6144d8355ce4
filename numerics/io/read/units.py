"""Units as people write them in headings and names: `Time (ms)`, `T [°C]`, `t_min`."""

import re
import unicodedata

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXED = ("W", "V", "A", "N", "Pa", "J", "m", "Nm", "Hz", "K", "g/s", "m/s", "W/m2", "W/m2K")
_SPELLINGS = {
    "°C": r"(°|o|deg(rees?)?|grad)?c(elsius)?",
    "°F": r"(°|deg(rees?)?)f|fahrenheit",
    "K": r"(°|deg)?k(elvin)?",
    "V": r"v(olts?)?",
    "A": r"a(mp(ere)?s?)?",
    "W": r"w(atts?)?",
    "W/m2K": r"w/m2/?(k|°c|degc)|wm[-−]2k[-−]1",
    "": r"-|1|a\.?u\.?|none|nondim(ensional)?|dimensionless|normali[sz]ed",
}
_SECONDS = {
    r"ps|picosec(ond)?s?": 1e-12,
    r"ns(ec)?|nanosec(ond)?s?": 1e-9,
    r"[uμ]s(ec)?|micros(ec(ond)?s?)?": 1e-6,
    r"ms(ecs?)?|millis(e[ck](ond|unde)?[sn]?)?": 1e-3,
    r"s|se[ck](ond|unde)?[sn]?": 1.0,
    r"min(ute)?[sn]?": 60.0,
    r"h|hrs?|hours?|std|stunden?": 3600.0,
    r"d|days?|tage?": 86400.0,
}
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?)\s*(?:/\s*)?(?:\[(.+)\]|\((.+)\))")
_APPENDED = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+|,\s*|[_ .]|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)\.?")
_TIME = re.compile(  # T is more often a temperature.
    r"t|(?i:((elapsed|rel(ative)?|sim(ulation)?)[ _]?)?time([ _]?stamp|s)?|tout|elapsed|zeit)"
)


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in `T [K]` or `T (K)`. In `x[1]` and `V(out)` there is none."""
    if match := _BRACKETED.fullmatch(heading := heading.translate(_WIDE_BRACKETS).strip()):
        name, unit = match[1], (match[2] or match[3]).strip()
        is_apart = heading[len(name)] not in "[("
        is_index = re.fullmatch(r"[\d,: ]+", unit) and not (is_apart and unit == "1")
        if name and not is_index and (is_apart or match[2] or _is_known(unit)):
            return name, unit
    name, slash, unit = (part.strip() for part in heading.partition("/"))
    return (name, unit) if slash and name and _is_known(unit) else (heading, "")


def time_unit(heading: str) -> str | None:
    """Return the unit in the heading of a time, "" if it has none, or None if it is no time."""
    name, unit = split_unit(heading)
    if _TIME.fullmatch(name) or (name == "T" and seconds_in(unit)):
        return "" if unit == "t" else unit
    if (match := _APPENDED.fullmatch(name)) and _TIME.fullmatch(match[1]) and seconds_in(match[2]):
        return match[2]
    # "Seconds" is a time, but "min" and "std" are as often statistics.
    return name if len(name) > 3 and not unit and seconds_in(name) else None


def unit_among_words(heading: str) -> str:
    """Return the one word of a heading that is a unit of time, as in "ms since start", or ""."""
    words = {word for word in re.findall(r"[^\W\d_]{2,}", heading) if seconds_in(word)}
    return words.pop() if len(words) == 1 else ""


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time in seconds, or None for any other text."""
    unit = unicodedata.normalize("NFKC", unit).lower().strip(" .")
    return next((x for spelling, x in _SECONDS.items() if re.fullmatch(spelling, unit)), None)


def conversion(given: str, wanted: str) -> float | None:
    """Return the factor from one unit to another, or None unless only their prefixes differ."""
    (factor, base), (divisor, other) = _with_prefix(given), _with_prefix(wanted)
    return factor / divisor if base == other else None


def canonical(unit: str) -> str:
    """Return one spelling for all of `degC`, `°C` and `Celsius`, and "" for a pure number."""
    unit = re.sub(r"[\s()*·⋅^]", "", unicodedata.normalize("NFKC", unit))
    unit = re.sub(r"(?<=\w)\.(?=\w)", "", unit)
    return next((x for x, text in _SPELLINGS.items() if re.fullmatch(text, unit.lower())), unit)


def _with_prefix(unit: str) -> tuple[float, str]:
    unit = canonical(unit)
    if unit[:1] in _PREFIXES and unit[1:] in _PREFIXED:
        return _PREFIXES[unit[0]], unit[1:]
    return 1.0, unit


def _is_known(unit: str) -> bool:
    return bool(seconds_in(unit)) or _with_prefix(unit)[1] in (*_PREFIXED, "°C", "°F", "%")
