"""From C sources to an ELF image."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fixedpoint.errors import ParameterError
from hil.firmware.cache import cached, digest
from hil.firmware.toolchain import COMPILERS, CORES, BuildError, find_toolchain
from hil.generated import c_literal
from hil.installation import CSRC

_BOARD = "boards/nucleo_f411re"
_LINKER_SCRIPT = f"{_BOARD}/link.ld"
_KEEP_ALL_SCRIPT = "boards/keep_all.ld"
_RAM_START = 0x2000_0000
_MAIN = "firmware/main.c"
_HEADERS = ("include/**/*.h", "kernels/**/*.h", "firmware/**/*.h", "boards/**/*.h", "boards/**/*.ld")
_RUNTIME_SOURCES = ("boards/*.c",)
_BOARD_SOURCES = (*_RUNTIME_SOURCES, f"{_BOARD}/*.c")
_FIRMWARE_SOURCES = ("kernels/*.c", "firmware/*.c", *_BOARD_SOURCES)
_BAUDS = (460_800, 230_400, 115_200, 57_600, 38_400, 19_200, 9600, 4800)
_CYCLES_PER_BIT = 34
_SOURCE_SUFFIXES = (".c", ".s", ".S")

# The caller's flags come after these, and so can override them.
_BASE_FLAGS = (
    *("-std=c99", "-ffreestanding", "-Wall", "-Wextra", "-Werror"),
    *("-mfloat-abi=soft", "-fomit-frame-pointer", "-ffunction-sections", "-fdata-sections"),
    *("-Iinclude", "-Ifirmware"),
)


@dataclass(frozen=True)
class BuildOptions:
    """`sources` is a copy of the csrc tree to build in place of the installed one.

    The board runs at `clock_hz` and uses only the first `ram_bytes` of its RAM. Without a `baud`, it takes
    the fastest usual one that its interrupt keeps up with.
    """

    core: str = "m4"
    compiler: str = "clang"
    flags: tuple[str, ...] = ("-O2",)
    sources: Path | str | None = None
    clock_hz: int = 100_000_000
    baud: int | None = None
    ram_bytes: int = 128 * 1024

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise ParameterError(f"unknown core {self.core!r}; choose from {', '.join(CORES)}")
        if self.compiler not in COMPILERS:
            raise ParameterError(f"unknown compiler {self.compiler!r}; choose from {', '.join(COMPILERS)}")
        if self.clock_hz not in (250_000, 500_000, *range(1_000_000, 100_000_001, 1_000_000)):
            raise ParameterError("the board runs at 1 to 100 whole MHz, at 500 kHz or at 250 kHz")
        if not 16 * 1024 <= self.ram_bytes <= 128 * 1024:
            raise ParameterError("the board can use 16 to 128 KB of RAM")
        bus_hz = self.clock_hz // (2 if self.clock_hz > 50_000_000 else 1)
        if self.baud is not None and not bus_hz / 0xFFFF <= self.baud <= bus_hz / 16:
            raise ParameterError(
                f"at this clock the port takes {bus_hz // 0xFFFF + 1} to {bus_hz // 16} baud"
            )

    @property
    def actual_baud(self) -> int:
        return self.baud or next(baud for baud in _BAUDS if baud * _CYCLES_PER_BIT <= self.clock_hz)


_DEFAULTS = BuildOptions()


@dataclass(frozen=True)
class Image:
    """A linked program. `elf` lies in the cache: copy it before you change it."""

    elf: Path
    build_id: str
    """16 hex digits of the hash of sources, core, compiler and flags."""
    compiler: str
    """Name, version and flags."""
    flash_bytes: int
    ram_bytes: int
    """Static data and the stack."""


def build(options: BuildOptions = _DEFAULTS) -> Image:
    """Build the recorder's firmware, or find it in the cache."""
    with _file_errors():
        files = _read_csrc(options, _FIRMWARE_SOURCES)
        if _MAIN not in files:
            raise BuildError(f"{options.sources or CSRC} has no {_MAIN}; give a whole copy of csrc")
        return _build("cardiorig", files, options, on_board=True)


def encoder_flash_bytes(options: BuildOptions, codec: str) -> int:
    """The flash of one codec's encoder, its stream writer and a vector table."""
    with _file_errors():
        files = _read_csrc(options, ("kernels/*.c", "sizing/*.c", *_RUNTIME_SOURCES, f"{_BOARD}/startup.c"))
        main = "sizing/encoder_only.c"
        files[main] = f"#define CR_ENCODING cr_{codec}_encoding\n".encode() + files.get(main, b"")
        return _build("encoder", files, options, on_board=True).flash_bytes


def build_program(
    sources: Sequence[Path | str], options: BuildOptions = _DEFAULTS, *, on_board: bool = False
) -> Image:
    """Build C and assembly files, with the headers beside them, for the board's memory map.

    The plain result has no vector table and keeps every function, to be called singly. With `on_board`
    it gets the start-up code and the functions of board.h, and needs a `main`.
    """
    with _file_errors():
        files = _read_csrc(options, _BOARD_SOURCES if on_board else _RUNTIME_SOURCES)
        folders = list(dict.fromkeys(Path(source).parent for source in sources))
        for source in map(Path, sources):
            if source.suffix not in _SOURCE_SUFFIXES:
                raise BuildError(f"{source} is neither C nor assembly; its name must end in .c, .s or .S")
            for path in (source, *source.parent.glob("*.h")):
                files[f"program{folders.index(source.parent)}/{path.name}"] = path.read_bytes()
        return _build("program", files, options, on_board=on_board)


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BuildError(
            f"cannot build: {error.filename or 'the cache'}: {error.strerror} "
            "(CARDIORIG_CACHE sets where builds are kept)"
        ) from error


def _read_csrc(options: BuildOptions, patterns: Iterable[str]) -> dict[str, bytes]:
    root = Path(options.sources or CSRC)
    if not (root / _LINKER_SCRIPT).is_file():
        raise BuildError(f"{root} has no {_LINKER_SCRIPT}; give a whole copy of csrc")
    paths = sorted(path for pattern in (*_HEADERS, *patterns) for path in root.glob(pattern))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def _build(name: str, files: Mapping[str, bytes], options: BuildOptions, *, on_board: bool) -> Image:
    toolchain = find_toolchain(options.compiler, options.core)
    flags = (*_BASE_FLAGS, *options.flags)
    linker_flags = ("--gc-sections", "--entry=reset_handler" if on_board else "--entry=0")
    scripts = (_LINKER_SCRIPT,) if on_board else (_LINKER_SCRIPT, _KEEP_ALL_SCRIPT)
    compiler = " ".join((toolchain.name, *options.flags))

    hashes = {path: digest(path, content) for path, content in files.items()}
    sources = [path for path in files if path.endswith(_SOURCE_SUFFIXES)]
    headers = [hashes[path] for path in sorted(files) if path not in sources]
    setting = digest(toolchain.name, options.core, *flags, *headers)
    board = (
        f"-DCR_CLOCK_HZ={options.clock_hz}u",
        f"-DCR_BAUD={options.actual_baud}u",
        f"-DCR_RAM_BYTES={options.ram_bytes}u",
    )
    build_id = digest(setting, *linker_flags, *board, *(hashes[path] for path in sources))
    identity = (f"-DCR_BUILD_ID={c_literal(build_id)}", f"-DCR_COMPILER={c_literal(compiler)}")

    def compile_source(source: str, tree: Path) -> Path:
        defines = identity if source == _MAIN else board if source.startswith(_BOARD) else ()
        all_flags = (*flags, *defines, f"-ffile-prefix-map={tree}=.")
        return cached(
            f"objects/{digest(setting, hashes[source], *defines)}.o",
            lambda output: toolchain.compile(source, all_flags, output, tree),
        )

    def link(output: Path) -> None:
        with _snapshot(files) as tree, ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(lambda source: compile_source(source, tree), sources))
            script_flags = [f"--script={tree / script}" for script in scripts]
            toolchain.link(objects, flags, (*linker_flags, *script_flags), output)

    elf = cached(f"images/{name}-{options.core}-{build_id}.elf", link)
    return Image(elf, build_id, compiler, *_flash_and_ram_bytes(elf))


@contextmanager
def _snapshot(files: Mapping[str, bytes]) -> Iterator[Path]:
    """The hashed bytes as a tree, so that an edit during the build cannot be cached under an old hash."""
    with tempfile.TemporaryDirectory(prefix="cardiorig-") as scratch:
        for name, content in files.items():
            path = Path(scratch, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        yield Path(scratch).resolve()


def _flash_and_ram_bytes(elf: Path) -> tuple[int, int]:
    from elftools.elf.constants import SH_FLAGS
    from elftools.elf.elffile import ELFFile

    with elf.open("rb") as stream:
        sections = [section.header for section in ELFFile(stream).iter_sections()]
    placed = [section for section in sections if section["sh_flags"] & SH_FLAGS.SHF_ALLOC]
    flash = sum(section["sh_size"] for section in placed if section["sh_type"] != "SHT_NOBITS")
    ram = sum(section["sh_size"] for section in placed if section["sh_addr"] >= _RAM_START)
    return flash, ram
