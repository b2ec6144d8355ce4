"""Model order reduction with error bounds for bilinear systems with non-zero initial states.

The names in `__all__` are the public API. The submodules are internal, and may change.

>>> import numerics
>>> heat = numerics.example("heat")
>>> result = numerics.reduce(heat.system, heat.scenario, numerics.Settings(tolerance=1e-2))
>>> result.rom.order < 10 and result.bound.total <= 1e-2 * result.output_norm
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from numerics.version import __version__

if TYPE_CHECKING:
    from numerics.errors import (
        BilmorError,
        Cancelled,
        GammaError,
        InputError,
        OrderError,
        SolverError,
        TooLargeError,
        UnstableSystemError,
        WriteError,
    )
    from numerics.evidence.bound import Bound
    from numerics.examples import Example, example
    from numerics.io.export.field_file import save_field
    from numerics.io.export.rom_file import load_rom, save_rom
    from numerics.io.export.system_file import save_system
    from numerics.io.initial_states import InitialState, with_initial_state
    from numerics.io.read import LoadedSystem, MappingNeeded, load_signals, load_system
    from numerics.model.system import BilinearSystem
    from numerics.problem.frame import Frame
    from numerics.problem.ranges import named_range
    from numerics.problem.scenario import Scenario
    from numerics.problem.settings import Settings
    from numerics.reducer import Reducer, reduce
    from numerics.results.result import (
        Analysis,
        Comparison,
        PartComparison,
        Result,
        Study,
        StudyPoint,
    )
    from numerics.results.rom import BRom, JointRom, ReducedModel, X0Rom
    from numerics.signals import Expression, Samples
    from numerics.simulation import Response, simulate
    from numerics.simulation.field import hot_spot
    from numerics.studies import gamma_study, order_study
    from numerics.studies.theory import (
        DominantSubspace,
        dominant_subspace,
        minimal_x0_realisation,
        x0_weight,
    )

__all__ = [
    "Analysis",
    "BRom",
    "BilinearSystem",
    "BilmorError",
    "Bound",
    "Cancelled",
    "Comparison",
    "DominantSubspace",
    "Example",
    "Expression",
    "Frame",
    "GammaError",
    "InitialState",
    "InputError",
    "JointRom",
    "LoadedSystem",
    "MappingNeeded",
    "OrderError",
    "PartComparison",
    "ReducedModel",
    "Reducer",
    "Response",
    "Result",
    "Samples",
    "Scenario",
    "Settings",
    "SolverError",
    "Study",
    "StudyPoint",
    "TooLargeError",
    "UnstableSystemError",
    "WriteError",
    "X0Rom",
    "__version__",
    "dominant_subspace",
    "example",
    "gamma_study",
    "hot_spot",
    "load_rom",
    "load_signals",
    "load_system",
    "minimal_x0_realisation",
    "named_range",
    "order_study",
    "reduce",
    "save_field",
    "save_rom",
    "save_system",
    "simulate",
    "with_initial_state",
    "x0_weight",
]

# Searched in turn on first use, light ones first, so that the window opens without SciPy.
_HOMES = (
    "errors",
    "problem.frame",
    "problem.settings",
    "problem.ranges",
    "signals",
    "examples",
    "model.system",
    "problem.scenario",
    "results.rom",
    "results.result",
    "simulation",
    "simulation.field",
    "reducer",
    "studies",
    "studies.theory",
    "io.read",
    "io.initial_states",
    "io.export.rom_file",
    "io.export.system_file",
    "io.export.field_file",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            if (value := vars(import_module(f"numerics.{home}")).get(name)) is not None:
                globals()[name] = value
                return value
    raise AttributeError(f"module 'numerics' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
