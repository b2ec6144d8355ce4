"""Systems and signals from users' files: files to variables, to a mapping, to a system."""

from numerics.io.read.assembly import LoadedSystem, build_system, load_system
from numerics.io.read.assembly.notes import still_true
from numerics.io.read.collection import read_variables
from numerics.io.read.questions import MappingNeeded, further_keys, key_title
from numerics.io.read.roles import guess_mapping
from numerics.io.read.signal_files import LoadedSignals, holds_signals, read_signals
from numerics.io.read.signal_matching import (
    AmbiguousColumns,
    MatchedInputs,
    load_signals,
    match_inputs,
)
from numerics.io.read.variables import Variable

__all__ = [
    "AmbiguousColumns",
    "LoadedSignals",
    "LoadedSystem",
    "MappingNeeded",
    "MatchedInputs",
    "Variable",
    "build_system",
    "further_keys",
    "guess_mapping",
    "holds_signals",
    "key_title",
    "load_signals",
    "load_system",
    "match_inputs",
    "read_signals",
    "read_variables",
    "still_true",
]
