"""What an export says about itself: for which inputs it is, and what is proved or measured."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from numerics.common.figures import rounded_up
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Subsystem
from numerics.results.result import Result
from numerics.results.rom import ReducedModel
from numerics.signals import Expression
from numerics.version import __version__

PAPER_CONSTANTS = {"x0": ("bound_v0",), "B": ("bound_l2", "bound_l1"), "joint": ()}
"""For each subsystem. A frame has the same."""
CORNER_CONSTANTS = {"x0": ("bound_initial",), "B": ("bound_gain", "bound_relative"), "joint": ()}

_SYMBOLS = (
    "Here y is the full model's output, and y_r this model's. Norms with no index are L2 norms "
    "over time, or Euclidean for v0."
)
_FRAME = (
    "In a frame, g(t) = sum_k (gamma_k*(u_k(t) - centre_k))^2 - 2*shift over the bilinear inputs, "
    "G(s,t) is its integral from s to t, W(s) the largest G(s,t) for t >= s, and "
    "z' = g*z + |w|^2, z(0) = 0. The x0 subsystem's error is at most exp(W(0)/2)*bound_v0*||v0||. "
    "The B subsystem's is at most bound_l2*||exp(W/2)*w|| + "
    "bound_l1*min(exp(max(W)/2)*||w||_L1, ||sqrt(z)||)."
)


def statement(reduced: Result | ReducedModel) -> list[str]:
    """Paragraphs. Every figure of a bound is rounded upward."""
    rom = reduced.rom if isinstance(reduced, Result) else reduced
    paragraphs = [f"A reduced model of order {rom.order}, written by bilmor {__version__}."]
    if rom.range:
        ranges = (
            f"{_input(rom, k)} in [{_exact(low)}, {_exact(high)}]"
            for k, (low, high) in enumerate(rom.range)
        )
        paragraphs.append(f"It was made for the ranges {', '.join(ranges)}.")
    if isinstance(reduced, Result) and (measurement := reduced.measurement):
        paragraphs.append(
            f"Measured, not proved: the worst relative L2 error was {measurement.worst:.3g}, and "
            f"another signal may do worse. {measurement.summary} {measurement.stability.summary}"
        )
    proofs = {name: list(_proofs(rom, name)) for name in rom.subsystems}
    if isinstance(reduced, Result):
        paragraphs += _bounds_for_the_scenario(reduced)
    for name, found in proofs.items():
        reason = rom.subsystems[name].no_bound_reason or "none was proved."
        paragraphs += found or [f"The {name} subsystem has no bound: {reason}"]
    if any(proofs.values()):
        paragraphs.append(_legend(rom))
    return paragraphs


def signal_texts(scenario: Scenario) -> tuple[str, ...]:
    return tuple(u.text if isinstance(u, Expression) else "samples" for u in scenario.inputs)


def _bounds_for_the_scenario(result: Result) -> Iterator[str]:
    bound, scenario = result.bound, result.scenario
    time = "for all time" if scenario.is_for_all_time else f"over [0, {_exact(scenario.horizon)}]"
    start = f" and v0 = {_list(scenario.v0)}" if result.rom.x0 else ""
    if not result.rom.joint and math.isfinite(bound.x0_in_range + bound.gain):
        terms = [_upper(bound.x0_in_range)] if result.rom.x0 else []
        terms += [f"{_upper(bound.gain)}*||w||"] if result.rom.b else []
        yield (
            f"Proved bound for every input in the ranges{start}, {time}: "
            f"||y - y_r|| <= {' + '.join(terms)}."
        )
    if math.isfinite(bound.total):
        yield (
            f"Proved bound for u = [{', '.join(signal_texts(scenario))}]{start}, {time}: "
            f"||y - y_r|| <= {_upper(bound.total)}."
        )


def _proofs(rom: ReducedModel, name: Subsystem) -> Iterator[str]:
    part, start = rom.subsystems[name], f"The {name} subsystem's error is"
    if part.gamma and (paper := _finite(part, PAPER_CONSTANTS[name])):
        sizes = {"bound_v0": "||v0||", "bound_l2": "||u||", "bound_l1": "||u||_L1"}
        terms = " + ".join(f"{value}*{sizes[key]}" for key, value in paper.items())
        yield f"{start} at most exp({_upper(part.gamma)}^2*||u0||^2/2)*({terms}), for any input."
    if (frame := part.frame) and (framed := _finite(frame, PAPER_CONSTANTS[name])):
        yield (
            f"{start} bounded for any input in the frame with centre = {_list(frame.centre)}, "
            f"gamma = {_list(frame.gamma)} and shift = {_exact(frame.shift)}, with "
            f"{', '.join(f'{key} = {value}' for key, value in framed.items())}."
        )
    for value in _finite(part, CORNER_CONSTANTS[name][:1]).values() if rom.range else ():
        yield (
            f"{start} at most {value}*||{'v0' if name == 'x0' else 'w'}||, under any switching "
            "within the ranges and for all time. Outside them this proof gives no bound."
        )


def _legend(rom: ReducedModel) -> str:
    def chosen(flags: Iterable[bool]) -> str:
        return f"[{', '.join(f'u{k}' for k, flag in enumerate(flags, 1) if flag)}]"

    sentences = [
        _SYMBOLS,
        f"The loads are w = {chosen(rom.loads)}, and the bilinear inputs are "
        f"u0 = {chosen(rom.bilinear_inputs)}.",
    ]
    if len(rom.subsystems) > 1:
        sentences.append("The two subsystems' bounds add up to one on ||y - y_r||.")
    if rom.output_weights:
        sentences.append(
            f"The bounds hold with the outputs weighted by {_list(rom.output_weights)}, and so "
            "also without the weights."
        )
    if any(part.frame for part in rom.subsystems.values()):
        sentences.append(_FRAME)
    return " ".join(sentences)


def _finite(owner: Any, names: tuple[str, ...]) -> dict[str, str]:
    """Nothing unless all are finite, since a bound needs each of its terms."""
    values = {name: getattr(owner, name) for name in names}
    is_whole = all(map(math.isfinite, values.values()))
    return {name: _upper(value) for name, value in values.items() if is_whole}


def _input(rom: ReducedModel, k: int) -> str:
    plain = f"u{k + 1}"
    return plain if rom.input_names[k] == plain else f"{plain} ({rom.input_names[k]})"


def _upper(value: float) -> str:
    return f"{rounded_up(value, 4):.4g}"


def _exact(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _list(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_exact, values))}]"
