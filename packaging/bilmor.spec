# PyInstaller's recipe, for all three systems. `python3 run.py package` runs it.
import os
import re
import sys
import tomllib
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

sys.path[:0] = [SPECPATH, str(Path(SPECPATH).parent)]

from bundle import HERE, NOTICES, ROOT, render_icon
from linux import belongs_to_host
from macos import IDENTIFIER, INFO_PLIST
from notices import notices_text
from numerics.version import __version__

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DEPENDENCIES = [re.match(r"[\w.-]+", requirement)[0] for requirement in PROJECT["dependencies"]]
# What the dependencies would pull in for features that bilmor does not use.
UNUSED_MODULES = [
    *("scs._scs_mkl", "scs._scs_dense", "highspy", "osqp", "cvxpy.tests"),
    *("dask", "distributed", "pymor", "matplotlib", "PIL", "pandas", "IPython", "jinja2"),
    *("pytest", "_pytest", "hypothesis", "mypy", "setuptools", "pkg_resources", "pygments"),
    *("tkinter", "readline", "curses", "sqlite3", "yaml", "psutil", "PySide6.QtNetwork"),
]
# Plug-ins for embedded screens and the like, and the libraries that only they need. The virtual
# keyboard is under the GPL, and GTK's theme would bring all of GTK. Wayland desktops run the
# window through XWayland.
UNUSED_FILES = re.compile(
    r"virtualkeyboard|eglfs|egldeviceintegrations|linuxfb|vnc|vkkhrdisplay|minimalegl|qgtk3|qpdf"
    r"|plugins/generic/|translations/|Qt6?(Qml|Quick|Pdf|Network)|opengl32sw|wayland|WlShell"
    # Windows 10 and later have this C runtime, and ignore a program's own copy.
    r"|^ucrtbase\.dll|^api-ms-win-",
    re.IGNORECASE,
)

analysis = Analysis(
    [str(HERE / "launcher.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "LICENSE"), "."),
        # Some look up their own version, or another's, when they are imported.
        *(entry for name in DEPENDENCIES for entry in copy_metadata(name)),
    ],
    # All of these are imported by name at run time. cvxpy drops a missing solver silently.
    hiddenimports=[
        *collect_submodules("numerics", on_error="raise"),
        *collect_submodules("bilmor_gui", on_error="raise"),
        *collect_submodules("cvxpy", lambda name: ".tests" not in name),
        *collect_submodules("pyamg", lambda name: ".tests" not in name),
        *collect_submodules("rslab"),
        *("scs", "scs._scs_direct", "scs._scs_indirect", "clarabel", "scipy.linalg.cython_lapack"),
    ],
    excludes=UNUSED_MODULES,
    # A package that looks into its own folder must have one. cvxpy lists it, from Python 3.12 on.
    module_collection_mode={"cvxpy": "pyz+py"},
)


def is_needed(entry):
    target, source, kind = entry
    names = (target, source) if kind == "SYMLINK" else (target,)  # A dead link breaks codesign.
    if any(UNUSED_FILES.search(name.replace("\\", "/")) for name in names):
        return False
    return not (sys.platform == "linux" and kind == "BINARY" and belongs_to_host(Path(source)))


binaries = list(filter(is_needed, analysis.binaries))
datas = list(filter(is_needed, analysis.datas))
# These go past the analysis, which would take the FMU's runtimes for the program's own libraries.
# On macOS, it would then cut them down to one architecture.
datas += [
    (str("bilmor_gui" / path.relative_to(ROOT)), str(path), "DATA")
    for path in sorted((ROOT / "resources").rglob("*"))
    if path.is_file() and not path.name.startswith(".")
]

notices = Path(workpath) / NOTICES
sources = [Path(source) for _, source, _ in (*analysis.pure, *binaries) if source]
notices.write_text(notices_text(sources), encoding="utf-8")
datas.append((NOTICES, str(notices), "DATA"))

icon_name = {"win32": "bilmor.ico", "darwin": "bilmor.icns"}.get(sys.platform)
icon = icon_name and str(render_icon(Path(workpath) / icon_name))
archive = PYZ(analysis.pure)

# On Windows, a program either has a console or cannot print: the Start menu gets its own.
consoles = {"bilmor": sys.platform != "darwin"}
if sys.platform == "win32":
    consoles["bilmor-window"] = False
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in consoles.items()
]
folder = COLLECT(*programs, binaries, datas, name="bilmor", upx=False)

if sys.platform == "darwin":
    # Otherwise a broken signature is a warning here, and "the app is damaged" for the user.
    os.environ["PYINSTALLER_STRICT_BUNDLE_CODESIGN_ERROR"] = "1"
    os.environ["PYINSTALLER_VERIFY_BUNDLE_SIGNATURE"] = "1"
    BUNDLE(
        folder,
        name="bilmor.app",
        icon=icon,
        version=__version__,
        bundle_identifier=IDENTIFIER,
        info_plist=INFO_PLIST,
    )
