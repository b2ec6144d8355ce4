"""Builds the FMU's binaries for all systems: python -m tests.io.export.build_runtimes

It needs the `ziglang` package in the version below, with which the bytes are the same each time.
"""

import hashlib
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from numerics.common.resources import resource_path
from numerics.io.export.fmu.runtimes import ARCHIVE, TARGETS
from numerics.io.export.fmu.sources import MAIN_SOURCE, shared_sources

ZIG_VERSION = "0.17.1"
FLAGS = "-std=c99 -O2 -s -shared -fPIC -ffp-contract=off -DMODEL_IN_RESOURCES"
RECIPE = "recipe.sha256"


def recipe():
    """Return a digest of all that the binaries depend on."""
    return hashlib.sha256(repr((shared_sources(), FLAGS, ZIG_VERSION)).encode()).hexdigest()


def build(target):
    if (found := version("ziglang")) != ZIG_VERSION:
        raise RuntimeError(f"ziglang is {found}. Install ziglang=={ZIG_VERSION}.")
    name = "model." + {"windows": "dll", "linux": "so", "macos": "dylib"}[_system(target)]
    with tempfile.TemporaryDirectory() as folder:
        for source, code in shared_sources().items():
            Path(folder, source).write_bytes(code)
        zig = [sys.executable, "-m", "ziglang", "cc", "-target", target]
        subprocess.run([*zig, *FLAGS.split(), MAIN_SOURCE, "-o", name], cwd=folder, check=True)
        return Path(folder, name).read_bytes()


def _system(target):
    return target.split("-")[1].partition(".")[0]


def main():
    members = {target: build(target) for target in TARGETS} | {RECIPE: recipe()}
    with zipfile.ZipFile(resource_path(ARCHIVE), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
