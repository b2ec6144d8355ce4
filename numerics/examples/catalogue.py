"""The generators' names and parameters. Listing them imports no SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from numerics.errors import InputError
from numerics.problem.settings import Settings

if TYPE_CHECKING:
    from numerics.model.system import BilinearSystem
    from numerics.problem.scenario import Scenario


@dataclass(frozen=True)
class Parameter:
    """One number that shapes a generated system. It is whole if its default is an int."""

    name: str
    label: str
    default: float
    minimum: float
    maximum: float
    help: str

    def checked(self, value: Any) -> float:
        """Return the value as an int or a float, or raise InputError if it is out of range."""
        whole = isinstance(self.default, int)
        kind = "whole number" if whole else "number"
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and self.minimum <= value <= self.maximum) or (whole and value % 1):
            raise InputError(
                f"{self.name} is {value!r}; give a {kind} from {self.minimum} to {self.maximum}."
            )
        return int(value) if whole else float(value)


@dataclass(frozen=True)
class Generator:
    """What a list or a form needs to know about an example."""

    name: str
    title: str
    summary: str
    parameters: tuple[Parameter, ...]


@dataclass(frozen=True)
class Example:
    """A generated system with its usual input, and every parameter that made it."""

    system: "BilinearSystem"
    scenario: "Scenario"
    name: str
    parameters: dict[str, float]
    settings: Settings | None = None
    """What suits the example better than the default settings, if anything does."""


_GENERATORS = (
    Generator(
        "heat",
        "Heat transfer",
        "A square plate, heated at one edge and cooled at another. The paper's example.",
        (
            Parameter(
                "size", "Grid size", 10, 2, 2000, "Points along an edge; n = size², or size³."
            ),
            Parameter(
                "convection",
                "Convection",
                0.0,
                0.0,
                1000.0,
                "Speed of a flow away from the heated edge. Above 0, A is not symmetric.",
            ),
            Parameter("dimensions", "Dimensions", 2, 2, 3, "2 for a square, 3 for a cube."),
        ),
    ),
    Generator(
        "package",
        "Chip package",
        "A model with parameters: three film coefficients, each over three decades.",
        (
            Parameter(
                "size", "Grid size", 20, 10, 1000, "Cells from bottom to top; n ≈ 1.6 size²."
            ),
            Parameter(
                "contrast",
                "Width of the range",
                1000.0,
                1.0,
                1e5,
                "HI/LO of each film coefficient.",
            ),
        ),
    ),
    Generator(
        "power-module",
        "Power module",
        "Junction temperatures in °C, from the chips' losses, three films and their ambients.",
        (
            Parameter("size", "Grid size", 10, 6, 300, "Cells across the module's width."),
            Parameter("switches", "Switches", 2, 1, 12, "Each is an IGBT with its diode."),
        ),
    ),
    Generator(
        "burgers",
        "Burgers' equation",
        "A viscous flow driven at its inlet, made bilinear by Carleman lifting.",
        (
            Parameter("size", "Grid size", 12, 2, 1000, "Inner points; n = size + size²."),
            Parameter("viscosity", "Viscosity", 0.1, 0.01, 10.0, "ν. Less is more nonlinear."),
            Parameter("initial", "Initial speed", 0.1, 0.0, 1.0, "The height of a half sine."),
        ),
    ),
    Generator(
        "rc-ladder",
        "RC ladder",
        "A chain of capacitors and nonlinear resistors, made bilinear by Carleman lifting.",
        (
            Parameter("size", "Nodes", 12, 2, 1000, "Capacitors; n = size + size²."),
            Parameter("initial", "Initial voltage", 0.005, 0.0, 0.02, "The same at every node."),
        ),
    ),
    Generator(
        "fokker-planck",
        "Fokker–Planck",
        "The density of a particle in three wells, which the input tilts.",
        (
            Parameter("size", "Cells", 150, 20, 100_000, "Finite volumes; n = size − 1."),
            Parameter("diffusion", "Diffusion", 1.0, 0.5, 10.0, "More makes hops more frequent."),
        ),
    ),
    Generator(
        "random",
        "Random system",
        "A dense, stable, non-normal system with several inputs and outputs.",
        (
            Parameter("size", "States", 100, 1, 2000, "n."),
            Parameter("inputs", "Inputs", 2, 1, 20, "m."),
            Parameter("outputs", "Outputs", 2, 1, 20, "p."),
            Parameter("directions", "Initial directions", 1, 0, 20, "q, the columns of X0."),
            Parameter(
                "strength", "Strength of N", 0.5, 0.0, 10.0, "A bound on γ_min. 0 makes it linear."
            ),
            Parameter("seed", "Seed", 0, 0, 2**31 - 1, "The same seed gives the same system."),
        ),
    ),
)

EXAMPLES = {generator.name: generator for generator in _GENERATORS}
_SETTINGS = {"power-module": Settings(peak_tolerance=(0.5,))}


def example(name: str, size: int | None = None, **parameters: float) -> Example:
    """Generate the example `name`. `EXAMPLES` lists the names and their parameters.

    Raises:
        InputError: the name or a parameter is not known, or a value is out of range.

    >>> example("heat", size=20).system
    BilinearSystem(n=400, m=1, p=1, q=1)
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}; choose one of {', '.join(EXAMPLES)}.")
    known = {parameter.name: parameter for parameter in EXAMPLES[name].parameters}
    if unknown := sorted(parameters.keys() - known.keys()):
        raise InputError(
            f"The {name} example has no parameter {unknown[0]!r}; it has {', '.join(known)}."
        )
    if size is not None:
        parameters["size"] = size
    values = {key: p.checked(parameters.get(key, p.default)) for key, p in known.items()}
    system, scenario = _builders()[name](**values)
    return Example(system, scenario, name, values, _SETTINGS.get(name))


def _builders() -> dict[str, Callable[..., tuple["BilinearSystem", "Scenario"]]]:
    from numerics.examples import (
        burgers,
        fokker_planck,
        heat,
        package,
        power_module,
        random_system,
        rc_ladder,
    )

    return {
        "heat": heat.build,
        "package": package.build,
        "power-module": power_module.build,
        "burgers": burgers.build,
        "rc-ladder": rc_ladder.build,
        "fokker-planck": fokker_planck.build,
        "random": random_system.build,
    }
