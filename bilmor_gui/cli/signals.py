"""The values of --input: expressions, and files of samples."""

from collections.abc import Iterable
from pathlib import Path

from numerics import Expression, InputError, Samples
from numerics.io.read import LoadedSignals, read_signals
from numerics.signals import Signal

_SAMPLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".mat", ".npz", ".npy")


def given_inputs(texts: Iterable[str], hold: str | None) -> list[LoadedSignals | Signal]:
    """Return what `match_inputs` takes."""
    given: list[LoadedSignals | Signal] = []
    for text in texts:
        try:
            given.append(Expression(text))
        except InputError:
            if not _names_a_file(text):
                raise
            given.append(read_signals(text, hold or "linear"))
    if hold and all(isinstance(each, Expression) for each in given):
        raise InputError("--hold goes with a file of samples as --input. Leave it out.")
    return given


def last_sample(inputs: Iterable[Signal]) -> float | None:
    """Return the time at which the first of the sampled inputs ends."""
    return min((float(u.times[-1]) for u in inputs if isinstance(u, Samples)), default=None)


def _names_a_file(text: str) -> bool:
    try:
        return text.lower().endswith(_SAMPLE_SUFFIXES) or Path(text).is_file()
    except OSError:  # Too long for a name.
        return False
