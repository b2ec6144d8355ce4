"""The methods that make a ROM from a balanced subsystem. A new one is one file and one row."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class BalancedMethod:
    """What the searches need to know of a method.

    Any method gets the bound √ℰ, unless its ROM has another D than the system, or an Equad.
    """

    title: str
    function: str
    """The function from a `ReductionTask` to a `Reduced`, below `numerics.reductors.balanced`."""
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
    "bt": BalancedMethod("BT", "truncation:balanced_truncation", has_hankel_bound=True),
    "spa": BalancedMethod(
        "SPA", "truncation:singular_perturbation", has_hankel_bound=True, adds_input_terms=True
    ),
    "birka": BalancedMethod("BIRKA", "birka:iterated", is_iterative=True),
}

_OTHER_TITLES = {"galerkin": "Galerkin", "petrov-galerkin": "Petrov–Galerkin"}


def method_title(method: str) -> str:
    """Return the name of any ROM's method for a reader."""
    return METHODS[method].title if method in METHODS else _OTHER_TITLES[method]
