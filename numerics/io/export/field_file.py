"""The field on the user's mesh, as files for ParaView."""

import contextlib
import io
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.errors import InputError
from numerics.io.atomic import PathLike, write_together
from numerics.io.export.identifiers import one_line
from numerics.io.export.saved import saved_rom
from numerics.problem.scenario import Scenario
from numerics.results.result import Result
from numerics.results.rom import ReducedModel
from numerics.simulation.field import field_basis
from numerics.simulation.models import simulate_states

MOST_TIMES = 1000


@dataclass(frozen=True, eq=False)
class FittedMesh:
    """A mesh that has one node, or else one cell, for each state."""

    points: Array
    cells: list[Any]
    by_cell: bool

    @property
    def note(self) -> str:
        places = "cells" if self.by_cell else "nodes"
        return f"The states are taken to be the mesh's {places}, in the order of its file."


def save_field(
    path: PathLike, rom: Result | ReducedModel, scenario: Scenario, mesh: PathLike, times: Any
) -> list[Path]:
    """Write the field x ≈ V x̃ at these times on the user's mesh, and return the files written.

    `mesh` is any file that meshio reads, with a node or a cell for each state, in their order.
    `path` ends in .pvd, which lists a .vtu file for each time; for one time it may end in .vtu.

    Raises:
        InputError: the ROM has no bases, or the mesh cannot be read or does not fit.
        WriteError: a file could not be written. What was there before is untouched.
    """
    reduced = rom.rom if isinstance(rom, Result) else rom
    V, times = field_basis(reduced), np.ravel(np.asarray(times, dtype=float))
    field_paths(path, len(times))  # Refuse a wrong name before the mesh is read.
    fitted = fitted_mesh(mesh, len(V))
    files = field_files(path, rom, fitted, times, simulate_states(reduced, scenario).at(times))
    if any(each.exists() and each.samefile(mesh) for each in files):
        raise InputError(f"{mesh} is the mesh, and would be lost. Give the field another name.")
    write_together(files)
    return list(files)


def field_paths(path: PathLike, count: int) -> list[Path]:
    """Return the .vtu file for each time, and then the .pvd file if there is one."""
    path = Path(path)
    if path.suffix.lower() not in (".pvd", ".vtu"):
        raise InputError(
            f"Cannot write the field as {path}. Give a name that ends in .pvd or .vtu."
        )
    if not 0 < count <= MOST_TIMES:
        raise InputError(f"The field is wanted at {count:,} times. Give 1 to {MOST_TIMES:,}.")
    if count == 1 and path.suffix.lower() == ".vtu":
        return [path]
    series = (path.with_name(f"{path.stem}_{k + 1:04}.vtu") for k in range(count))
    return [*series, path.with_suffix(".pvd")]


def fitted_mesh(path: PathLike, states: int) -> FittedMesh:
    """Read a mesh, and raise InputError unless it has a node or a cell for each state."""
    mesh = _read_mesh(Path(path))
    # A mesh file lists its boundary's faces among the cells too.
    highest = max((block.dim for block in mesh.cells), default=0)
    cells = [block for block in mesh.cells if block.dim == highest]
    nodes, volumes = len(mesh.points), sum(map(len, cells))
    if states not in (nodes, volumes):
        raise InputError(
            f"The model has {states:,} states, but {Path(path).name} has {nodes:,} nodes and "
            f"{volumes:,} cells. Give the mesh that the matrices were assembled on, with one node "
            "or cell for each state."
        )
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    return FittedMesh(points, cells or [("vertex", np.arange(nodes)[:, None])], states != nodes)


def field_files(
    path: PathLike, rom: Result | ReducedModel, mesh: FittedMesh, times: Any, states: Array
) -> dict[Path, bytes]:
    """Return the files' content, for reduced states that have a row for each time."""
    saved = saved_rom(rom)
    paths, V, files = field_paths(path, len(times)), field_basis(saved.rom), {}
    for k, (name, state) in enumerate(zip(paths, states, strict=False)):
        report("Writing the field", k / len(times))
        files[name] = _vtu(mesh, V @ state)
    if len(paths) > len(times):
        about = [*saved.statement, mesh.note, *field_warnings(rom)]
        files[paths[-1]] = _pvd(paths[:-1], times, about)
    return files


def field_warnings(rom: Result | ReducedModel) -> tuple[str, ...]:
    """Return a warning, unless the ROM's evidence covers the field."""
    if saved_rom(rom).evidence.covers_field:
        return ()
    return (
        "This ROM was made for its outputs, and its error at other nodes is not known. "
        "For the field and the hot spot, reduce with --field-tolerance.",
    )


def _read_mesh(path: Path) -> Any:
    import meshio  # It takes a while, and only this needs it.

    if not path.is_file():
        raise InputError(f"Cannot open the mesh {path}. Check the name.")
    report("Reading the mesh")
    said = io.StringIO()
    try:
        # meshio prints why each format that it tried failed, and then exits.
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            mesh = meshio.read(path)
        if mesh.points.ndim != 2 or not 0 < mesh.points.shape[1] <= 3:
            raise ValueError("it has no nodes")
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        cause = said.getvalue() if isinstance(error, SystemExit) else str(error)
        raise InputError(
            f"Cannot read {path.name} as a mesh ({' '.join(cause.split())[:160]}). Save it in a "
            "format that meshio reads, such as .vtu, .vtk, .msh or .inp."
        ) from None
    return mesh


def _vtu(mesh: FittedMesh, values: Array) -> bytes:
    import meshio

    whole = meshio.Mesh(mesh.points, mesh.cells)
    if mesh.by_cell:
        whole.cell_data["field"] = np.split(values, np.cumsum([len(c) for c in whole.cells])[:-1])
    else:
        whole.point_data["field"] = values
    with tempfile.TemporaryDirectory() as folder:
        try:
            meshio.write(draft := Path(folder, "field.vtu"), whole)
        except KeyError as error:
            raise InputError(
                f"A .vtu file cannot hold the mesh's cells of type {error}. Save the mesh with "
                "linear or quadratic elements."
            ) from None
        return draft.read_bytes()


def _pvd(paths: Sequence[Path], times: Any, about: Sequence[str]) -> bytes:
    root = Element("VTKFile", type="Collection", version="0.1")
    root.append(Comment(f" {one_line(' '.join(about))} ".replace("--", "- -").replace("--", "- -")))
    collection = SubElement(root, "Collection")
    for path, time in zip(paths, map(float, times), strict=True):
        SubElement(collection, "DataSet", timestep=repr(time), file=path.name)
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))
