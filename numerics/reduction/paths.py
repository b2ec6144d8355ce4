"""Chooses between the dense and the low-rank path, from size, fill and memory."""

from numerics.arrays import nonzeros
from numerics.equations.dense import DenseProjection, dense_memory
from numerics.equations.low_rank import LowRankProjection, low_rank_memory
from numerics.equations.projection import Projection, require_memory
from numerics.equations.scaling import scale_system
from numerics.system import BilinearSystem

_LARGEST_ALWAYS_DENSE = 700
_LARGEST_SPARSE_FILL = 0.05


def choose_path(system: BilinearSystem) -> str:
    is_full = _entries(system) > _LARGEST_SPARSE_FILL * system.n**2
    return "dense" if system.n <= _LARGEST_ALWAYS_DENSE or is_full else "sparse"


def project(system: BilinearSystem, path: str, memory_limit: float) -> Projection:
    work = f"The {path} path for n = {system.n:,}"
    if path == "dense":
        require_memory(work, dense_memory(system.n, sum(system.bilinear_inputs)), memory_limit)
        return DenseProjection(scale_system(system))
    require_memory(work, low_rank_memory(system.n, _entries(system)), memory_limit)
    return LowRankProjection(scale_system(system), memory_limit)


def _entries(system: BilinearSystem) -> int:
    """Of the matrices that are factored."""
    return max(nonzeros(system.A), 0 if system.E is None else nonzeros(system.E))
