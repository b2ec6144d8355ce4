"""The wheel, unpacked outside the checkout as pip would."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(*folder.glob("*.whl")) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_it_installs_two_typed_packages_and_the_command(site):
    (info,) = site.glob("bilmor-*.dist-info")
    assert {path.name for path in site.iterdir()} == {"numerics", "bilmor_gui", info.name}
    assert (site / "numerics" / "py.typed").exists()
    assert (info / "licenses" / "LICENSE").exists()
    assert "bilmor = bilmor_gui.cli:main" in (info / "entry_points.txt").read_text()


@pytest.mark.slow
def test_it_finds_its_resources_and_passes_the_selftest(site, tmp_path):
    code = """
import sys
from bilmor_gui.cli import main
from numerics.common.resources import resource_path
print(resource_path("icon.svg"))
sys.exit(main("reduce --example heat -o rom.mat --matlab-function".split()) or main(["selftest"]))
"""
    environment = os.environ | {"PYTHONPATH": str(site), "PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    icon = Path(done.stdout.splitlines()[0])
    assert icon == site.resolve() / "bilmor_gui" / "resources" / "icon.svg" and icon.exists()
    assert (tmp_path / "rom_simulate.m").exists()
