"""The versions that pyproject.toml allows, and those that installers are built from."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PINS = (ROOT / "packaging" / "versions.txt").read_text().splitlines()
WINDOWS = {"sys_platform": "win32", "platform_machine": "AMD64"}
LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}
MAC = {"sys_platform": "darwin", "platform_machine": "arm64"}


def applying(lines, environment):
    """Returns the versions that the lines allow on this system, by package."""
    allowed = {}
    for requirement in (Requirement(line) for line in lines if not line.startswith("#")):
        if not requirement.marker or requirement.marker.evaluate(environment):
            name = canonicalize_name(requirement.name)
            allowed[name] = requirement.specifier & allowed.get(name, "")
    return allowed


@pytest.mark.parametrize("python", ["3.11.0", "3.13.0"])
@pytest.mark.parametrize("system", [WINDOWS, LINUX, MAC], ids=lambda system: system["sys_platform"])
def test_every_dependency_is_pinned_to_one_version_that_it_allows(system, python):
    environment = system | {"python_full_version": python}
    pinned = applying(PINS, environment)
    wanted = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["package"]]
    for name, allowed in applying(wanted, environment).items():
        (pin,) = pinned[name]
        assert pin.operator == "==" and pin.version in allowed, name


def test_windows_never_gets_the_numpy_that_crashes():
    versions = ["2.4.6", "2.5.1", "2.5.2", "2.5.5"]
    on_windows, on_linux = (applying(PROJECT["dependencies"], s)["numpy"] for s in (WINDOWS, LINUX))
    assert list(on_windows.filter(versions)) == versions[:2]
    assert list(on_linux.filter(versions)) == versions


def test_rslab_is_held_to_one_series_and_not_asked_for_without_a_wheel():
    allowed = applying(PROJECT["dependencies"], WINDOWS)["rslab"]
    assert "1.14.9" in allowed and "1.15.0" not in allowed
    for system in (WINDOWS | {"platform_machine": "ARM64"}, LINUX | {"platform_machine": "s390x"}):
        assert "rslab" not in applying(PROJECT["dependencies"], system)


def test_other_versions_stop_the_build(recipe, monkeypatch, tmp_path):
    bundle, pins = recipe("bundle"), tmp_path / "versions.txt"
    monkeypatch.setattr(bundle, "PINNED", pins)
    pins.write_text(f"pytest=={pytest.__version__}\nnot-installed==1\n")
    assert bundle.unpinned_packages() == []
    pins.write_text("pytest==0.1\n")
    with pytest.raises(bundle.BuildError, match=f"pytest {pytest.__version__}, not 0.1"):
        bundle.freeze(tmp_path)
