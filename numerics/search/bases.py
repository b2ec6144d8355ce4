"""The projection bases of a ROM, from whichever strategy made it."""

from dataclasses import replace

from numerics.common.arrays import Array, norm
from numerics.errors import InputError
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.choices import Choices, choices_in
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.results.rom import ReducedModel
from numerics.search.corners import proved
from numerics.search.measured import by_measurement, measured_search
from numerics.search.proved import best_choices
from numerics.search.request import Request

Bases = dict[Subsystem, tuple[Array, Array]]


def bases_of(request: Request, rom: ReducedModel) -> Bases:
    """`request` has the resolved settings."""
    store, settings = request.store, request.settings
    bases: Bases = {}
    if settings.goal == "measured":
        by_measurement(request)
        bases = measured_search(store, request.scenario, request.range).bases(rom)
        choices = {
            name: replace(choice.quick(), order=rom.subsystems[name].order)
            for name, choice in best_choices(request).items()
            if name not in bases
        }
    elif settings.proof in ("corners", "each-corner"):
        prover, proof = proved(request)
        return {name: prover.bases(part) for name, part in proof.rom.subsystems.items()}
    else:
        choices = choices_in(store.system, settings)
    bases |= _balancing_bases(store.gramians, choices, rom)
    if bases.keys() != rom.subsystems.keys():
        raise _unknown()
    return bases


def _balancing_bases(gramians: GramianCache, choices: Choices, rom: ReducedModel) -> Bases:
    bases = {}
    for name, choice in choices.items():
        balanced, lift = gramians.liftable(name, choice.frame)
        reduced = balanced.reduced(choice.recipe, choice.order).reduced
        A, wanted = gramians.framing(choice.frame).undone(reduced).model.A, rom.subsystems[name].A
        if not norm(A - wanted) <= 1e-5 * norm(reduced.model.A):
            raise _unknown()
        bases[name] = lift(reduced.V, reduced.W)
    return bases


def _unknown() -> InputError:
    return InputError(
        "The projection bases of this ROM are no longer known. Reduce again with its settings, "
        "and export that result."
    )
