"""For all time: sharpens the bounds at the corners, and drops the states that this saves."""

from dataclasses import replace

from numerics.common.progress import one_stage
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.algorithm import reduce_as_chosen
from numerics.reductors.balanced.choices import Choice, Choices
from numerics.reductors.balanced.sharpening import sharpened
from numerics.results.rom import ReducedModel, SubsystemRom, whole_rom
from numerics.search.reference import ReferenceNorm
from numerics.search.request import Request


def sharpest(
    request: Request, choices: Choices, reference: ReferenceNorm
) -> tuple[ReducedModel, Choices]:
    """Return the smallest ROM whose sharpened bound meets the tolerance, and its choices."""
    gramians, box = request.store.gramians, request.range

    def rom_of(name: Subsystem, choice: Choice) -> SubsystemRom:
        rom = reduce_as_chosen(gramians, {name: choice}, box).subsystems[name]
        return sharpened(gramians, name, choice, rom, box)

    def suffices(name: Subsystem, rom: SubsystemRom) -> bool:
        alone = whole_rom(request.system, {name: rom}, box)
        scenario = request.scenario if alone.x0 else replace(request.scenario, v0=())
        return reference.share(alone.bound(scenario)) <= request.criterion.tolerance

    roms, choices = {}, dict(choices)
    with one_stage("Sharpening the bound at the corners of the range"):
        for name in choices:
            roms[name] = rom_of(name, choices[name])
            while name in request.open_orders and choices[name].order > 1:
                smaller = replace(choices[name], order=choices[name].order - 1)
                if not suffices(name, rom := rom_of(name, smaller)):
                    break
                roms[name], choices[name] = rom, smaller
    return whole_rom(request.system, roms, box), choices
