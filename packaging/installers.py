"""Builds this platform's installers into dist/. Run it as `python3 run.py package`."""

import argparse
import subprocess
import sys

import linux
import macos
import windows
from bundle import ROOT, BuildError, check_size, freeze, run_selftest


def main() -> int:
    argparse.ArgumentParser(prog="python3 run.py package", description=__doc__).parse_args()
    platform = {"win32": windows, "darwin": macos}.get(sys.platform, linux)
    work, dist = ROOT / "build", ROOT / "dist"
    try:
        platform.check_tools()
        print("Freezing the application", flush=True)
        bundle = freeze(work)
        print("Running its selftest", flush=True)
        run_selftest(bundle)
        dist.mkdir(exist_ok=True)
        for installer in platform.build_installers(bundle, work, dist):
            check_size(installer)
    except (BuildError, subprocess.CalledProcessError) as error:
        print(f"The build failed: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
