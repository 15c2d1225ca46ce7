"""Read from an object file the names that it leaves for the linker to find.

LLVM ends the whole process if it cannot find one, so the loader looks for them first. The layouts
are those of 64-bit little-endian ELF and Mach-O files, which are what LLVM makes for Numba.
"""

import struct
from collections.abc import Iterator

_ELF, _MACH_O = b"\x7fELF\x02\x01", b"\xcf\xfa\xed\xfe"
_SHT_SYMTAB, _SHN_UNDEF = 2, 0
_LC_SYMTAB, _N_UNDEFINED_EXTERNAL = 2, 1


def undefined_symbols(object_file: bytes) -> list[str]:
    """Return the functions and variables that the code uses but does not have, by their C names."""
    if object_file.startswith(_ELF):
        return sorted(_undefined_in_elf(object_file))
    if object_file.startswith(_MACH_O):
        return sorted(_undefined_in_mach_o(object_file))
    raise ValueError("the machine code is in an unknown format")


def _string_at(data: bytes, start: int) -> str:
    return data[start : data.index(0, start)].decode()


def _undefined_in_elf(data: bytes) -> Iterator[str]:
    first_section, header_size, count = struct.unpack_from("<Q10xHH", data, 40)
    # Each is a section's type, its offset, its size, and the number of the section with its names.
    sections = [
        struct.unpack_from("<4xI16xQQI", data, first_section + k * header_size)
        for k in range(count)
    ]
    for kind, offset, size, names_section in sections:
        if kind != _SHT_SYMTAB:
            continue
        names = sections[names_section][1]
        for name, section in struct.iter_unpack("<I2xH16x", data[offset : offset + size]):
            if name and section == _SHN_UNDEF:
                yield _string_at(data, names + name)


def _undefined_in_mach_o(data: bytes) -> Iterator[str]:
    [commands] = struct.unpack_from("<I", data, 16)
    position = 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<II", data, position)
        if kind == _LC_SYMTAB:
            offset, count, names = struct.unpack_from("<III", data, position + 8)
            for name, flags in struct.iter_unpack("<IB11x", data[offset : offset + 16 * count]):
                if flags == _N_UNDEFINED_EXTERNAL:
                    yield _string_at(data, names + name).removeprefix("_")
        position += size
