"""What a file's name says, and which files of a folder are opened."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from numerics.errors import InputError
from numerics.io.atomic import cannot_open
from numerics.io.read.formats import declares_a_matrix
from numerics.io.read.roles.names import PICTURES, role_in_file_name, role_named, structural_role
from numerics.io.read.variables import Variable

CONTAINERS = {".mat", ".npz"}

_PACKED = {".gz", ".bz2", ".xz"}
_DATA = CONTAINERS | {".npy", ".csv", ".tsv", ".txt", ".dat", ".asc", ".prn", ".lin"}
_DATA |= {".mtx", ".mm", ".mmf", ".matrix", ".coo", ".hb", ".rb", ".rsa", ".rua", ".rra", ".rza"}
_ENDINGS = {"stiffness": "(?i)sti(ff?|ffness)?", "mass": "(?i)mass?", "damping": "(?i)damp(ing)?"}
_LETTER = re.compile(r"(?:(.*?)[._ -])??([a-z]|x_?0|[anp]_?\d+|cv)_?", re.IGNORECASE)


def files_in(folder: Path) -> list[Path]:
    """Return the folder's files but for hidden ones. A broken link counts as a file."""
    try:
        files = sorted(f for f in folder.iterdir() if f.name[0] not in ".~" and not f.is_dir())
    except OSError as error:
        raise cannot_open(folder, error) from error
    if not any(map(is_worth_opening, files)):
        raise InputError(
            f"The folder {folder} holds no matrix files, such as model.mat, A.mtx, model.A or "
            "A.csv. Open the folder that they are in."
        )
    return files


def is_worth_opening(file: Path) -> bool:
    if suffix_of(file) in PICTURES:
        return False
    variable = named_after(file)
    is_role = role_named(variable.label) or structural_role(variable) or variable.label == "Cv"
    if has_data_suffix(file) or is_role or role_in_file_name(file):
        return True
    return file.is_file() and declares_a_matrix(file)


def copies_among(files: Sequence[Path]) -> set[Path]:
    """Return the files that copy another: A.mtx.gz beside A.mtx, or A.old beside A.csv."""
    namesakes = defaultdict(list)
    for file in files:
        namesakes[file.parent, named_after(file).name].append(file)
    copies = set()
    for same in namesakes.values():
        has_data = any(suffix_of(file) in _DATA - CONTAINERS for file in same)
        copies |= {file for file in same if has_data and not has_data_suffix(file)}
        copies |= {file for file in same if file != _unpacked(file) and _unpacked(file) in same}
    return copies


def suffix_of(file: Path) -> str:
    return _unpacked(file).suffix.lower()


def has_data_suffix(file: Path) -> bool:
    return suffix_of(file) in _DATA


def named_after(file: Path) -> Variable:
    """Return a variable with no value that is named after a file.

    A.mtx.gz is called A. model.A and model_A.csv keep their prefix, which is their group.
    """
    plain = _unpacked(file)
    ending = plain.suffix[1:]
    if label := next((x for x, name in _ENDINGS.items() if re.fullmatch(name, ending)), None):
        return Variable(plain.name, None, file, "", label)
    if re.fullmatch(r"A[a-z]+", ending) and not has_data_suffix(file):
        return Variable(plain.name, None, file, plain.stem, ending)
    # As a suffix, .m and .k are scripts and decks, and in B.c the role is B.
    ends_in_role = re.fullmatch(r"M|K|Cv|[ABCEP]\d+", ending) or role_named(ending)
    is_script = ending.islower() and role_named(plain.stem)
    name = plain.name if ends_in_role and not is_script else plain.stem
    match = _LETTER.fullmatch(name) or re.fullmatch(r"(.*)\.([BCE]\d+)", name)
    group, label = match.groups("") if match else ("", name)
    return Variable(name, None, file, group, label)


def _unpacked(file: Path) -> Path:
    return file.with_suffix("") if file.suffix.lower() in _PACKED else file
