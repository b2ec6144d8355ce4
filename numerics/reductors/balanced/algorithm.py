"""Algorithm 1 of the paper: reduce a bilinear system with a non-zero initial state."""

from dataclasses import replace

from numerics.problem.ranges import Range
from numerics.reductors.balanced.choices import Choices
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.results.rom import ReducedModel, whole_rom


def reduce_as_chosen(
    gramians: GramianCache, choices: Choices, covered: Range | None = None
) -> ReducedModel:
    """Return the ROMs of both subsystems, for frames, methods and orders that are all chosen.

    `covered` is the range that the frames were chosen for, or None in the paper's frame.

    Step 6, the L2 error bound, is the `bound` method of the model that is returned.
    """
    roms = {}
    # Step 1: split the system into the x0 subsystem and the B subsystem.
    for subsystem, choice in choices.items():
        # Steps 2 and 3: compute its Gramians, and from them its Hankel singular values.
        # `GramianCache._computed` does so; a search for γ has usually had them computed already.
        balanced = gramians.balanced(subsystem, choice.frame)
        # Steps 4 and 5: apply BT or SPA at the chosen order, and find the bound's constants.
        # The methods themselves are in truncation.py.
        candidate = balanced.reduced(choice.recipe, choice.order)
        rom = subsystem_rom(gramians.system, subsystem, choice, candidate, covered)
        bases = gramians.bases(subsystem, choice, candidate.reduced)
        roms[subsystem] = replace(rom, bases=bases)
    # ỹ = ỹ_x0 + ỹ_B
    return whole_rom(gramians.system, roms, covered)
