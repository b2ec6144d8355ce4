"""Generated systems, each with initial directions and a usual input."""

from numerics.examples.catalogue import EXAMPLES, Example, Generator, Parameter, example

__all__ = ["EXAMPLES", "Example", "Generator", "Parameter", "example"]
