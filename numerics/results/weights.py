"""Weights on the outputs. A ROM is made for the weighted system, and then scaled back."""

from dataclasses import replace

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.settings import Settings
from numerics.results.result import Comparison, Result
from numerics.results.rom import ReducedModel


def output_weights(settings: Settings) -> tuple[float, ...]:
    """Return the weights with the least scaled to 1, so that a bound holds without them too."""
    given = settings.output_weights or ()
    return tuple(weight / min(given) for weight in given) if len(set(given)) > 1 else ()


def with_outputs_scaled(rom: ReducedModel, factors: Array) -> ReducedModel:
    """Return the ROM with each output multiplied by its factor, and the same bound's constants."""
    column, x0, b, joint = factors[:, None], rom.x0, rom.b, rom.joint
    return replace(
        rom,
        x0=x0 and replace(x0, C=column * x0.C),
        b=b and replace(b, C=column * b.C, D=column * b.D),
        joint=joint and replace(joint, C=column * joint.C, D=column * joint.D),
    )


def with_weights(result: Result, weights: tuple[float, ...]) -> Result:
    """Return a result for the weighted system as one for the user's."""
    if not weights:
        return result
    rom = replace(with_outputs_scaled(result.rom, 1 / np.array(weights)), output_weights=weights)
    note = (
        f"Errors, bounds and ‖y‖ are in the norm with the output weights "
        f"{', '.join(f'{weight:g}' for weight in weights)}."
    )
    return replace(result, rom=rom, notes=(note, *result.notes))


def unweighted(comparison: Comparison, weights: tuple[float, ...]) -> Comparison:
    """Return the curves and each output's figures without weights. The total norms keep them."""
    if not weights:
        return comparison
    parts = {
        name: replace(
            part,
            full=part.full / weights,
            reduced=part.reduced / weights,
            output_errors=tuple(np.divide(part.output_errors, weights).tolist()),
            output_norms=tuple(np.divide(part.output_norms, weights).tolist()),
        )
        for name, part in comparison.parts.items()
    }
    return replace(comparison, parts=parts)
