"""The last release, as a baseline that runs in a child process."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "567ea99"
TODAY = Path(__file__).resolve().parents[1]


@contextmanager
def released_sources() -> Iterator[Path]:
    """Yield a folder to run Python in. It needs the project's git history."""
    command = ["git", "-C", str(TODAY), "archive", RELEASE]
    archive = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)
