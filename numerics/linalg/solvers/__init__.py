"""Sparse linear systems. The method is chosen from the matrix.

`factorise` and `factorise_definite` are exact to rounding. `ShiftedSystems`, `Mesh` and `Mass`
solve only as accurately as they are asked to, and so may iterate.
"""

from numerics.linalg.solvers.direct import factorise, factorise_definite
from numerics.linalg.solvers.factors import Factors, SingularMatrixError
from numerics.linalg.solvers.mass import Mass
from numerics.linalg.solvers.mesh import Mesh, Resolvent
from numerics.linalg.solvers.shifted import Grids, ShiftedSystems
from numerics.linalg.solvers.threads import computing, product, threads_from_blas

__all__ = [
    "Factors",
    "Grids",
    "Mass",
    "Mesh",
    "Resolvent",
    "ShiftedSystems",
    "SingularMatrixError",
    "computing",
    "factorise",
    "factorise_definite",
    "product",
    "threads_from_blas",
]
