"""Writing that leaves either the old file or the whole new one, whatever goes wrong."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeAlias

from numerics.errors import InputError, WriteError

PathLike: TypeAlias = str | os.PathLike[str]

_WAYS_OUT = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENOENT: "Create its folder, or choose one that exists.",
    errno.EACCES: "Choose a place that you may write to, or close the program that has it open.",
}


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a binary file that replaces `path` once the block has ended without an error.

    Raises:
        WriteError: the disk is full, the folder is missing, or there is no permission.
    """
    with _draft_of(path) as (target, draft):
        with _opened(draft, target) as file:
            yield file
        draft.replace(target)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write all the files or, if one of them cannot be written, leave all as they were.

    Raises:
        WriteError: the disk is full, a folder is missing, or there is no permission.
    """
    with ExitStack() as cleanup:
        drafts = {}
        for path, content in files.items():
            target, draft = drafts[path] = cleanup.enter_context(_draft_of(path))
            with _opened(draft, target) as file:
                file.write(content)
        # Windows refuses to replace a file that is open, which shows only on trying.
        with ExitStack() as undo:
            for path, (target, draft) in drafts.items():
                _, old = cleanup.enter_context(_draft_of(path))
                if existed := target.exists():
                    _keep(target, old)
                draft.replace(target)
                undo.callback(partial(old.replace, target) if existed else target.unlink)
            undo.pop_all()


def check_writable(path: PathLike) -> None:
    """Raise before long work the `WriteError` that `atomic_write` would raise at its start."""
    with _draft_of(path) as (_, draft):
        draft.touch(exist_ok=False)


def check_name(path: PathLike) -> None:
    """Raise the `WriteError`s that can be foreseen without writing anything."""
    with _explained(path):
        folder = _target(path).parent
        if not folder.is_dir():
            raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))
        if not os.access(folder, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def cannot_open(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot open {path}: {error.strerror}. Check the name.")


def is_foreign(path: Path, mark: str) -> bool:
    """Return whether a file exists that lacks the `mark` by which bilmor knows its own."""
    try:
        return path.is_file() and mark.encode() not in path.read_bytes()
    except OSError:
        return True


@contextmanager
def _opened(draft: Path, target: Path) -> Iterator[BinaryIO]:
    with draft.open("xb") as file:
        if target.exists():
            with suppress(OSError):  # Some network and FAT drives have no modes.
                shutil.copymode(target, draft)
        yield file
        file.flush()
        os.fsync(file.fileno())


def _keep(target: Path, copy: Path) -> None:
    try:
        os.link(target, copy)
    except OSError:  # Some drives have no hard links.
        shutil.copy2(target, copy)


@contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Yield the file that `path` leads to, and a name beside it that is removed afterwards."""
    with _explained(path):
        target = _target(path)
        draft = target.parent / f".bilmor-{secrets.token_hex(6)}.tmp"
        try:
            yield target, draft
        finally:
            with suppress(OSError):
                draft.unlink()


def _target(path: PathLike) -> Path:
    if "\0" in os.fspath(path):
        raise WriteError(f"{os.fspath(path)!r} is not a file name. Choose another.")
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        what = "a folder" if target.is_dir() else "not an ordinary file"
        raise WriteError(f"Cannot write {path}: it is {what}. Give the name of a file.")
    # Replacing needs only the folder's permission, and would ignore the file's.
    if target.exists() and not os.access(target, os.W_OK):
        raise WriteError(f"Cannot write {path}: it is read-only. Choose another name.")
    return target


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        way_out = _WAYS_OUT.get(error.errno or 0, "Choose another name or place.")
        raise WriteError(f"Cannot write {path}: {error.strerror or error}. {way_out}") from error
