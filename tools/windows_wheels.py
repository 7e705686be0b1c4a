"""Find Windows wheels that would crash Blender 4.3 to 5.0.

Those preload MSVCP140.dll 14.29. A module that was built with MSVC 14.40 or later, and locks a mutex through that DLL,
crashes when it is imported. One that brings a renamed copy of the DLL is safe.
"""

import struct
import zipfile
from pathlib import Path

FIRST_UNSAFE_LINKER = 14, 40


def find_unsafe_modules(wheel: Path) -> list[str]:
    """Return the binaries in a wheel that would crash."""
    with zipfile.ZipFile(wheel) as archive:
        binaries = [name for name in archive.namelist() if name.lower().endswith((".pyd", ".dll"))]
        return [name for name in binaries if is_unsafe(archive.read(name))]


def is_unsafe(binary: bytes) -> bool:
    (header,) = struct.unpack_from("<I", binary, 0x3C)
    linker = struct.unpack_from("BB", binary, header + 26)
    return linker >= FIRST_UNSAFE_LINKER and "_Mtx_lock" in list_imports(binary).get("msvcp140.dll", [])


def list_imports(binary: bytes) -> dict[str, list[str]]:
    """Return the functions that a 64-bit PE file imports by name, by their DLL in lower case."""
    (header,) = struct.unpack_from("<I", binary, 0x3C)
    count, optional_size = struct.unpack_from("<H12xH", binary, header + 6)
    sections = [
        struct.unpack_from("<12xIII", binary, header + 24 + optional_size + 40 * index) for index in range(count)
    ]

    def locate(address: int) -> int:
        return next(offset + address - start for start, size, offset in sections if start <= address < start + size)

    def read_text(at: int) -> str:
        return binary[at : binary.index(b"\0", at)].decode("latin-1")

    (table,) = struct.unpack_from("<I", binary, header + 24 + 120)
    imports: dict[str, list[str]] = {}
    while table and any(entry := struct.unpack_from("<I8xII", binary, locate(table))):
        names, at = imports.setdefault(read_text(locate(entry[1])).lower(), []), locate(entry[0] or entry[2])
        while thunk := struct.unpack_from("<Q", binary, at)[0]:
            if not thunk >> 63:  # else it is imported by its number
                names.append(read_text(locate(thunk) + 2))
            at += 8
        table += 20
    return imports
