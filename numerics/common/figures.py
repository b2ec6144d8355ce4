"""Figures for messages."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal


def rounded_up(value: float, digits: int) -> float:
    """Return `value` rounded upward, so that a bound stays true and an excess stays visible.

    >>> rounded_up(256.001, 3), rounded_up(0.1, 3)
    (257.0, 0.1)
    """
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))


def number(value: float, digits: int = 3) -> str:
    """Return a figure as a person would write it.

    >>> number(0.94812), number(4500), number(1.3216e-6)
    ('0.948', '4500', '1.32e-6')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if (rounded := float(f"{mantissa}e{exponent}")) == 0 or 1e-2 <= abs(rounded) < 1e5:
        return f"{rounded:.15g}"
    return f"{float(mantissa):.15g}e{int(exponent)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun.

    >>> counted(1, "input"), counted(4388, "state")
    ('1 input', '4,388 states')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def exact(value: float) -> str:
    """Return the shortest text that reads back as `value`."""
    plain = repr(float(value)).removesuffix(".0")
    if plain.endswith("000000") or "e" in plain:
        return f"{Decimal(plain).normalize():e}".replace("+", "")
    return plain


def exact_list(values: Iterable[float]) -> str:
    """Return the values in brackets, each as `exact` writes it."""
    return f"[{', '.join(map(exact, values))}]"


def per_cent(share: float, digits: int = 6) -> str:
    """Return a share in per cent.

    >>> per_cent(0.00086), per_cent(0.1234, 2), per_cent(1e-9)
    ('0.086 %', '12 %', '1e-7 %')
    """
    if not math.isfinite(share):
        return "–" if math.isnan(share) else "∞"
    value = Decimal(f"{share:.{digits}g}").scaleb(2).normalize()
    is_plain = value == 0 or Decimal("1e-4") <= value < 100_000
    return f"{value:f} %" if is_plain else f"{value:e} %".replace("+", "")
