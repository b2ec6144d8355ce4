"""The ROM as C for a controller: a .c file and its header, with a fixed sample time."""

import re
from pathlib import Path

import numpy as np

from numerics.common.arrays import Array
from numerics.common.figures import exact, per_cent
from numerics.errors import WriteError
from numerics.evidence.wording import in_unit
from numerics.io.atomic import is_foreign
from numerics.io.export.controller.accuracy import Accuracy, chosen_step, unstable_input
from numerics.io.export.controller.code import MARK, header, operations, source
from numerics.io.export.controller.stepping import SampledRom
from numerics.io.export.experiment import experiment_for
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import identifier
from numerics.io.export.modal_form import modal_form
from numerics.io.export.saved import SavedRom
from numerics.results.rom import ReducedModel

_NOTICEABLE_SHARE = 1e-3


def write(saved: SavedRom, path: Path, sample_time: float, precision: str = "double") -> Written:
    rom, experiment, (header_path,) = saved.rom, experiment_for(saved), beside(path)
    form = modal_form(rom.model, experiment)
    dtype = np.float32 if precision == "float" else np.float64
    sampled, accuracy = chosen_step(form, experiment, sample_time, dtype)
    unstable = unstable_input(sampled, experiment)
    notes = (_cost_note(sampled), _error_note(sampled, accuracy, rom))
    warnings = []
    if unstable is not None:
        warnings.append(
            f"The ROM grows while u = {', '.join(f'{u:g}' for u in unstable)} is held, and so may "
            "its C code. Use it only up to the horizon that it was made for."
        )
    if not (accuracy.step <= _NOTICEABLE_SHARE * accuracy.swing).all():
        warnings.append("The C code's step is not accurate. Choose a shorter sample time.")
    if not (accuracy.rounding <= _NOTICEABLE_SHARE * accuracy.swing).all():
        warnings.append("The C code loses accuracy in float. Choose --precision double.")
    name, about = identifier(path.stem), [*saved.statement, *notes, *warnings]
    files = {
        path: source(name, header_path.name, sampled, experiment),
        header_path: header(name, sampled, rom, about),
    }
    return Written({each: text.encode() for each, text in files.items()}, notes, tuple(warnings))


def beside(path: Path, **_: object) -> list[Path]:
    """Return the header, whose name an #include must be able to spell."""
    is_plain = re.fullmatch(r"[\w .+-]+", path.stem, re.ASCII)
    header_path = path.with_name(f"{path.stem if is_plain else identifier(path.stem)}.h")
    if is_foreign(header_path, MARK):
        raise WriteError(
            f"{header_path} exists, and bilmor did not write it. Move it, or give the export "
            "another name."
        )
    return [header_path]


def _cost_note(sampled: SampledRom) -> str:
    """Return a sentence on the operations in a step."""
    most, least = operations(sampled)
    still = f", or {least:,} while the bilinear inputs stand still" if least < most else ""
    return (
        f"A step of the C code, at the sample time {exact(sampled.sample_time)}, takes {most:,} "
        f"floating-point operations{still}."
    )


def _error_note(sampled: SampledRom, accuracy: Accuracy, rom: ReducedModel) -> str:
    """Return a sentence on the measured errors, each for its worst output."""

    def worst(errors: Array) -> str:
        shares = errors / accuracy.swing
        i = int(np.argmax(errors if len(set(rom.output_units)) == 1 else shares))
        size = in_unit(float(errors[i]), rom.output_units[i], digits=2)
        return f"{size} ({per_cent(float(shares[i]), 2)} of the swing of {rom.output_names[i]})"

    step = f"adds {worst(accuracy.step)}" if sampled.substeps else "is exact"
    rounding = f", and float adds {worst(accuracy.rounding)}" if sampled.is_float else ""
    return (
        f"Measured against the ROM, on jumps across {'the range' if rom.range else 'the inputs'}, "
        f"and not part of any bound: for inputs that are held between samples, sampling {step}"
        f"{rounding}. A jump between two samples is seen late, which adds {worst(accuracy.delay)}."
    )
