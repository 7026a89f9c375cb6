import json
import shutil
import subprocess
from pathlib import Path

import pytest

from hil.cli import main
from hil.firmware import build_program
from hil.firmware.formats import Contents

CSRC = Path(__file__).parents[3] / "csrc"
needs_gcc = pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def objcopy(elf, kind):
    subprocess.run(["arm-none-eabi-objcopy", "-O", kind, elf, "copied"], check=True)
    return Path("copied").read_bytes()


@needs_gcc
@pytest.mark.parametrize("options", [[], ["--out", "image"]])
def test_bin_and_hex_are_objcopys(capsys, options):
    assert main(["firmware", "build", "--json", *options]) == 0
    report = json.loads(capsys.readouterr().out)
    assert Path(report["bin"]).read_bytes() == objcopy(report["elf"], "binary")
    assert Path(report["hex"]).read_bytes() == objcopy(report["elf"], "ihex")


@needs_gcc
def test_gaps_pages_and_initialised_data_are_as_objcopy_has_them(tmp_path):
    source = tmp_path / "big.c"
    source.write_text(
        "__attribute__((aligned(4096))) const char table[70001] = {1, [70000] = 2};\n"
        "volatile int index = 7;\nint main(void) { return table[index]; }\n"
    )
    elf = build_program([source], on_board=True).elf
    contents = Contents.from_elf(elf)
    assert (contents.binary(), contents.intel_hex()) == (objcopy(elf, "binary"), objcopy(elf, "ihex"))


@needs_gcc
@pytest.mark.slow
def test_a_build_by_plain_gcc_runs_on_the_emulator(capsys):
    board = CSRC / "boards/nucleo_f411re"
    folders = (CSRC / "kernels", CSRC / "firmware", CSRC / "boards", board)
    command = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-Og", "-ffreestanding", "-nostdlib"]
    command += [f"-I{CSRC}/include", f"-I{CSRC}/firmware", "-T", board / "link.ld", "-o", "mine.elf"]
    subprocess.run([*command, *(path for each in folders for path in each.glob("*.c")), "-lgcc"], check=True)
    assert main(["synth", "ecg", "ecg.csv", "--seconds", "1"]) == 0
    assert main(["encode", "ecg.csv", "c.crg"]) == 0
    assert main(["encode", "ecg.csv", "mine.crg", "--target", "emu:mine.elf"]) == 0
    assert Path("mine.crg").read_bytes() == Path("c.crg").read_bytes()
    capsys.readouterr()
    assert main(["cycles", "ecg.csv", "--target", "emu:mine.elf", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["target"]["build"] == "unknown"


@pytest.mark.parametrize("kind", ["emu", "qemu"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.elf", "cannot read absent.elf"),
        ("text.elf", "not a sound ELF file"),
        ("image.hex", "give the ELF file that it was made from"),
        ("library.elf", "no vector table"),
        ("library.elf --firmware text.elf", "leave out --firmware"),
    ],
)
def test_a_wrong_image_is_refused(capsys, kind, name, cause):
    Path("text.elf").write_text("no image")
    Path("image.hex").write_text(":00000001FF\n")
    shutil.copy(build_program([]).elf, "library.elf")
    assert main(f"verify --target {kind}:{name}".split()) == 2
    assert cause in capsys.readouterr().err
