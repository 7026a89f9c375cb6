"""The emulator's decoder against Capstone's, over all the instructions of real compiled libraries."""

import ctypes
import os
import re
import shutil
import subprocess
from pathlib import Path

import capstone
import pytest
from capstone import arm
from elftools.elf.elffile import ELFFile

from hil.timing import Op

EMULATOR = Path(__file__).parents[3] / "csrc/emulator"
FIELDS = ("op", "size", "branches", "writes", "width", "transfers", "loads", "base", "index", "writes_back")
CONDITION = "(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"

# The first pattern that matches a mnemonic gives its class. Single transfers depend on their operands.
CLASSES = {
    "it[te]*": Op.IT,
    "b": Op.BRANCH,
    "bl": Op.CALL,
    "bl?x": Op.REGISTER_BRANCH,
    "cbn?z": Op.COMPARE_BRANCH,
    "tb[bh]": Op.TABLE_BRANCH,
    "muls?": Op.MULTIPLY,
    "ml[as]": Op.MULTIPLY_ADD,
    "[su]mull": Op.LONG_MULTIPLY,
    "[su]mlal": Op.LONG_MULTIPLY_ADD,
    "[su]div": Op.DIVIDE,
    "(ld|st)rd": Op.PAIR,
    "v?(push|pop|(ld|st)m(ia|db)?)": Op.MULTIPLE,
    "v?ldr(s?[bh])?": Op.LOAD,
    "v?str[bh]?": Op.STORE,
    "v(n?ml[as]|fn?m[as])": Op.FLOAT_MULTIPLY_ADD,
    "v(div|sqrt)": Op.FLOAT_DIVIDE,
    "v[a-z]+": Op.FLOAT,
    "sm[a-z]+|umaal|sel|pkh..|[su]xta[bh]|[su][qh]?(add|sub)(8|16)": Op.DSP,
    "m(rs|sr)": Op.SPECIAL_REGISTER,
    "d[ms]b": Op.BARRIER,
    "[a-z0-9]+": Op.ALU,
}


@pytest.fixture(scope="module")
def decode(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoder")
    copies = "".join(f"*out++ = in.{name};" for name in FIELDS)
    (folder / "fields.c").write_text(
        '#include "decode.c"\n'
        f"void fields(int a, int b, int *out) {{ cr_instruction in = cr_decode(a, b); {copies} }}"
    )
    command = [os.environ.get("CC", "cc"), "-shared", "-fPIC", f"-I{EMULATOR}", "fields.c", "-o", "fields.so"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "fields.so"))

    def decode(code):
        out = (ctypes.c_int * len(FIELDS))()
        library.fields(int.from_bytes(code[:2], "little"), int.from_bytes(code[2:], "little"), out)
        found = dict(zip(FIELDS, out, strict=True))
        return found | {"op": list(Op)[found["op"]]}

    return decode


def library_instructions(flags, folder):
    """Each distinct instruction in printf, scanf, some of libm, and all that they need."""
    wanted = (
        "snprintf sscanf qsort strtod mktime strcmp strlen memchr powf sinf expf sqrtf fmaf pow tgamma lldiv"
    )
    command = ["arm-none-eabi-gcc", "-mthumb", *flags.split(), "-nostartfiles", "--specs=nosys.specs", "-lm"]
    command += ["-Wl," + ",".join(f"-u,{name}" for name in wanted.split()), "-o", folder / "library.elf"]
    subprocess.run(command, check=True, capture_output=True)
    with (folder / "library.elf").open("rb") as file:
        elf = ELFFile(file)
        text, number = elf.get_section_by_name(".text"), elf.get_section_index(".text")
        code = text.data()
        symbols = elf.get_section_by_name(".symtab").iter_symbols()
        marks = {
            s["st_value"] - text["sh_addr"]: s.name
            for s in symbols
            if s.name[:1] == "$" and s["st_shndx"] == number
        }
    distinct = set()
    for start, end in zip(sorted(marks), [*sorted(marks)[1:], len(code)], strict=True):
        while marks.get(start, "$t") == "$t" and start < end:
            size = 4 if code[start + 1] >= 0xE8 else 2
            distinct.add(code[start : start + size])
            start += size
    return sorted(distinct)


def number_of(register):
    named = {arm.ARM_REG_SP: 13, arm.ARM_REG_LR: 14, arm.ARM_REG_PC: 15}
    return register - arm.ARM_REG_R0 if arm.ARM_REG_R0 <= register <= arm.ARM_REG_R12 else named.get(register)


def expected(instruction):
    name, operands = instruction.mnemonic.split(".")[0], instruction.operands
    op = next(op for pattern, op in CLASSES.items() if re.fullmatch(f"({pattern}){CONDITION}", name))
    registers = [operand.reg for operand in operands if operand.type == arm.ARM_OP_REG]
    memory = next((operand.mem for operand in operands if operand.type == arm.ARM_OP_MEM), None)
    written = {number_of(register) for register in instruction.regs_access()[1]} - {None}
    fields = {"size": instruction.size}
    if op in (Op.LOAD, Op.STORE, Op.PAIR):
        loads = "ld" in name
        fields |= {"loads": loads, "base": number_of(memory.base)}
        fields["index"] = number_of(memory.index) if memory.index else 16
        written = {number_of(register) for register in registers if loads} - {None}
        if name[0] == "v":
            op = Op.PAIR if instruction.op_str[0] == "d" else op
        elif op != Op.PAIR:
            op = Op.STORE_IMMEDIATE if op == Op.STORE and not memory.index else op
            fields["width"] = {"b": 1, "h": 2}.get(name[-1], 4)
            fields["writes_back"] = "!" in instruction.op_str or "], " in instruction.op_str
    elif op == Op.MULTIPLE:
        listed = registers if "p" in name else registers[1:]
        loads = "ld" in name or "pop" in name
        fields |= {"loads": loads, "base": 13 if "p" in name else number_of(registers[0])}
        fields["transfers"] = len(listed) * (2 if "{d" in instruction.op_str else 1)
        written = {number_of(register) for register in listed if loads} - {None}
    elif op == Op.FLOAT and name == "vmov" and len(registers) > 2:
        op = Op.FLOAT_PAIR_MOVE
    elif op == Op.ALU and 15 in written:
        op = Op.REGISTER_BRANCH
    return fields | {
        "op": op,
        "branches": 15 in written or op.name.endswith("BRANCH") or op == Op.CALL,
        "writes": sum(1 << number for number in written - {15}),
    }


@pytest.mark.skipif(shutil.which("arm-none-eabi-gcc") is None, reason="needs arm-none-eabi-gcc, with newlib")
@pytest.mark.parametrize(
    "flags", ["-mcpu=cortex-m0plus", "-mcpu=cortex-m3", "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16"]
)
@pytest.mark.slow
def test_newlib_and_libgcc_are_classified_as_capstone_reads_them(decode, flags, tmp_path):
    codes = library_instructions(flags, tmp_path)
    assert len(codes) > 5000
    reader = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
    reader.detail = True
    wrong = []
    for code in codes:
        instruction = next(reader.disasm(code, 0))
        if instruction.id == arm.ARM_INS_IT:
            list(reader.disasm(b"\0\xbf" * 4, 0))  # Capstone remembers an IT from one call to the next
        ours = decode(code)
        if differing := {
            key: (ours[key], value) for key, value in expected(instruction).items() if ours[key] != value
        }:
            wrong.append((instruction.mnemonic, instruction.op_str, differing))
    assert wrong == []
