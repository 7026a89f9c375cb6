import json
import re
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest

from fixedpoint.codecs.dct import DctCodec
from fixedpoint.stream.header import Header
from fixedpoint.stream.segment import Span
from hil.cli import main
from hil.firmware import export
from hil.installation import CSRC
from host.errors import InputError
from host.targets import ModelTarget


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy of the installed sources, to be changed as a later release would."""
    monkeypatch.setattr(export, "CSRC", shutil.copytree(CSRC, tmp_path / "csrc"))
    return export.CSRC


@pytest.mark.slow
def test_the_example_gives_the_models_bytes(library, cmake, tmp_path):
    subprocess.run([cmake(library, tmp_path / "b") / "cardiorig_example", tmp_path / "out.crg"], check=True)
    spike = np.maximum(20 - np.abs(np.arange(1000) % 400 - 200), 0) * np.array([[10], [20]])
    header = Header(DctCodec.number, DctCodec().to_bytes(), Fraction(500), 500, ("I", "II"))
    segments = [(Span(0, 500, 3), spike[:, :500]), (Span(500, 500, 3, True), spike[:, 500:])]
    assert (tmp_path / "out.crg").read_bytes() == b"".join(ModelTarget().encode(header, segments))


def test_the_zephyr_file_hands_over_the_parts_that_are_switched_on(library, cmake, tmp_path):
    """Zephyr's own commands are stand-ins here, so this checks only our side."""
    (tmp_path / "zephyr.cmake").write_text(
        "".join(
            f"function(zephyr_{name})\nforeach(x ${{ARGN}})\n"
            f'message("{name} ${{x}}")\nendforeach()\nendfunction()\n'
            for name in ("library_named", "include_directories", "library_sources")
        )
        + f'include("{library}/zephyr/CMakeLists.txt")'
    )

    def sources(*symbols):
        command = ["cmake", *(f"-DCONFIG_{symbol}=y" for symbol in symbols), "-P", tmp_path / "zephyr.cmake"]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return sorted(re.findall(r"library_sources .*/(\w+/\w+\.c)", said))

    def files(pattern):
        return [path.relative_to(library).as_posix() for path in sorted(library.glob(pattern))]

    assert sources() == []
    assert sources("CARDIORIG") == files("kernels/*.c")
    symbols = re.findall(r"^config (\w+)", (library / "zephyr/Kconfig").read_text(), flags=re.MULTILINE)
    assert sorted([*sources(*symbols), "firmware/main.c"]) == files("firmware/*.c") + files("kernels/*.c")


def test_a_later_release_adds_changes_and_removes_files(library, release):
    (release / "kernels/crc.c").rename(release / "kernels/checksum.c")
    (release / "kernels/dct.h").write_text("new")
    assert export.export_library(library).removed == ("kernels/crc.c",)
    listed = (library / "sources.cmake").read_text()
    assert "kernels/checksum.c" in listed and "kernels/crc.c" not in listed
    assert (library / "kernels/dct.h").read_text() == "new" and not (library / "kernels/crc.c").exists()


def test_an_edit_stays_and_is_named(library, capsys):
    (library / "kernels/dct.c").write_text("mine")
    readme = library / "README.md"
    readme.write_bytes(readme.read_bytes().replace(b"\n", b"\r\n"))
    for _ in range(2):
        assert main(["firmware", "export", str(library), "--json"]) == 0
        out, err = capsys.readouterr()
        assert json.loads(out)["kept"] == ["kernels/dct.c"] and "kept your edited" in err
    assert (library / "kernels/dct.c").read_text() == "mine"


def test_an_edit_that_meets_a_change_stops_all_writing_until_forced(library, release):
    (library / "kernels/dct.c").write_text("mine")
    for name in ("crc.c", "dct.c"):
        (release / "kernels" / name).write_text("new")
    with pytest.raises(InputError, match=r"your own kernels/dct\.c .*--force"):
        export.export_library(library)
    assert (library / "kernels/dct.c").read_text() == "mine" and (
        library / "kernels/crc.c"
    ).read_text() != "new"
    export.export_library(library, force=True)
    assert (library / "kernels/dct.c").read_text() == "new"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("CMakeLists.txt", "mine", "your own CMakeLists.txt"),
        ("kernels", "a file", "cannot replace"),
        (".cardiorig-export.json", "<<<<<<<", "damaged"),
        (".cardiorig-export.json", '{"../other": "0"}', "damaged"),
    ],
)
def test_a_folder_with_something_in_the_way_is_left_alone(tmp_path, capsys, name, content, cause):
    (tmp_path / name).write_text(content)
    assert main(["firmware", "export", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: content}
