"""Figures for messages."""

import math
from decimal import ROUND_CEILING, Context, Decimal


def rounded_up(value: float, digits: int) -> float:
    """So that a bound stays true, and a size that is over a limit does not read as equal to it.

    >>> rounded_up(256.001, 3), rounded_up(0.1, 3)
    (257.0, 0.1)
    """
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))


def per_cent(share: float, digits: int = 6) -> str:
    """
    >>> per_cent(0.00086), per_cent(0.1234, 2), per_cent(1e-9)
    ('0.086 %', '12 %', '1e-7 %')
    """
    if not math.isfinite(share):
        return "–" if math.isnan(share) else "∞"
    value = Decimal(f"{share:.{digits}g}").scaleb(2).normalize()
    is_plain = value == 0 or Decimal("1e-4") <= value < 100_000
    return f"{value:f} %" if is_plain else f"{value:e} %".replace("+", "")
