"""The licences of all that a bundle holds, gathered from the files that went into it."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from bundle import HERE, ROOT, BuildError
from linux import is_system_library

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_QT = ("pyside6", "shiboken6")
_UNDECLARED: dict[str, dict[str, tuple[str, ...]]] = {
    "cvxpy": {"Eigen": ("Eigen.txt", "MPL-2.0.txt")},
    "h5py": {"libaec, with its libsz": ("libaec.txt",), "zlib, or libz": ("zlib.txt",)},
    "qdldl": {"AMD, of SuiteSparse": ("AMD.txt",)},
    "rslab": {
        "The MIT licence of rslab, feral and their crates": ("rslab.txt",),
        "SPRAL, parts of which rslab holds": ("SPRAL.txt",),
    },
    "scs": {"AMD, of SuiteSparse": ("AMD.txt",)},
}
"""What a package holds without giving its licence, with the texts in licenses/."""

_HEAD = """\
bilmor is under the MIT licence, in the file LICENSE. This copy includes the software below,
which stays under its own licences.
"""

_QT_NOTICE = """\
Qt, and Qt for Python (PySide6 and Shiboken6), are Copyright (C) The Qt Company Ltd. and other
contributors. They are used unchanged, under the GNU Lesser General Public License, version 3.
That licence follows, with the GNU General Public License that it builds on.

They are separate shared libraries in this copy's PySide6 and shiboken6 folders. You may replace
them with your own builds, and reverse-engineer bilmor to debug those.

Their source code: https://download.qt.io/official_releases/ (qt/ and QtForPython/)
The third-party code inside Qt, such as ICU: https://doc.qt.io/qt-6/licenses-used-in-qt.html
"""


def notices_text(sources: Iterable[Path]) -> str:
    """Returns the notices for these files. Raises BuildError if one of them has no licence."""
    bundled = set(sources)
    sections = {f"Python {sys.version.split()[0]}": _python_licence()}
    for package in _packages_of(bundled):
        title = f"{package.name} {package.version}"
        if package.name.lower().startswith(_QT):
            texts = [_text(HERE / "licenses" / f"{name}-3.0.txt") for name in ("LGPL", "GPL")]
            sections[f"Qt and Qt for Python {package.version}"] = "\n".join([_QT_NOTICE, *texts])
        elif package.name != "bilmor":
            sections[title] = _package_licence(package)
        for part, names in _UNDECLARED.get(package.name.lower(), {}).items():
            sections[part] = "\n".join(_text(HERE / "licenses" / name) for name in names)
    sections["The FMU's runtimes"] = _text(ROOT / "resources" / "fmu" / "license.txt")
    sections.update(_system_licences(bundled))
    sections.update(_conda_licences(bundled))
    listed = "".join(f"  {title}\n" for title in sections)
    rule = "=" * 79
    bodies = (f"\n{rule}\n{title}\n{rule}\n\n{text}\n" for title, text in sections.items())
    text = f"{_HEAD}\n{listed}{''.join(bodies)}"
    _check_carried_libraries(bundled, text)
    return text


def _check_carried_libraries(bundled: set[Path], text: str) -> None:
    """Raises BuildError if a wheel carries another project's library that no licence names."""
    for path in sorted(path for path in bundled if path.parent.name.endswith((".libs", ".dylibs"))):
        name = re.split(r"[\W\d_]", path.name.removeprefix("lib").removeprefix("scipy_"))[0]
        is_windows_runtime = name.lower() in ("msvcp", "vcruntime", "vcomp")
        if not is_windows_runtime and not re.search(rf"\b(lib)?{name}(?![a-z])", text, re.I):
            raise BuildError(
                f"No licence names {path.parent.name}/{path.name}. Add its text to "
                "packaging/licenses and to notices.py, or leave it out in bilmor.spec."
            )


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _files(package: metadata.Distribution) -> list[Path]:
    return [Path(str(file.locate())) for file in package.files or ()]


def _packages_of(bundled: set[Path]) -> list[metadata.Distribution]:
    # PyInstaller's boot loader is in every bundle, without being among the sources.
    return sorted(
        (
            package
            for package in metadata.distributions()
            if package.name.lower() == "pyinstaller" or not bundled.isdisjoint(_files(package))
        ),
        key=lambda package: package.name.lower(),
    )


def _package_licence(package: metadata.Distribution) -> str:
    texts = [
        _text(path)
        for path in _files(package)
        if any(part.endswith(".dist-info") for part in path.parts)
        and (_LICENCE_FILE.search(path.name) or "licenses" in path.parts)
    ]
    stated = [
        *package.metadata.get_all("License-Expression", []),
        *package.metadata.get_all("License", []),
    ]
    if not (texts or stated):
        raise BuildError(f"{package.name} states no licence. Leave it out in bilmor.spec.")
    return "\n\n".join([*dict.fromkeys(texts or stated), *_compiled_in(package)])


def _compiled_in(package: metadata.Distribution) -> Iterator[str]:
    """Yields the parts that the package's bills of materials list, such as Rust crates."""
    for path in _files(package):
        if path.parent.name == "sboms" and path.suffix == ".json":
            parts = json.loads(_text(path)).get("components", [])
            if lines := [_credit(part) for part in parts if part.get("licenses")]:
                yield "\n".join(["It is built with:", *lines])


def _credit(part: dict[str, Any]) -> str:
    licences = [
        entry.get("expression") or entry["license"].get("id") or entry["license"]["name"]
        for entry in part["licenses"]
    ]
    authors = f", by {part['author']}" if part.get("author") else ""
    return f"  {part['name']} {part.get('version', '')} ({', '.join(licences)}){authors}"


def _python_licence() -> str:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (path := Path(folder) / "LICENSE.txt").exists():
            return _text(path)
    return "The Python Software Foundation License: https://docs.python.org/3/license.html"


def _conda_licences(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    """Yields the licences of the packages in which conda keeps Python's libraries."""
    prefix = Path(sys.base_prefix)
    for path in sorted(prefix.glob("conda-meta/*.json")):
        package = json.loads(_text(path))
        if not bundled.isdisjoint(prefix / name for name in package["files"]):
            folder = Path(package.get("extracted_package_dir", prefix), "info", "licenses")
            texts = [_text(file) for file in sorted(folder.rglob("*")) if file.is_file()]
            yield f"{package['name']} {package['version']}", "\n".join([package["license"], *texts])


def _system_licences(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    for library in sorted(filter(is_system_library, bundled)):
        yield library.name, _debian_copyright(library) or "See its distribution's source package."


def _debian_copyright(library: Path) -> str:
    if not shutil.which("dpkg-query"):
        return ""
    # By its last folder and name, since dpkg may know it under /lib or /usr/lib.
    pattern = f"*/{library.parent.name}/{library.name}"
    found = subprocess.run(["dpkg-query", "--search", pattern], capture_output=True, text=True)
    path = Path("/usr/share/doc", found.stdout.partition(":")[0], "copyright")
    return _text(path) if path.exists() else ""
