"""Writing that leaves either the old file or the whole new one, whatever goes wrong."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from numerics.errors import WriteError

PathLike: TypeAlias = str | os.PathLike[str]

_WAYS_OUT = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENOENT: "Create its folder, or choose one that exists.",
    errno.EACCES: "Choose a place that you may write to, or close the program that has it open.",
}


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an error.

    Raises:
        WriteError: the disk is full, the folder is missing, or there is no permission.
    """
    with _draft_of(path) as (target, draft):
        with draft.open("xb") as file:
            if target.exists():
                with suppress(OSError):  # Some network and FAT drives have no modes.
                    shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def check_writable(path: PathLike) -> None:
    """Raise before long work the `WriteError` that `atomic_write` would raise at its start."""
    with _draft_of(path) as (_, draft):
        draft.touch(exist_ok=False)


@contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """The file that `path` leads to, and a name beside it that is removed afterwards."""
    if "\0" in os.fspath(path):
        raise WriteError(f"{os.fspath(path)!r} is not a file name. Choose another.")
    target = Path(os.path.realpath(path))
    draft = target.parent / f".bilmor-{secrets.token_hex(6)}.tmp"
    try:
        if target.exists() and not target.is_file():
            what = "a folder" if target.is_dir() else "not an ordinary file"
            raise WriteError(f"Cannot write {path}: it is {what}. Give the name of a file.")
        # Replacing needs only the folder's permission, and would ignore the file's.
        if target.exists() and not os.access(target, os.W_OK):
            raise WriteError(f"Cannot write {path}: it is read-only. Choose another name.")
        yield target, draft
    except WriteError:
        raise
    except OSError as error:
        way_out = _WAYS_OUT.get(error.errno or 0, "Choose another name or place.")
        raise WriteError(f"Cannot write {path}: {error.strerror or error}. {way_out}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
