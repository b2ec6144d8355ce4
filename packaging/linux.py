"""The .deb and the portable archive."""

import os
import platform
import shutil
import subprocess
from pathlib import Path

from numerics.version import __version__

from bundle import NOTICES, ROOT, BuildError, fresh_folder, run

# What Python itself needs differs between distributions, and these small X11 helpers are often
# not installed. All else must match the host's graphics drivers and fonts, so it is the host's.
_CARRIED = (
    *("libpython", "libssl", "libcrypto", "libffi", "libbz2", "liblzma", "libuuid", "libmpdec"),
    *("libxcb-cursor", "libxcb-icccm", "libxcb-image", "libxcb-keysyms", "libxcb-render-util"),
    "libxcb-util",
)

_CONTROL = """\
Package: bilmor
Version: {version}
Architecture: {architecture}
Maintainer: The bilmor contributors
Installed-Size: {kibibytes}
Depends: {depends}, fonts-dejavu-core
Section: science
Priority: optional
Description: model order reduction with error bounds for bilinear systems
 bilmor reduces large bilinear control systems with non-zero initial states to
 small models with a bound on the output error, and exports them for MATLAB and
 GNU Octave. It has a window and a command line.
"""


def is_system_library(path: Path) -> bool:
    in_system = path.as_posix().startswith(("/lib", "/usr/lib"))
    return in_system and path.name.startswith("lib") and "-packages" not in path.as_posix()


def belongs_to_host(path: Path) -> bool:
    return is_system_library(path) and not path.name.startswith(_CARRIED)


def check_tools() -> None:
    needed = ["objdump", "xz", *(["dpkg-shlibdeps"] if shutil.which("dpkg-deb") else [])]
    if missing := [tool for tool in needed if not shutil.which(tool)]:
        raise BuildError(
            f"{', '.join(missing)} not found. On Debian: sudo apt-get install dpkg-dev xz-utils"
        )


def build_installers(bundle: Path, work: Path, dist: Path) -> list[Path]:
    _open_to_all(bundle)
    archive = _build_archive(bundle, dist)
    if not shutil.which("dpkg-deb"):
        print("This is no Debian system, so no .deb is built.")
        return [archive]
    return [archive, build_deb(bundle, work, dist)]


def _build_archive(bundle: Path, dist: Path) -> Path:
    print("Packing the portable archive", flush=True)
    archive = dist / f"bilmor-{__version__}-linux-{platform.machine()}.tar.xz"
    owner = ("--owner=0", "--group=0", "--numeric-owner")
    run("tar", "-c", "-I", "xz -T0", *owner, "-f", archive, bundle.name, folder=bundle.parent)
    return archive


def build_deb(bundle: Path, work: Path, dist: Path) -> Path:
    print("Packing the .deb", flush=True)
    tree = fresh_folder(work / "deb")
    shutil.copytree(bundle, tree / "opt/bilmor", symlinks=True, copy_function=os.link)
    resources = ROOT / "resources"
    for source, target in (
        (resources / "bilmor.desktop", "usr/share/applications/bilmor.desktop"),
        (resources / "bilmor-mime.xml", "usr/share/mime/packages/bilmor.xml"),
        (resources / "icon.svg", "usr/share/icons/hicolor/scalable/apps/bilmor.svg"),
        (ROOT / "LICENSE", "usr/share/doc/bilmor/copyright"),
    ):
        (tree / target).parent.mkdir(parents=True)
        shutil.copyfile(source, tree / target)
    (tree / "usr/share/doc/bilmor" / NOTICES).symlink_to(f"/opt/bilmor/{NOTICES}")
    (tree / "usr/bin").mkdir()
    (tree / "usr/bin/bilmor").symlink_to("/opt/bilmor/bilmor")

    architecture = run("dpkg", "--print-architecture").strip()
    control = _CONTROL.format(
        version=__version__,
        architecture=architecture,
        kibibytes=sum(path.lstat().st_size for path in tree.rglob("*")) // 1024,
        depends=_depends(bundle, work),
    )
    (tree / "DEBIAN").mkdir()
    (tree / "DEBIAN/control").write_text(control, encoding="utf-8")
    _open_to_all(tree)
    deb = dist / f"bilmor_{__version__}_{architecture}.deb"
    run("dpkg-deb", "--root-owner-group", "-Zxz", "--build", tree, deb)
    return deb


def _open_to_all(folder: Path) -> None:
    """Sets the modes, so that the builder's umask does not decide who may run the program."""
    run("chmod", "-R", "u+w,go=u,go-w", folder)


def _depends(bundle: Path, work: Path) -> str:
    """Returns the packages, with their lowest versions, that the binaries link against."""
    binaries = [path for path in bundle.rglob("*") if not path.is_symlink() and _is_elf(path)]
    folder = fresh_folder(work / "shlibdeps")
    (folder / "debian").mkdir()
    (folder / "debian/control").touch()
    private = sorted({f"-l{path.parent}" for path in binaries})
    flags = ["-O", "--ignore-missing-info", "--warnings=0", *private]
    command = ["dpkg-shlibdeps", *flags, *map(str, binaries)]
    found = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if found.returncode:
        errors = [line for line in found.stderr.splitlines() if "warning" not in line]
        raise BuildError("\n".join(["a library of the bundle needs one that is missing.", *errors]))
    return found.stdout.strip().removeprefix("shlibs:Depends=")


def _is_elf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"
