"""A ROM's inputs, outputs and parameters, as the files for simulators name them."""

from collections.abc import Iterable
from dataclasses import dataclass

from numerics.io.export.identifiers import port_identifiers
from numerics.results.rom import ReducedModel


@dataclass(frozen=True)
class Port:
    """An input or an output. `identifier` is the user's `name` as code can spell it."""

    identifier: str
    name: str
    unit: str

    @property
    def label(self) -> str:
        """The name with its unit, such as "T chip [K]"."""
        return f"{self.name} [{self.unit}]" if self.unit else self.name


def ports_of(rom: ReducedModel, reserved: Iterable[str] = ()) -> tuple[list[Port], list[Port]]:
    """Return the inputs and the outputs, with identifiers that avoid the `reserved` words."""
    inputs, outputs = port_identifiers(rom.input_names, rom.output_names, reserved)
    return (
        list(map(Port, inputs, rom.input_names, rom.input_units)),
        list(map(Port, outputs, rom.output_names, rom.output_units)),
    )


def v0_parameters(rom: ReducedModel) -> dict[str, str]:
    """Return the description of each entry of v0, under the name of its parameter."""
    return {f"v0_{k}": f"The weight of initial direction {k}" for k in range(1, rom.q + 1)}
