"""The generators' names and parameters. Listing them imports no SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from numerics.errors import InputError

if TYPE_CHECKING:
    from numerics.scenario import Scenario
    from numerics.system import BilinearSystem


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
        whole = isinstance(self.default, int)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and self.minimum <= value <= self.maximum) or (whole and value % 1):
            raise InputError(
                f"{self.name} is {value!r}; give a {'whole ' * whole}number "
                f"from {self.minimum} to {self.maximum}."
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


_GENERATORS = (
    Generator(
        "heat",
        "Heat transfer",
        "A square plate, heated at one edge and cooled at another. The paper's example.",
        (
            Parameter("size", "Grid size", 10, 2, 2000, "Points along an edge; n = size²."),
            Parameter(
                "convection",
                "Convection",
                0.0,
                0.0,
                1000.0,
                "Speed of a flow away from the heated edge. Above 0, A is not symmetric.",
            ),
        ),
    ),
)

EXAMPLES = {generator.name: generator for generator in _GENERATORS}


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
    return Example(system, scenario, name, values)


def _builders() -> dict[str, Callable[..., tuple["BilinearSystem", "Scenario"]]]:
    from numerics.examples import heat  # late: they import SciPy

    return {"heat": heat.build}
