"""What an input multiplies a ROM's constants by, to give its bound. See docs/method.md.

In a frame, g(t) = Σ γ_k² (u_k − c_k)² − 2α is the rate at which the error's square may grow.
"""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.frame import Frame
from numerics.problem.ranges import Range
from numerics.problem.scenario import Scenario

Mask = tuple[bool, ...]

# A decay by more than exp(−50) in one cell counts as that, so that the running sums stay accurate.
_MOST_DECAY = 50.0
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Factors:
    """The logarithms of what each constant is multiplied by. The factors overflow easily."""

    exponent: float
    """The most growth over any stretch of time."""
    v0: float
    """The factor of bound_v0 · ‖v0‖."""
    l2: float
    """The factor of bound_l2."""
    l1: float
    """The factor of bound_l1."""
    peak: float
    """The factor of bound_l1 that gives the largest error at any time."""


def papers_factors(gamma: float, scenario: Scenario, bilinear: Mask) -> Factors:
    """Return the factors of the paper's Theorem 4.5: exp(γ²‖u⁰‖²/2) times the input's norms."""
    exponent = gamma * (gamma * scenario.energy(bilinear)) / 2
    l2, l1 = (
        exponent + log(size) if size else -math.inf for size in (scenario.l2_norm, scenario.l1_norm)
    )
    return Factors(exponent, exponent, l2, l1, l2)


def growth_rate(frame: Frame, box: Range, bilinear: Mask) -> float:
    """Return the largest g of any input in the box."""
    low, high = np.array(box).T
    return float(_rates(frame, low[None], high[None], bilinear)[0])


def range_factors(frame: Frame, box: Range, horizon: float, bilinear: Mask, loads: Mask) -> Factors:
    """Return the factors for every input in the box, per unit of the loads' L2 norm."""
    rate = growth_rate(frame, box, bilinear)
    exponent = rate * horizon / 2 if rate > 0 else 0.0
    if math.isinf(horizon):
        memory = -log(-rate) / 2 if rate < 0 else math.inf
    else:
        memory = float(_log_integral(np.array([rate]), np.array([horizon]))[0]) / 2
    largest = math.hypot(*np.max(np.abs(box), axis=1)[np.array(loads)])
    peak = memory + log(largest) if largest else -math.inf
    return Factors(exponent, exponent, exponent, memory, peak)


def input_factors(
    frame: Frame, scenario: Scenario, bilinear: Mask, loads: Mask, worst_of: Range | None = None
) -> Factors:
    """Return the factors for the scenario's input, or with g at the worst of `worst_of`."""
    envelope = scenario.envelope
    widths = np.diff(envelope.edges)
    if worst_of:
        rates = np.full(len(widths), growth_rate(frame, worst_of, bilinear))
    else:
        rates = _rates(frame, envelope.low, envelope.high, bilinear)
    power = np.sum(np.maximum(-envelope.low, envelope.high)[:, np.array(loads)] ** 2, axis=1)
    if not np.all(rates * widths < 1e100):
        return Factors(*[math.inf] * 5)
    with np.errstate(divide="ignore"):
        return _integrated(rates, np.log(power), widths)


def _rates(frame: Frame, low: Array, high: Array, bilinear: Mask) -> Array:
    centre, on = np.array(frame.centre), np.array(bilinear)
    distances = np.maximum(centre - low, high - centre)
    with np.errstate(over="ignore"):
        return np.sum((distances * frame.gamma)[:, on] ** 2, axis=1) - 2 * frame.shift


def _integrated(rates: Array, log_power: Array, widths: Array) -> Factors:
    """Return the factors in closed form, for a g and a ‖u‖² that are constant in each cell."""
    steps = np.maximum(rates * widths, -_MOST_DECAY)
    G = np.append(0, np.cumsum(steps))
    ahead = np.maximum.accumulate(G[::-1])[::-1] - G
    once, log_widths = _log_integral(rates, widths), np.log(widths)

    # z' = g z + ‖u‖² is monotone in each cell, so its largest value is at an edge.
    z = np.append(-np.inf, G[1:] + np.logaddexp.accumulate(log_power + once - G[1:]))
    # What a cell's own input adds to ∫z is at most `once` · width, and half that if g ≥ 0.
    own = log_power + once + log_widths - np.log(2 - np.clip(-steps / 2, 0, 1))
    z_integral = _log_sum(np.logaddexp(z[:-1] + once, own))

    weighted = log_power + np.where(steps > 0, ahead[1:] + once, ahead[1:] + log_widths)
    by_young = ahead.max() / 2 + _log_sum(log_power / 2 + log_widths)
    slack = _ROUNDING + 1e-13 * float(abs(G).max())
    return Factors(
        exponent=float(ahead.max()) / 2,
        v0=float(ahead[0]) / 2 * (1 + 1e-9),
        l2=_log_sum(weighted) / 2 + slack,
        l1=min(float(by_young), z_integral / 2) + slack,
        peak=float(z.max()) / 2 + slack,
    )


def _log_integral(rates: Array, widths: Array) -> Array:
    """Return log ∫ exp(rate · t) dt over each cell."""
    steps = np.clip(abs(rates * widths), 1e-100, 1e300)
    return np.maximum(rates * widths, 0) + np.log(-np.expm1(-steps) / steps) + np.log(widths)


def _log_sum(logs: Array) -> float:
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top


def log(value: float) -> float:
    return math.log(value) if value else -math.inf


def amplified(log_factor: float, constant: float, size: float = 1.0) -> float:
    """Return exp(log_factor) · constant · size without overflow. An inf constant gives inf."""
    if math.isinf(constant):
        return math.inf
    if constant == 0 or size == 0:
        return 0.0
    logarithm = log_factor + math.log(constant) + math.log(size)
    return math.exp(logarithm) if logarithm < 700 else math.inf
