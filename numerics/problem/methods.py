"""The methods that make a ROM from a balanced subsystem. A new one is one file and one row."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class BalancedMethod:
    """What the searches need to know of a method. The bound √ℰ is computed for any ROM."""

    function: str
    """The function from a `Truncation` to a `Reduced`, below `numerics.reductors.balanced`."""
    has_hankel_bound: bool = False
    """Whether the bound 2 Σ σ_i holds, given the LMI Gramian."""
    adds_input_terms: bool = False
    """Whether it changes D and adds Equad on the B subsystem, which rules out the bound √ℰ."""
    is_iterative: bool = False
    """Whether it is too slow to try at every order, and so starts from the order that BT needs."""

    @property
    def apply(self) -> Callable[..., Any]:
        # By name, since the settings must be checked without importing SciPy.
        return resolve_name(f"numerics.reductors.balanced.{self.function}")


METHODS = {
    "bt": BalancedMethod("truncation:balanced_truncation", has_hankel_bound=True),
    "spa": BalancedMethod(
        "truncation:singular_perturbation", has_hankel_bound=True, adds_input_terms=True
    ),
    "birka": BalancedMethod("birka:iterated", is_iterative=True),
}
