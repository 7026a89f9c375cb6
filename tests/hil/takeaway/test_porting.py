"""The steps of docs/porting.md, taken from the page itself."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile

from hil.cli import main
from hil.targets import open_target
from hil.verify import built_in_cases, recording_case, verify
from host.synth import synthesize_ecg

PAGE = (Path(__file__).parents[3] / "docs/porting.md").read_text(encoding="utf-8")
OWN_DCT = Path(__file__).with_name("own_dct.c").read_text()


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Take the steps up to the first `verify`, and return the image that it is given."""
    monkeypatch.chdir(tmp_path)
    steps = re.search(r"## Your own DCT.*?```sh\n(.*?)```", PAGE, flags=re.DOTALL)[1].splitlines()

    def follow(source):
        assert main(["firmware", "export", "cardiorig"]) == 0
        Path("cardiorig/kernels/dct.c").write_text(source)
        for _, *words in map(shlex.split, steps):
            if words[0] == "verify":
                return Path(words[words.index("--firmware") + 1])
            assert main(words) == 0
        raise AssertionError("the page does not verify")

    return follow


def mismatch_of(elf, edges):
    cases = [case for case in built_in_cases(count=0) if case.calls and case.calls[0].stage.name == "dct"]
    with open_target("emu", firmware=elf, timeout_s=120) as target:
        return verify(target, [*cases * edges, recording_case(synthesize_ecg(0.25))]).mismatch


def test_another_implementation_of_the_dct_verifies(follow):
    elf = follow(OWN_DCT)
    with elf.open("rb") as file:
        assert ELFFile(file).get_section_by_name(".symtab").get_symbol_by_name("lee")
    assert mismatch_of(elf, edges=True) is None


def test_wrong_sums_under_right_coefficients_show_in_rate(follow):
    spoilt = OWN_DCT.replace(
        "/* `sums` is a result too. */", "for (size_t i = 0; i < shape.height * width; i++) sums[i] *= 4;"
    )
    assert mismatch_of(follow(spoilt), edges=False).stage == "rate"


@pytest.mark.slow
def test_a_cross_built_project_with_its_own_board_verifies(library, cmake, tmp_path):
    if not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("arm-none-eabi-gcc is not installed")
    project = tmp_path / "project"
    shutil.copytree(library / "boards/nucleo_f411re", project / "board")
    shutil.copy(library / "boards/memory.c", project / "board")
    library.rename(project / "cardiorig")
    (project / "CMakeLists.txt").write_text(re.search(r"```cmake\n(.*?)```", PAGE, flags=re.DOTALL)[1])
    (project / "m4.cmake").write_text(
        "set(CMAKE_SYSTEM_NAME Generic)\n"
        "set(CMAKE_C_COMPILER arm-none-eabi-gcc)\n"
        "set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)\n"
        'set(CMAKE_EXE_LINKER_FLAGS_INIT "-nostdlib -Wl,--entry=reset_handler")\n'
        'set(CMAKE_C_STANDARD_LIBRARIES "-lgcc")\n'
    )
    flags = "-mcpu=cortex-m4 -mthumb -ffreestanding -Og -Wno-pedantic"
    elf = (
        cmake(project, tmp_path / "b", f"-DCMAKE_TOOLCHAIN_FILE={project}/m4.cmake", flags=flags) / "rig.elf"
    )
    with open_target("emu", firmware=elf, timeout_s=120) as target:
        verdict = verify(target, [recording_case(synthesize_ecg(0.25))])
    assert verdict.mismatch is None and verdict.stages["stream"].calls == 2
    assert verdict.identity.build == "rev-a"
