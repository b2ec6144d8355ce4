"""Builds this platform's installers into dist/. Run it as `python3 run.py package`."""

import argparse
import subprocess
import sys
from pathlib import Path

import linux
import macos
import windows
from bundle import ROOT, BuildError, build_bundle

LARGEST_INSTALLER = 150e6


def main() -> int:
    argparse.ArgumentParser(prog="python3 run.py package", description=__doc__).parse_args()
    platform = {"win32": windows, "darwin": macos}.get(sys.platform, linux)
    work, dist = ROOT / "build", ROOT / "dist"
    try:
        platform.check_tools()
        bundle = build_bundle(work)
        dist.mkdir(exist_ok=True)
        installers: list[Path] = platform.build_installers(bundle, work, dist)
    except (BuildError, subprocess.CalledProcessError) as error:
        print(f"The build failed: {error}", file=sys.stderr)
        return 1
    sizes = {path: path.stat().st_size for path in installers}
    for path, size in sizes.items():
        print(f"{path}  {size / 1e6:.0f} MB")
    if max(sizes.values()) > LARGEST_INSTALLER:
        print(
            f"An installer is above {LARGEST_INSTALLER / 1e6:.0f} MB. See what a dependency has "
            "added, and leave it out in packaging/bilmor.spec.",
            file=sys.stderr,
        )
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
