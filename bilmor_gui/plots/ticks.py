"""Where an axis has its ticks, and how they read."""

import math

from bilmor_gui.plots.chart import Axis, Span

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def ticks(axis: Axis, span: Span, most: int) -> dict[float, str]:
    """Return about `most` labels or fewer, by their coordinates."""
    low, high = span
    most = max(most, 3)
    if axis.names:
        stride = math.ceil((high - low) / (3 * most))
        return {k: axis.names[k] for k in range(0, len(axis.names), stride) if low <= k <= high}
    if not axis.log:
        return _labelled(_round_values(low, high, most, axis.whole))
    low, high = max(low, -300), min(high, 300)
    if high - low >= 2:
        decades = _round_values(low, high, most, whole=True)
        return {k: "10" + str(round(k)).translate(_SUPERSCRIPTS) for k in decades}
    if high - low >= 0.7:
        decades = list(range(math.floor(low), math.ceil(high)))
        values = [lead * 10.0**k for k in decades for lead in (1, 2, 5)]
    else:
        values = _round_values(10**low, 10**high, most, whole=False)
    seen = [value for value in values if value > 0 and low <= math.log10(value) <= high]
    return {math.log10(value): label for value, label in _labelled(seen).items()}


def _labelled(values: list[float]) -> dict[float, str]:
    """Return the values' labels, all in one notation."""
    sizes = [abs(value) for value in values if value]
    plain = not sizes or (min(sizes) >= 1e-4 and 1e-2 <= max(sizes) < 1e6)
    labels = {v: f"{v:.10g}" if plain or not v else _scientific(v) for v in values}
    return {value: label.replace("-", "−") for value, label in labels.items()}


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.9e}".split("e")
    return f"{float(mantissa):.10g}e{int(exponent)}"


def _round_values(low: float, high: float, most: int, whole: bool) -> list[float]:
    least = (high - low) / most
    if not 1e-300 < least < math.inf:
        return []
    least = max(least, 1.0) if whole else least
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * lead for lead in (1, 2, 5, 10, 20) if unit * lead >= least)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
