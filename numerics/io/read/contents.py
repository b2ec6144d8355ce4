"""What every format's reader returns, and the limits that it keeps to.

A reader returns arrays, sparse arrays, text, `Cell`s, `Unusable`s, and dicts for structs. It raises
ValueError for damage, and asks the `Budget` before it takes any memory that a file declares.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.errors import TooLargeError

LARGEST_DATA = 4 * 2**30
LONGEST_SPARSE_SIDE = 100_000_000
MOST_ITEMS = 100_000
DEEPEST_NESTING = 32

_ITS_NAME = "‹name›"


@dataclass(frozen=True, eq=False)
class Cell:
    shape: tuple[int, ...]
    items: tuple[Any, ...]
    """The entries, column by column, as MATLAB counts them."""


@dataclass(frozen=True)
class Unusable:
    """Something that can be listed but not read as numbers."""

    what: str
    way_out: str = "Save plain matrices instead."
    is_model: bool = False

    def advice(self, name: str) -> str:
        """Return the way out, worded for a variable of this name."""
        return self.way_out.replace(_ITS_NAME, name)


@dataclass(frozen=True)
class Function(Unusable):
    """A MATLAB function handle, with its text if it is anonymous."""

    source: str = ""


@dataclass(frozen=True, eq=False)
class Exported:
    """A matrix with what else its file holds or says."""

    matrix: Matrix
    role: str = ""
    """K, M or Damping, if its title says so."""
    loads: Array | Unusable | None = None
    note: str = ""
    """What the user should know if the matrix is used."""


def function_handle(insides: Any) -> Function:
    """Return an anonymous function with its text, which MATLAB stores after a prefix."""
    fields = insides.get("function_handle") if isinstance(insides, dict) else None
    text = fields.get("function") if isinstance(fields, dict) else None
    if not (isinstance(text, str) and text.isprintable() and "@" in text):
        return Function("a function handle")
    source = text[text.index("@") :]
    shown = source if len(source) <= 60 else f"{source[:60]}…"
    return Function(f"the function {shown}", source=source)


def matlab_object(class_name: str, is_octave: bool = False) -> Unusable:
    """Return an object that cannot be read, with advice on saving its numbers."""
    what = f"{'an Octave' if is_octave else 'a MATLAB'} {class_name[:40]} object"
    if class_name in ("ss", "sparss", "idss", "tf", "zpk"):
        matrices, function = (
            ("ABCDE", "sparssdata") if class_name == "sparss" else ("ABCD", "ssdata")
        )
        # Without its sample time, a discrete-time model would pass for a continuous one.
        names = [*matrices, "Ts"]
        save = "save -v7" if is_octave else "save"
        way_out = (
            f"Save its matrices: [{','.join(names)}] = {function}({_ITS_NAME}); "
            f"{save} model.mat {' '.join(names)}"
        )
        return Unusable(what, way_out, is_model=True)
    if class_name == "timeseries":
        steps = f"t = {_ITS_NAME}.Time; u = {_ITS_NAME}.Data; save('u.mat','t','u')"
        return Unusable(what, f"Save its numbers: {steps}")
    return Unusable(what)


def struct_array(elements: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return a struct array as a struct with the fields (1), (2), …; or its only element."""
    if len(elements) == 1:
        return elements[0]
    return {f"({k + 1})": element for k, element in enumerate(elements)}


def characters(codes: Array) -> str:
    """Return a MATLAB character matrix as text, with a line for each row."""
    rows = codes.reshape(len(codes), -1).astype("<u4") if codes.size else ()
    return "\n".join(row.tobytes().decode("utf-32-le", "replace") for row in rows)


class Budget:
    """The memory that one load may still take, with every number counted as a double."""

    def __init__(self, limit: int | None = None) -> None:
        self.limit = LARGEST_DATA if limit is None else limit
        self.used = self.items = 0

    def take(self, size: int, what: str) -> None:
        if size < 0:
            raise ValueError("a negative size")
        if self.used + size > self.limit:
            tenths = -(-10 * (self.used + size) // 2**30)  # Rounded up, so as to pass the limit.
            raise TooLargeError(
                f"{what} would bring the data to {tenths // 10:,}.{tenths % 10} GiB, and the "
                f"limit is {self.limit / 2**30:g} GiB. Save only the system's matrices, "
                "and the large ones as sparse."
            )
        self.used += size

    def dense(self, shape: Sequence[int], item_size: int = 8) -> int:
        """Take the memory for an array, and return its number of entries."""
        if min(shape, default=0) < 0 or len(shape) > DEEPEST_NESTING:
            raise ValueError("an impossible shape")
        # An empty array costs nothing, but whoever loops over its other side pays.
        size = math.prod(max(s, 1) for s in shape) * max(item_size, 8)
        self.take(size, f"An array of size {size_text(shape)}")
        return math.prod(shape)

    def sparse(self, shape: Sequence[int], entries: int = 0) -> None:
        if len(shape) != 2 or min(*shape, entries) < 0:
            raise ValueError("an impossible shape")
        what = f"An array of size {size_text(shape)}"
        if max(shape) > LONGEST_SPARSE_SIDE:
            raise TooLargeError(
                f"{what} has more than the limit of {LONGEST_SPARSE_SIDE:,} rows or "
                "columns. Use a coarser model."
            )
        self.take(8 * sum(shape) + 16 * entries, f"{what} with {entries:,} entries")

    def item(self, depth: int = 0) -> None:
        """Count a variable, field or cell, which costs time even when it is empty."""
        checkpoint()
        self.expect(1, depth)
        self.items += 1

    def expect(self, count: int, depth: int = 0) -> None:
        if self.items + count > MOST_ITEMS or depth > DEEPEST_NESTING:
            raise TooLargeError(
                f"There are more than {MOST_ITEMS:,} variables, fields and cells, or they are "
                f"nested more than {DEEPEST_NESTING} deep. Save only the system's matrices."
            )


def size_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "1×1"
