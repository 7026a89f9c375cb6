import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from hil.emulator import Machine
from hil.firmware import BuildError, BuildOptions, build, build_program

CSRC = Path(__file__).parents[3] / "csrc"
MAIN = """
#include "board.h"
#include "answer.h"
const char identity[] = CR_BUILD_ID "|" CR_COMPILER;
char statics[1000];
int main(void)
{
    cr_board_send((const uint8_t *)identity, sizeof identity);
    cr_board_send((const uint8_t *)statics, (size_t)answer());
    return 0;
}
"""
KERNEL = """
#include "answer.h"
#ifdef CR_BUILD_ID
#error only main.c is told the identity
#endif
int answer(void) { return ANSWER; }
int unused(void) { return 1; }
"""

needs_gcc = pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
compilers = pytest.mark.parametrize("compiler", ["clang", pytest.param("gcc", marks=needs_gcc)])


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIORIG_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def tree(tmp_path):
    """A csrc with the real board and a tiny firmware."""
    root = tmp_path / "a copy"
    shutil.copytree(CSRC / "boards", root / "boards")
    for folder in ("firmware", "kernels", "include"):
        (root / folder).mkdir()
    shutil.copy(CSRC / "firmware" / "board.h", root / "firmware")
    (root / "firmware" / "main.c").write_text(MAIN)
    (root / "kernels" / "answer.c").write_text(KERNEL)
    (root / "include" / "answer.h").write_text("#define ANSWER 42\nint answer(void);\n")
    return root


@compilers
def test_an_image_knows_its_identity_and_size(tree, compiler):
    image = build(BuildOptions(compiler=compiler, flags=("-Os", '-DNOTE="a\\\\b?"'), sources=tree))
    machine = Machine(image.elf)
    identity = f"{image.build_id}|{image.compiler}\0".encode()
    assert machine.read(machine.program.address_of("identity"), len(identity)) == identity
    assert len(image.build_id) == 16
    assert compiler in image.compiler
    assert "unused" not in machine.program.symbols
    assert image.flash_bytes == sum(len(segment.content) for segment in machine.program.segments)
    assert image.ram_bytes == machine.program.address_of("free_memory_start") - 0x2000_0000
    assert 4096 + 1000 < image.ram_bytes < 4096 + 1000 + 1536


def test_the_cache_goes_by_content(tree, cache, tmp_path):
    options = BuildOptions(sources=tree)
    first = build(options)
    written = first.elf.stat().st_mtime_ns
    assert build(BuildOptions(sources=shutil.copytree(tree, tmp_path / "elsewhere"))) == first
    assert first.elf.stat().st_mtime_ns == written

    objects = set(cache.glob("objects/*.o"))
    (tree / "kernels" / "answer.c").write_text(KERNEL.replace("ANSWER", "ANSWER + 1"))
    second = build(options)
    assert len(set(cache.glob("objects/*.o")) - objects) == 2  # that file, and main.c for the new identity
    (tree / "include" / "answer.h").write_text("#define ANSWER 50\nint answer(void);\n")
    third = build(options)
    assert [Machine(image.elf).call("answer").r0 for image in (first, second, third)] == [42, 43, 51]

    others = [build(replace(options, core="m3")), build(replace(options, flags=("-O1",)))]
    assert len({image.build_id for image in (first, second, third, *others)}) == 5


def test_builds_at_once_agree(tree, cache):
    with ThreadPoolExecutor(4) as pool:
        images = set(pool.map(build, [BuildOptions(sources=tree)] * 4))
    assert [Machine(image.elf).call("answer").r0 for image in images] == [42]
    assert not list(cache.rglob(".partial-*"))


@compilers
@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        ("int answer(void) { int idle; return 1; }", r"kernels/answer\.c:1:.*idle"),
        ("int other(void) { return 1; }", "cannot link: .*answer"),
        ("char big[200000]; int answer(void) { return big[1]++; }", "cannot link: .*RAM"),
    ],
)
def test_a_failure_is_one_line_that_names_the_cause(tree, compiler, kernel, cause):
    (tree / "kernels" / "answer.c").write_text(kernel + "\n")
    with pytest.raises(BuildError, match=cause) as caught:
        build(BuildOptions(compiler=compiler, sources=tree))
    assert "\n" not in str(caught.value)


def test_what_is_missing_is_named(tree, tmp_path, monkeypatch):
    with pytest.raises(ParameterError, match="m0plus, m3, m4"):
        BuildOptions(core="m7")
    with pytest.raises(ParameterError, match="clang, gcc"):
        BuildOptions(compiler="iar")
    with pytest.raises(BuildError, match="whole copy of csrc"):
        build(BuildOptions(sources=tmp_path))
    with pytest.raises(BuildError, match=r"absent\.c"):
        build_program([tmp_path / "absent.c"])
    monkeypatch.setenv("PATH", "")
    with pytest.raises(BuildError, match="arm-none-eabi-gcc is not on the PATH"):
        build(BuildOptions(compiler="gcc", sources=tree))
    monkeypatch.setenv("CARDIORIG_CACHE", str(tree / "firmware" / "main.c"))
    with pytest.raises(BuildError, match="CARDIORIG_CACHE"):
        build(BuildOptions(sources=tree))


@pytest.mark.parametrize(
    ("compiler", "afresh"),
    [
        ("clang", False),
        pytest.param("clang", True, marks=pytest.mark.slow),
        pytest.param("gcc", True, marks=needs_gcc),
    ],
)
def test_arithmetic_helpers_are_linked_when_needed(tmp_path, monkeypatch, compiler, afresh):
    if not afresh:
        monkeypatch.undo()  # back to the usual cache, to share the helpers with the firmware's build
    source = tmp_path / "divide.c"
    source.write_text("long long divide(long long a, long long b) { return a / b * 3; }\n")
    image = build_program([source], BuildOptions("m0plus", compiler))
    call = Machine(image.elf, "m0plus").call("divide", 0, 7, 5, 0)
    assert call.r1 << 32 | call.r0 == (7 << 32) // 5 * 3
    assert image.flash_bytes < 10_000


@compilers
def test_the_memory_functions(compiler):
    """On the M0+, where an unaligned word would fault."""
    machine = Machine(build_program([], BuildOptions("m0plus", compiler)).elf, "m0plus")
    base, original = 0x2001_0000, np.arange(64, dtype=np.uint8)

    def after(function, to, *arguments):
        machine.write(base, original.tobytes())
        machine.call(function, base + to, *arguments)
        return machine.read(base, 64)

    def replaced(to, content):
        return bytes([*original[:to], *content, *original[to + len(content) :]])

    for to, start, count in [(0, 32, 0), (0, 32, 23), (1, 32, 9), (4, 35, 16)]:
        assert after("memcpy", to, base + start, count) == replaced(to, original[start : start + count])
        assert after("memset", to, 0x1AB, count) == replaced(to, [0xAB] * count)
        assert after("__aeabi_memset", to, count, 0xAB) == replaced(to, [0xAB] * count)
        assert after("__aeabi_memclr", to, count) == replaced(to, [0] * count)
    for to, start in [(3, 8), (8, 3)]:
        assert after("memmove", to, base + start, 20) == replaced(to, original[start : start + 20])
    assert [machine.call("memcmp", b"ab\xff", b"ab\x01", count).r0 for count in (2, 3)] == [0, 0xFE]
