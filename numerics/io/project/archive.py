"""Project files: a ZIP archive of project.json and NumPy arrays, which holds no pickle."""

import json
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.figures import rounded_up
from numerics.common.progress import Progress, report, watching
from numerics.errors import BilmorError, InputError, TooLargeError
from numerics.evidence.measurement import ErrorMap
from numerics.io.atomic import PathLike, atomic_write, cannot_open
from numerics.io.project.migrations import MIGRATIONS
from numerics.io.project.recipes import Source
from numerics.io.project.records import Encoder, decode
from numerics.io.read.contents import Budget
from numerics.io.read.formats.numpy_files import read_npy
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Settings
from numerics.results.result import Analysis, Comparison, Result, Study
from numerics.version import __version__

PROJECT_SUFFIX = ".bilmor"
FORMAT_VERSION = 3
LARGEST_ARRAYS = 8 * 2**30
LARGEST_INDEX = 64 * 2**20

_FORMAT = "bilmor project"
_INDEX = "project.json"


@dataclass(frozen=True, eq=False)
class KeptRom:
    """A result that the user has set aside for comparison."""

    name: str
    result: Result
    comparison: Comparison | None = None
    colour: int | None = None
    """The index of its colour in the plots' palette."""


@dataclass(frozen=True, eq=False)
class Project:
    """All that reopens a piece of work without the system's files, and without recomputing."""

    system: BilinearSystem
    source: Source
    scenario: Scenario
    settings: Settings
    notes: tuple[str, ...] = ()
    analysis: Analysis | None = None
    result: Result | None = None
    comparison: Comparison | None = None
    studies: tuple[Study, ...] = ()
    kept: tuple[KeptRom, ...] = ()
    snapshot: Mapping[str, Array] = field(default_factory=dict)
    """The reducer's caches, from `take_snapshot`."""
    view: Mapping[str, Any] = field(default_factory=dict)
    """The window's own state, as plain JSON values."""
    trial: Scenario | None = None
    """Another input that the ROM is being tried on."""
    alternatives: tuple[Result, ...] = ()
    """The proved and the measured answer to the same tolerance."""
    error_map: ErrorMap | None = None


def save_project(path: PathLike, project: Project, progress: Progress | None = None) -> None:
    """Write a project.

    Raises:
        TooLargeError: the project would be too large to open again.
        WriteError: the file could not be written. What was there before is untouched.
    """
    encoder = Encoder()
    content = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "bilmor_version": __version__,
        "project": encoder.encode(replace(project, view={})),
        "view": dict(project.view),
    }
    index = json.dumps(content, allow_nan=False).encode()
    # A header takes less than 1 KiB.
    size = sum(array.nbytes + 1024 for array in encoder.arrays)
    _check_size(path, len(index), size, "Remove some kept ROMs, or export the ROM instead.")
    with watching(progress), atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), index, zipfile.ZIP_DEFLATED)
        for k, array in enumerate(encoder.arrays):
            report("Saving the project", k / len(encoder.arrays))
            entry = zipfile.ZipInfo(_array_name(k))
            # Large arrays of doubles hardly shrink, and would take most of the time.
            entry.compress_type = zipfile.ZIP_DEFLATED if array.nbytes < 2**20 else 0
            with archive.open(entry, "w", force_zip64=array.nbytes > 2**30) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def load_project(path: PathLike, progress: Progress | None = None) -> Project:
    """Read a project.

    Raises:
        InputError: the file is missing, damaged, not a project, or from a newer bilmor.
        TooLargeError: it declares more data than the limit.
    """
    try:
        file = Path(path).open("rb")  # noqa: SIM115 (told apart from damage, and closed below)
    except OSError as error:
        raise cannot_open(path, error) from error
    try:
        with watching(progress), file, zipfile.ZipFile(file) as archive:
            content = _read_index(archive, path)
            arrays = _read_arrays(archive)
    except BilmorError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy meet damage with every kind.
        raise _damaged(path, error) from error
    try:
        project = decode(Project, content["project"], arrays)
        for version, migrated in MIGRATIONS.items():
            if content["format_version"] <= version:
                project = _with_each_result(project, migrated)
        _check_results_fit(project)
        return replace(project, view=dict(content["view"]))
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise _damaged(path, error) from error


def _with_each_result(project: Project, changed: Callable[[Result], Result]) -> Project:
    return replace(
        project,
        result=project.result and changed(project.result),
        kept=tuple(replace(kept, result=changed(kept.result)) for kept in project.kept),
        alternatives=tuple(map(changed, project.alternatives)),
    )


def _damaged(path: PathLike, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a bilmor project ({str(error)[:200]}). "
        "Open a backup, or the system's own files."
    )


def _array_name(index: int) -> str:
    return f"arrays/{index}.npy"


def _check_size(path: PathLike, index_size: int, arrays_size: int, way_out: str) -> None:
    for size, limit in ((index_size, LARGEST_INDEX), (arrays_size, LARGEST_ARRAYS)):
        if size > limit:
            raise TooLargeError(
                f"{path} needs {rounded_up(size / 2**20, 4):,g} MiB where a project's limit is "
                f"{limit / 2**20:,g} MiB. {way_out}"
            )


def _read_index(archive: zipfile.ZipFile, path: PathLike) -> Any:
    entries = archive.infolist()
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise ValueError("unknown compression")
    index_size = archive.getinfo(_INDEX).file_size
    way_out = "It may be damaged: open a backup."
    _check_size(path, index_size, 0, way_out)
    with archive.open(_INDEX) as member:
        content = json.loads(member.read(index_size))
    if content["format"] != _FORMAT or not content["format_version"] >= 1:
        raise ValueError("another format")
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} was saved by a newer bilmor ({content.get('bilmor_version')}), and this is "
            f"{__version__}. Update bilmor to open it."
        )
    _check_size(path, 0, sum(entry.file_size for entry in entries) - index_size, way_out)
    return content


def _read_arrays(archive: zipfile.ZipFile) -> dict[int, Array]:
    count = sum(name.endswith(".npy") for name in archive.namelist())
    budget = Budget(8 * LARGEST_ARRAYS)  # It counts every number as a double.
    arrays = {}
    for k in range(count):
        report("Opening the project", k / count)
        entry = archive.getinfo(_array_name(k))
        with archive.open(entry) as member:
            array = read_npy(member, entry.file_size, budget)
        if not isinstance(array, np.ndarray):
            raise ValueError("it holds a pickle")
        arrays[k] = array
    return arrays


def _check_results_fit(project: Project) -> None:
    system = project.system
    for result in (project.result, *project.alternatives, *(kept.result for kept in project.kept)):
        if result and (result.rom.m, result.rom.q) != (system.m, system.q):
            raise ValueError("a ROM belongs to another system")
