"""The installers' recipes, round a small program in the place of the real bundle."""

import os
import plistlib
import shutil
import subprocess
from pathlib import Path

import cvxpy
import h5py
import numpy as np
import PySide6
import pytest

from numerics.io.project.archive import PROJECT_SUFFIX
from numerics.io.read.formats.isolation import CHILD_FLAG

ROOT = Path(__file__).parents[2]


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {tools}")


@pytest.mark.slow
@needs("makensis")
def test_the_windows_script_compiles_without_a_warning(recipe, bundle, tmp_path, qapp):
    (installer,) = recipe("windows").build_installers(bundle, tmp_path, tmp_path)
    assert installer.read_bytes().startswith(b"MZ")
    assert b"Nullsoft" in installer.read_bytes()


@pytest.mark.slow
@needs("dpkg-deb", "dpkg-shlibdeps")
def test_the_deb_has_its_entries_and_dependencies(recipe, bundle, tmp_path):
    umask = os.umask(0o077)
    try:
        _, deb = recipe("linux").build_installers(bundle, tmp_path, tmp_path)
    finally:
        os.umask(umask)
    listing = subprocess.check_output(["dpkg-deb", "--contents", deb], text=True)
    for entry in (
        "./usr/bin/bilmor -> /opt/bilmor/bilmor",
        "./usr/share/applications/bilmor.desktop",
        "./usr/share/mime/packages/bilmor.xml",
        "./usr/share/icons/hicolor/scalable/apps/bilmor.svg",
        "./usr/share/doc/bilmor/copyright",
    ):
        assert entry in listing
    assert all(line[7:9] in ("r-", "rw") and "root/root" in line for line in listing.splitlines())
    assert "libc6 (>=" in subprocess.check_output(
        ["dpkg-deb", "--field", deb, "Depends"], text=True
    )


@needs("desktop-file-validate")
def test_the_menu_entry_is_valid():
    entry = ROOT / "resources" / "bilmor.desktop"
    assert subprocess.check_output(["desktop-file-validate", entry]) == b""


def test_the_launcher_knows_the_readers_child_flag():
    assert f'["{CHILD_FLAG}"]' in (ROOT / "packaging" / "launcher.py").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_notices_cover_what_is_bundled_and_no_more(recipe):
    text = recipe("notices").notices_text([Path(np.__file__), Path(PySide6.__file__)])
    assert f"numpy {np.__version__}" in text and "NumPy Developers" in text
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text
    assert "pytest" not in text


def test_the_notices_cover_what_the_wheels_hold_without_a_word(recipe):
    carried = Path(h5py.__file__).parents[1].glob("h5py.libs/*")
    text = recipe("notices").notices_text([Path(cvxpy.__file__), Path(h5py.__file__), *carried])
    assert "Eigen" in text and "Mozilla Public License Version 2.0" in text
    assert "libaec" in text and "Deutsches Klimarechenzentrum" in text


@pytest.mark.slow
def test_the_notices_credit_all_three_holders_of_rslab(recipe):
    text = recipe("notices").notices_text([Path(pytest.importorskip("rslab").__file__)])
    for holder in ("Milan Rother", "John Kitchin", "Science and Technology Facilities Council"):
        assert holder in text


def test_the_notices_cover_what_h5py_carries_on_macos(recipe, tmp_path):
    carried = [tmp_path / ".dylibs" / name for name in ("libz.1.3.2.dylib", "libhdf5.320.dylib")]
    assert "Mark Adler" in recipe("notices").notices_text([Path(h5py.__file__), *carried])


@pytest.mark.slow
def test_a_library_that_no_licence_names_stops_the_build(recipe, tmp_path):
    with pytest.raises(recipe("bundle").BuildError, match="libnovel"):
        recipe("notices").notices_text([tmp_path / "some.libs" / "libnovel-1a2b.so.1"])


def test_the_mac_application_owns_projects_and_takes_other_files(recipe):
    info = plistlib.loads(plistlib.dumps(recipe("macos").INFO_PLIST))
    ranks = {
        kind: entry["LSHandlerRank"]
        for entry in info["CFBundleDocumentTypes"]
        for kind in entry["LSItemContentTypes"]
    }
    (project,) = info["UTExportedTypeDeclarations"]
    assert project["UTTypeTagSpecification"]["public.filename-extension"] == [PROJECT_SUFFIX[1:]]
    assert (ranks[project["UTTypeIdentifier"]], ranks["public.data"]) == ("Owner", "Alternate")
