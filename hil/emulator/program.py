"""What an ELF file puts in memory, and the names of its parts."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from host.errors import InputError

_SYMBOL = struct.Struct("<IIIBxH")  # Elf32_Sym
_STT_FUNC, _STT_FILE = 2, 4
_SHN_UNDEF = 0


@dataclass(frozen=True)
class Segment:
    """`content` is stored at `load_address`. It runs at `address`, followed by zeros up to `size_bytes`."""

    load_address: int
    address: int
    content: bytes
    size_bytes: int
    is_data: bool = False  # writable, and not executable


@dataclass(frozen=True)
class Function:
    name: str
    address: int
    size_bytes: int


@dataclass(frozen=True)
class Program:
    name: str
    segments: tuple[Segment, ...]
    symbols: Mapping[str, int]
    """Addresses, without the Thumb bit."""
    functions: tuple[Function, ...]

    @classmethod
    def from_elf(cls, path: Path) -> "Program":
        from elftools.common.exceptions import ELFError
        from elftools.elf.elffile import ELFFile

        try:
            elf = ELFFile(BytesIO(path.read_bytes()))
            if elf["e_machine"] != "EM_ARM" or elf["e_type"] != "ET_EXEC" or not elf.little_endian:
                raise InputError(f"{path} is not a linked, little-endian program for 32-bit Arm")
            return cls(str(path), _segments(elf, path), *_symbols(elf))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        except (ELFError, ValueError, OverflowError) as error:
            raise InputError(f"{path} is not a sound ELF file: {error}") from error

    def address_of(self, symbol: str) -> int:
        if symbol not in self.symbols:
            raise InputError(f"{self.name} has no symbol {symbol!r}; was it inlined, or dropped as unused?")
        return self.symbols[symbol]

    def function_at(self, address: int) -> str | None:
        """The function that holds `address`. One without a size, as in assembly, reaches to the next."""
        below = [function for function in self.functions if function.address <= address]
        nearest = max(below, key=lambda function: (function.address, function.size_bytes), default=None)
        if nearest is None or 0 < nearest.size_bytes <= address - nearest.address:
            return None
        return nearest.name


def _segments(elf: Any, path: Path) -> tuple[Segment, ...]:
    segments = []
    for header in elf.iter_segments("PT_LOAD"):
        content = header.data()
        if len(content) != header["p_filesz"]:
            raise InputError(f"{path} is cut short")
        if header["p_memsz"]:
            is_data = header["p_flags"] & 3 == 2  # PF_W without PF_X
            segments.append(
                Segment(header["p_paddr"], header["p_vaddr"], content, header["p_memsz"], is_data)
            )
    return tuple(segments)


def _symbols(elf: Any) -> tuple[dict[str, int], tuple[Function, ...]]:
    symbols = {}
    functions = []
    for table in elf.iter_sections("SHT_SYMTAB"):
        # Local symbols come first, so a global one wins a shared name.
        for name, value, size_bytes, kind, section in _entries(table):
            is_mapping_mark = name.startswith("$")
            if not name or is_mapping_mark or kind == _STT_FILE or section == _SHN_UNDEF:
                continue
            symbols[name] = value & ~1 if kind == _STT_FUNC else value
            if kind == _STT_FUNC:
                functions.append(Function(name, symbols[name], size_bytes))
    return symbols, tuple(functions)


def _entries(table: Any) -> Iterator[tuple[str, int, int, int, int]]:
    """Each symbol's name, value, size, type and section. pyelftools takes many times as long over them."""
    entries, names = table.data(), table.stringtable.data()
    if table["sh_entsize"] != _SYMBOL.size or len(entries) != table["sh_size"]:
        raise ValueError("its symbol table is damaged")
    for start, value, size_bytes, info, section in _SYMBOL.iter_unpack(entries):
        name = names[start : max(names.find(0, start), 0)].decode(errors="replace")
        yield name, value, size_bytes, info & 0xF, section
