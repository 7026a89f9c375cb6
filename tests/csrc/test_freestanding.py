"""What the kernels promise to those who copy them."""

import subprocess
from pathlib import Path

import pytest
import ziglang
from elftools.elf.elffile import ELFFile

CSRC = Path(__file__).parents[2] / "csrc"
ZIG = Path(ziglang.__file__).with_name("zig")
# What any C compiler may call: block moves, and integer arithmetic that the core lacks.
RUNTIME = (
    "mem",
    "__aeabi_mem",
    "__aeabi_uldivmod",
    "__aeabi_l",
    "__aeabi_idiv",
    "__aeabi_uidiv",
    "__aeabi_unwind",
)


@pytest.mark.parametrize("source", sorted(CSRC.glob("kernels/*.c")), ids=lambda source: source.name)
def test_a_kernel_has_no_heap_no_floats_and_no_mutable_globals(source, tmp_path):
    compiled = tmp_path / "kernel.o"
    command = [ZIG, "cc", "-target", "thumb-freestanding-eabi", "-mcpu=cortex_m0plus"]
    command += ["-std=c99", "-pedantic", "-ffreestanding", "-Os", "-Werror", f"-I{CSRC}/include"]
    subprocess.run([*command, "-c", source, "-o", compiled], check=True)
    with compiled.open("rb") as file:
        elf = ELFFile(file)
        symbols = elf.get_section_by_name(".symtab").iter_symbols()
        needed = [symbol.name for symbol in symbols if symbol.name and symbol["st_shndx"] == "SHN_UNDEF"]
        writable = [each.name for each in elf.iter_sections() if each["sh_flags"] & 1 and each["sh_size"]]
    assert [name for name in needed if not name.startswith(("cr_", *RUNTIME))] == []
    assert writable == []
