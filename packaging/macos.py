"""The disk image that holds bilmor.app."""

import platform
import shutil
from pathlib import Path

from numerics.version import __version__

from bundle import NOTICES, BuildError, fresh_folder, run

IDENTIFIER = "org.bilmor.bilmor"
_PROJECT_TYPE = "org.bilmor.project"
INFO_PLIST = {
    "CFBundleVersion": __version__,
    "LSMinimumSystemVersion": "14.0",  # That of the pinned PySide6.
    "NSHighResolutionCapable": True,
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": _PROJECT_TYPE,
            "UTTypeDescription": "bilmor project",
            "UTTypeConformsTo": ["public.data", "public.content"],
            "UTTypeTagSpecification": {"public.filename-extension": ["bilmor"]},
        }
    ],
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "bilmor project",
            "CFBundleTypeRole": "Editor",
            "LSHandlerRank": "Owner",
            "LSItemContentTypes": [_PROJECT_TYPE],
        },
        # A system is known by its content, and its files have endings such as .mat, .A and .N2.
        # As an alternate, bilmor takes what is dropped on it, and a double click stays MATLAB's.
        {
            "CFBundleTypeName": "Matrices of a system",
            "CFBundleTypeRole": "Viewer",
            "LSHandlerRank": "Alternate",
            "LSItemContentTypes": ["public.data", "public.folder"],
        },
    ],
}


def check_tools() -> None:
    if missing := [
        tool for tool in ("ditto", "hdiutil", "lipo", "codesign") if not shutil.which(tool)
    ]:
        raise BuildError(f"{', '.join(missing)} not found. Run: xcode-select --install")


def build_installers(bundle: Path, work: Path, dist: Path) -> list[Path]:
    volume = fresh_folder(work / "dmg")
    run("ditto", bundle, volume / bundle.name)  # It keeps the links and the signature.
    (volume / "Applications").symlink_to("/Applications")
    for name in ("LICENSE", NOTICES):
        shutil.copyfile(bundle / "Contents" / "Resources" / name, volume / name)
    image = dist / f"bilmor-{__version__}-macos-{platform.machine()}.dmg"
    run(
        "hdiutil",
        "create",
        "-ov",
        "-volname",
        "bilmor",
        "-format",
        "ULMO",
        "-srcfolder",
        volume,
        image,
    )
    return [image]
