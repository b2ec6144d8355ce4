"""A full system as a .mat file."""

from pathlib import Path

from numerics.errors import InputError
from numerics.io.atomic import PathLike, atomic_write
from numerics.io.export.matfile import write_mat
from numerics.io.read.assembly.port_names import as_stored
from numerics.model.system import BilinearSystem


def save_system(path: PathLike, system: BilinearSystem) -> None:
    """Write A, C, N (a 1×m cell), and those of B, D, E, X0 and Equad that the system has.

    Names and units go into the cells input_names, output_names, input_units and output_units.

    Raises:
        InputError: the name does not end in .mat.
        WriteError: the file could not be written.

    >>> from numerics import example, load_system
    >>> save_system("heat.mat", example("heat").system)
    >>> load_system("heat.mat").system
    BilinearSystem(n=100, m=1, p=1, q=1)
    """
    if Path(path).suffix.lower() != ".mat":
        raise InputError(f"Cannot save a system as {path}. Give a name that ends in .mat.")
    matrices = {
        "A": system.A,
        "B": system.B,
        "C": system.C,
        "D": system.D if system.D.any() else None,
        "E": system.E,
        "N": system.N,
        "X0": system.X0,
        "Equad": system.Equad or None,
        **as_stored("input", system.input_names, system.input_units),
        **as_stored("output", system.output_names, system.output_units),
    }
    with atomic_write(path) as file:
        write_mat(file, {name: value for name, value in matrices.items() if value is not None})
