"""The validated bilinear system."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from numerics.common.arrays import Array, Matrix, nonzeros, real_matrix
from numerics.errors import InputError
from numerics.model import shapes
from numerics.model.descriptor.conditioning import is_invertible
from numerics.model.descriptor.elimination import without_algebraic_states
from numerics.model.descriptor.second_order import first_order_form
from numerics.model.model import Model
from numerics.model.names import checked_names


@dataclass(frozen=True, eq=False, init=False, repr=False)
class BilinearSystem:
    """E x' = A x + B u + Σ u_k (N_k x + Equad_k u),  x(0) = X0 v0,  y = C x + D u.

    The matrices are copied, so the caller's arrays are never changed. A, E and the N_k may be
    sparse. `N` is a sequence with one matrix (or None) for each input, or one matrix if there is
    one input. A missing or zero B or X0 means that this subsystem is absent.
    `Equad` likewise has one n×m matrix (or None) for each input: a film coefficient times its
    ambient temperature is such a term. The units are labels, and convert nothing.

    A singular E of index 1 is taken too. Its algebraic states are eliminated, so the system that
    results has the same output but fewer states, and may have gained a D.

    Raises:
        InputError: mismatched shapes, or complex or non-finite entries; or E is singular, and the
            index is above 1 or an N_k touches the algebraic part.

    >>> BilinearSystem(A=[[-1, 0], [1, -2]], B=[1, 0], C=[0, 1], N=[[0, 0], [1, 0]])
    BilinearSystem(n=2, m=1, p=1, q=0)
    """

    A: Matrix
    B: Array | None
    C: Array
    N: tuple[Matrix, ...]
    """One n×n matrix for each input; a sparse zero where the input is not bilinear."""
    X0: Array | None
    E: Matrix | None
    D: Array
    name: str
    input_names: tuple[str, ...]
    """u1, u2, … unless they were given."""
    output_names: tuple[str, ...]
    Equad: tuple[Matrix, ...]
    """One sparse n×m matrix for each input, or none if all are zero."""
    input_units: tuple[str, ...]
    """One for each input; empty where it is not known."""
    output_units: tuple[str, ...]
    is_altered: bool
    """Whether X0 is not the one that was given, so that no ROM is called proved."""

    def __init__(
        self,
        *,
        A: Any,
        C: Any,
        B: Any = None,
        N: Any = None,
        X0: Any = None,
        E: Any = None,
        D: Any = None,
        name: str = "",
        input_names: Sequence[str] = (),
        output_names: Sequence[str] = (),
        Equad: Any = None,
        input_units: Sequence[str] = (),
        output_units: Sequence[str] = (),
        is_altered: bool = False,
    ) -> None:
        A = shapes.square("A", A)
        n = A.shape[0]
        if C is None:
            raise InputError("There is no output matrix C. Give one: y = C x is what a ROM keeps.")
        C = shapes.thin("C", C, n, state_axis=1)
        B = None if B is None else shapes.thin("B", B, n, state_axis=0)
        X0 = None if X0 is None else shapes.thin("X0", X0, n, state_axis=0)
        N = shapes.couplings(N, n, None if B is None else B.shape[1])
        D = shapes.feedthrough(D, C.shape[0], len(N))
        Equad = shapes.quadratic_terms(Equad, n, len(N))
        labels = {
            "name": str(name),
            "is_altered": bool(is_altered),
            "input_names": checked_names("input", input_names, len(N)),
            "output_names": checked_names("output", output_names, len(C)),
            "input_units": shapes.units("input", input_units, len(N)),
            "output_units": shapes.units("output", output_units, len(C)),
        }
        E = None if E is None else _unless_identity(shapes.square("E", E, n))
        if E is not None and not is_invertible(E):
            descriptor = _as_model(A=A, B=B, C=C, N=N, X0=X0, E=E, D=D, Equad=Equad)
            vars(self).update(vars(system_of(without_algebraic_states(descriptor), **labels)))
            return
        if B is None or not B.any():
            B = real_matrix("B", np.zeros((n, len(N)))) if D.any() or Equad else None
        if X0 is not None and not X0.any():
            X0 = None
        if B is None and X0 is None:
            raise InputError(
                "B and X0 are both missing or zero, so the output is always zero. "
                "Give an input matrix B, initial directions X0, or both."
            )
        vars(self).update(A=A, B=B, C=C, N=N, X0=X0, E=E, D=D, Equad=Equad, **labels)

    @classmethod
    def from_second_order(
        cls,
        *,
        M: Any,
        K: Any,
        Damping: Any = None,
        B: Any = None,
        C: Any = None,
        Cv: Any = None,
        N: Any = None,
        X0: Any = None,
        D: Any = None,
        name: str = "",
        input_names: Sequence[str] = (),
        output_names: Sequence[str] = (),
    ) -> Self:
        """M q'' + Damping q' + K q = B u + Σ N_k q u_k,  y = C q + Cv q' + D u.

        The state is x = [q; q']. X0 has a row for each entry of x, or for those of q alone. A q_i
        that a penalty of about 1e30 or more in K holds at 0 is left out, and so is its entry of X0.
        If that is not 0, ROMs are measured and not proved.

        >>> BilinearSystem.from_second_order(M=2, K=8, Damping=0.1, B=1, C=1)
        BilinearSystem(n=2, m=1, p=1, q=0)
        """
        form = first_order_form(M, K, Damping, B, C, Cv, N, X0)
        return cls(**form, D=D, name=name, input_names=input_names, output_names=output_names)

    @cached_property
    def model(self) -> Model:
        """The same matrices in bilmor's internal container, which is not part of the public API."""
        return _as_model(**{field.name: getattr(self, field.name) for field in fields(Model)})

    @property
    def n(self) -> int:
        """The number of states."""
        return self.model.n

    @property
    def m(self) -> int:
        """The number of inputs."""
        return self.model.m

    @property
    def p(self) -> int:
        """The number of outputs."""
        return self.model.p

    @property
    def q(self) -> int:
        """The number of initial directions."""
        return self.model.q

    @property
    def bilinear_inputs(self) -> tuple[bool, ...]:
        """For each input, whether its N_k is not zero."""
        return self.model.bilinear_inputs

    @property
    def loads(self) -> tuple[bool, ...]:
        """For each input, whether it has a column in B or Equad. The others are parameters."""
        return self.model.loads

    def __repr__(self) -> str:
        return f"BilinearSystem(n={self.n}, m={self.m}, p={self.p}, q={self.q})"


def system_of(model: Model, **labels: Any) -> BilinearSystem:
    """Return the validated system that has the model's matrices."""
    matrices = {field.name: getattr(model, field.name) for field in fields(Model)}
    if not model.q:
        matrices["X0"] = None
    return BilinearSystem(**matrices, **labels)


def _as_model(*, B: Array | None, X0: Array | None, **others: Any) -> Model:
    """Return the Model, in which a missing B is zero and a missing X0 has no columns."""
    n, m = others["A"].shape[0], len(others["N"])
    B = np.zeros((n, m)) if B is None else B
    return Model(B=B, X0=np.zeros((n, 0)) if X0 is None else X0, **others)


def _unless_identity(E: Matrix) -> Matrix | None:
    return None if nonzeros(E) == E.shape[0] and np.all(E.diagonal() == 1) else E
