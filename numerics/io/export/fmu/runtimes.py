"""The FMU's binaries, which serve every ROM and so come with bilmor.

After a change in resources/fmu, build them again with the pinned `ziglang` package:

    python -m tests.io.export.build_runtimes
"""

import struct
import zipfile

from numerics.common.resources import resource_path

ARCHIVE = "fmu/runtimes.zip"
"""The binaries are zipped, or installers and signers would take them for bilmor's own."""
WINDOWS, LINUX = "x86_64-windows-gnu", "x86_64-linux-gnu.2.17"
INTEL_MAC, ARM_MAC = "x86_64-macos.11.0", "aarch64-macos.11.0"
TARGETS = (WINDOWS, LINUX, INTEL_MAC, ARM_MAC)

_PAGE_BITS = 14


def binaries(c_name: str) -> dict[str, bytes]:
    """Return the libraries by their places in an FMU."""
    with zipfile.ZipFile(resource_path(ARCHIVE)) as archive:
        built = {target: archive.read(target) for target in TARGETS}
    return {
        f"binaries/win64/{c_name}.dll": built[WINDOWS],
        f"binaries/linux64/{c_name}.so": built[LINUX],
        # Some simulators look only here on Apple Silicon too.
        f"binaries/darwin64/{c_name}.dylib": _universal(built[INTEL_MAC], built[ARM_MAC]),
        f"binaries/aarch64-darwin/{c_name}.dylib": built[ARM_MAC],
    }


def _universal(*libraries: bytes) -> bytes:
    """Return Mach-O files as one, in which each starts on a page of its own."""
    page = 1 << _PAGE_BITS
    header, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<II", library, 4)
        header += struct.pack(">5I", *processor, page + len(body), len(library), _PAGE_BITS)
        body += library
    return header.ljust(page, b"\0") + body
