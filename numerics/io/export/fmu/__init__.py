"""The ROM as an FMU: FMI 2.0, for Model Exchange and Co-Simulation. Its C is in resources/fmu."""

import hashlib
import uuid
import zipfile
from io import BytesIO
from pathlib import Path

from numerics.common.resources import resource_path
from numerics.io.export.experiment import experiment_for
from numerics.io.export.fmu.description import model_description
from numerics.io.export.fmu.runtimes import binaries
from numerics.io.export.fmu.sources import model_files, model_numbers, shared_sources
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import identifier
from numerics.io.export.rom_format import SPLIT_VERSION, format_version
from numerics.io.export.saved import SavedRom
from numerics.results.rom import ReducedModel


def write(saved: SavedRom, path: Path, fmu_ports: str = "auto") -> Written:
    experiment, c_name = experiment_for(saved), identifier(path.stem)
    by_name = _has_named_ports(saved.rom) if fmu_ports == "auto" else fmu_ports == "names"
    numbers = model_numbers(saved.rom.model, experiment)
    # The GUID is a hash, so that a simulator's cache tells two exports of one name apart.
    draft = model_description(saved, experiment, path.stem, "", by_name)
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(draft + numbers.tobytes()).digest()[:16])}}}"
    members = {
        "modelDescription.xml": model_description(saved, experiment, path.stem, guid, by_name),
        "documentation/licenses/license.txt": resource_path("fmu/license.txt").read_bytes(),
        **{f"sources/{name}": code for name, code in shared_sources().items()},
        **model_files(numbers, c_name, guid),
        **binaries(c_name),
    }
    with zipfile.ZipFile(content := BytesIO(), "w") as archive:
        for member, data in members.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100755 << 16 if "binaries/" in member else 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return Written({path: content.getvalue()})


def _has_named_ports(rom: ReducedModel) -> bool:
    """Return False for a ROM that release 1.1 could export, as scripts rely on its u1 and y1."""
    return format_version(rom.subsystems) > SPLIT_VERSION or any(rom.input_units + rom.output_units)
