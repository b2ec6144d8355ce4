import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from numerics.errors import WriteError
from numerics.io.atomic import atomic_write, check_writable, write_together

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX users, modes or limits")

PRELUDE = """
import os, sys
from numerics.errors import WriteError
from numerics.io.atomic import atomic_write
"""
TRY_TO_WRITE = """
try:
    with atomic_write(sys.argv[1]) as file:
        file.write(bytes(100_000))
except WriteError as error:
    print(error)
"""


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "rom.mat"
    path.write_bytes(b"old")
    return path


def python(code, path):
    return [sys.executable, "-c", PRELUDE + code, str(path)]


def output_of(code, path):
    root = Path(__file__).parents[2]
    return subprocess.run(
        python(code, path), cwd=root, capture_output=True, check=True, text=True
    ).stdout


def assert_untouched(old):
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_write(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == b"new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interruption_passes_through(old, error):
    with pytest.raises(error), atomic_write(old) as file:
        file.write(b"half")
        raise error
    assert_untouched(old)


def test_a_full_disk_that_shows_only_on_sync(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(WriteError, match="Free some space"), atomic_write(old) as file:
        file.write(b"new")
    assert_untouched(old)


@posix_only
def test_the_kernel_refuses_half_way(old):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert "too large" in output_of(limit + TRY_TO_WRITE, old)
    assert_untouched(old)


@posix_only
@pytest.mark.parametrize(
    ("folder_mode", "file_mode", "cause"),
    [(0o555, 0o666, "Permission denied"), (0o777, 0o444, "read-only")],
)
def test_no_permission(folder_mode, file_mode, cause):
    # Modes do not bind root, and no other user may enter tmp_path.
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "rom.mat")
        old.write_bytes(b"old")
        old.chmod(file_mode)
        old.parent.chmod(folder_mode)
        assert cause in output_of("if os.geteuid() == 0: os.setuid(65534)" + TRY_TO_WRITE, old)
        assert_untouched(old)


def test_a_kill(old):
    code = """
with atomic_write(sys.argv[1]) as file:
    file.write(bytes(100_000))
    print("writing", flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(python(code, old), cwd=Path(__file__).parents[2], **pipes) as writer:
        assert writer.stdout.readline().strip() == b"writing"
        writer.kill()
        writer.wait()
    assert old.read_bytes() == b"old"


@posix_only
def test_a_link_and_a_mode_are_kept(old):
    old.chmod(0o640)
    link = old.with_name("link.mat")
    link.symlink_to(old)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"new", 0o640)


@posix_only
def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(WriteError, match="not an ordinary file"):
        check_writable(tmp_path / "pipe")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing/rom.mat", "Create its folder"), (".", "a folder"), ("a\0b", "not a file name")],
)
def test_the_check_names_the_cause(tmp_path, name, cause):
    with pytest.raises(WriteError, match=cause):
        check_writable(tmp_path / name)


def test_the_check_leaves_nothing(old):
    check_writable(old)
    check_writable(old.with_name("other.mat"))
    assert_untouched(old)


def test_files_are_written_together_or_not_at_all(old, monkeypatch):
    new, locked = old.with_name("new.c"), old.with_name("open.fmu")
    with pytest.raises(WriteError, match="Create its folder"):
        write_together({old: b"new", old.parent / "missing" / "rom.c": b"new"})
    assert_untouched(old)

    def replace(draft, target, replace=Path.replace):
        if Path(target).name == locked.name:  # As on Windows, while a simulator has it open.
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(WriteError, match=r"open\.fmu.*close the program"):
        write_together(dict.fromkeys([old, new, locked], b"new"))
    assert_untouched(old)
    write_together(dict.fromkeys([old, new], b"new"))
    assert {path: path.read_bytes() for path in old.parent.iterdir()} == {old: b"new", new: b"new"}
