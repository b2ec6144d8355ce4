"""The ROM as an FMU: FMI 2.0, for Model Exchange and Co-Simulation. Its C is in resources/fmu."""

import hashlib
import uuid
import zipfile
from typing import BinaryIO

from numerics.io.export.fmu.compiler import NoBinary, compiled
from numerics.io.export.fmu.description import model_description
from numerics.io.export.fmu.experiment import experiment_for
from numerics.io.export.fmu.sources import source_files
from numerics.io.export.identifiers import identifier
from numerics.io.export.statement import statement
from numerics.results.result import Result
from numerics.results.rom import ReducedModel


def write_fmu(file: BinaryIO, reduced: Result | ReducedModel, name: str) -> tuple[str, ...]:
    """Returns what the user should be told: that there is no binary, and why."""
    rom = reduced.rom if isinstance(reduced, Result) else reduced
    experiment = experiment_for(rom, reduced.scenario if isinstance(reduced, Result) else None)
    c_name, text = identifier(name), " ".join(statement(reduced))
    # By content, so that a simulator's cache tells two exports of one name apart.
    content = repr((source_files(rom, experiment, c_name, ""), text)).encode()
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(content).digest()[:16])}}}"
    sources = source_files(rom, experiment, c_name, guid)
    members = {
        "modelDescription.xml": model_description(rom, experiment, name, guid, text),
        **{f"sources/{source}": code for source, code in sources.items()},
    }
    notes: tuple[str, ...] = ()
    try:
        members |= compiled(sources, c_name)
    except NoBinary as reason:
        notes = (f"The FMU holds its C sources, but no binary: {reason}",)
    with zipfile.ZipFile(file, "w") as archive:
        for member, data in members.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100755 << 16 if "binaries/" in member else 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return notes
