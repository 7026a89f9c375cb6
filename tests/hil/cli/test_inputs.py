"""Every command opens a .crg file alike, and leaves its inputs alone."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.stream.header import read_header
from fixedpoint.stream.segment import read_segment, write_segment
from hil.cli import main

QUICK = "--target c --no-edges --random 0"
READERS = [
    "info {}",
    "encode {} out.crg --codec lossless",
    "decode {} out.npy",
    "compare {} good.crg",
    "compare good.crg {}",
    "beats {}",
    "ensemble {}",
    "vcg synth {} out.npy",
    "vcg measure {}",
    "vcg measure good.crg --overlay {}",
    "vcg fit {} xyz.hea",
    pytest.param("verify {} --channels II " + QUICK, marks=pytest.mark.slow),
    pytest.param("demo {} --channels II --target c", marks=pytest.mark.slow),
    pytest.param("cycles {} --channels II", marks=pytest.mark.slow),
]


@pytest.fixture(scope="module")
def streams(tmp_path_factory):
    """8 s in four segments. The third is damaged, or else has a right checksum and does not decode."""
    folder = tmp_path_factory.mktemp("streams")
    assert main(["synth", "ecg", f"{folder}/good.hea", "--seconds", "8"]) == 0
    assert main(["encode", f"{folder}/good.hea", f"{folder}/good.crg", "--segment", "2"]) == 0
    assert main(["vcg", "synth", f"{folder}/good.hea", f"{folder}/xyz.hea"]) == 0
    data = (folder / "good.crg").read_bytes()
    header, end = read_header(data)
    seed = int.from_bytes(data[end - 4 : end], "little")
    for _ in range(3):
        start = end
        span, pieces, end = read_segment(header, seed, data, start)
    (folder / "damaged.bin").write_bytes(data[: start + 20] + data[start + 21 :])
    invalid = write_segment(header, seed, span, [b"\xff" * len(piece) for piece in pieces])
    (folder / "invalid.crg").write_bytes(data[:start] + invalid + data[end:])
    return folder


@pytest.fixture
def run(run, streams):
    shutil.copytree(streams, ".", dirs_exist_ok=True)
    return run


@pytest.mark.parametrize("line", READERS)
@pytest.mark.parametrize("name", [pytest.param("damaged.bin", marks=pytest.mark.slow), "invalid.crg"])
def test_every_command_names_a_loss_once_and_exits_4(run, line, name):
    assert run(line.format(name), status=4).err.count("lost 4 s to 6 s") == 1


def test_a_loss_is_in_the_json_and_counts_only_in_the_time_asked_for(run):
    assert run("encode damaged.bin out.crg --json", status=4).json["losses"][0]["start_s"] == 4
    assert (
        run(f"verify damaged.bin --channels II --seconds 4.1 --codec lossless --json {QUICK}", status=4).json[
            "verdict"
        ]
        == "incomplete"
    )
    assert run("beats damaged.bin --seconds 4 --json").json["losses"] == []


@pytest.mark.parametrize("command", ["info good.crg", "beats good.crg", "vcg synth good.crg out.npy"])
@pytest.mark.parametrize(
    "option",
    ["--rate 360", "--unit uV", "--names a,b", "--binary s16le:1", "--decimal comma", "--time-column 1"],
)
def test_an_option_that_a_stream_contradicts_is_refused(run, command, option):
    error = run(f"{command} {option}", status=2).err
    assert "good.crg" in error and option.split()[0] in error


def test_options_that_agree_with_a_stream_apply(run):
    report = run(
        "info good.crg --rate 500 --unit mv --names a,b,c,d,e,f,g,h,j,k,l,m --channels c --json"
    ).json
    assert [each["name"] for each in report["channels"]] == ["c"]
    run("compare ecg.crg ecg.csv --decimal point")


def test_text_that_starts_like_a_stream_is_text(run):
    Path("a.csv").write_text("CRG\t2nd\n5\t7\n6\t8\n")
    assert run("info a.csv --rate 500 --json").json["format"] == "text"


def test_info_shows_gaps_and_how_text_was_read(run):
    rows = [f"{n / 250:.3f};{'' if n < 2 else n % 7};0.5\n" for n in range(100) if not 50 <= n < 60]
    Path("a.csv").write_text("Zeit [s];I;II\n" + "".join(rows).replace(".", ","), encoding="utf-16")
    report = run("info a.csv --json").json
    assert [report[key] for key in ("encoding", "separator", "decimal", "time_column", "rate_from")] == [
        *("UTF-16", "semicolon", "comma", "column 'Zeit [s]'", "the time column")
    ]
    assert report["missing"] == {
        "I": {"samples": 12, "seconds": 0.048, "gaps": 2, "first_gaps_s": [[0, 0.008], [0.2, 0.24]]},
        "II": {"samples": 10, "seconds": 0.04, "gaps": 1, "first_gaps_s": [[0.2, 0.24]]},
    }
    assert "0 to 0.008, 0.2 to 0.24" in run("info a.csv").out


def test_info_searches_a_long_file_on_request(run, monkeypatch):
    monkeypatch.setattr("hil.cli.info._SEARCHED_VALUES", 10)
    monkeypatch.setattr("host.recordings.recording.WINDOW_VALUES", 4)
    np.save("a.npy", [0, 1, *[np.nan] * 6, 1, 1, 1, np.nan])
    assert "give --gaps" in run("info a.npy --rate 1").out
    missing = run("info a.npy --rate 1 --gaps --json").json["missing"]
    assert missing == {"ch1": {"samples": 7, "seconds": 7, "gaps": 2, "first_gaps_s": [[2, 8], [11, 12]]}}


@pytest.mark.parametrize("link", [Path.symlink_to, pytest.param(Path.hardlink_to, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("line", "output", "victim"),
    [
        ("encode good.hea o.crg", "o.crg", "good.dat"),
        ("decode good.crg o.hea", "o.dat", "good.crg"),
        ("beats good.hea --out o.csv", "o.csv", "good.atr"),
        ("ensemble good.hea --vectors o.csv", "o.csv", "good.atr"),
        ("vcg synth good.hea o.hea", "o.dat", "good.dat"),
        ("vcg fit good.hea xyz.hea --out o.csv", "o.csv", "xyz.dat"),
        ("vcg measure good.hea --overlay xyz --decartogram o.csv", "o.csv", "xyz.dat"),
        (f"verify good.hea xyz --junit o.xml {QUICK}", "o.xml", "xyz.dat"),
        (f"verify . --journal o.db {QUICK}", "o.db", "xyz.dat"),
        ("verify --target emu:image.elf --html o.html", "o.html", "image.elf"),
        ("capture emu:image.elf o.crg --force", "o.crg", "image.elf"),
        ("demo ecg.csv --channels II --target c --budget budget.toml --out .", "ecg.crg", "budget.toml"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("compare good.hea good.crg --plot o.png", "o.png", "good.dat"),
                ("cycles --seconds 1 --budget budget.toml --plot o.png", "o.png", "budget.toml"),
                ("encode ecg.csv o.crg --target emu --wire-log wire.log", "o.crg", "wire.log"),
            ]
        ),
    ],
)
def test_no_output_replaces_an_input_under_another_name(run, link, line, output, victim):
    for name, content in (("good.atr", "\0\0"), ("image.elf", "x"), ("budget.toml", "cycles = 1e12\n")):
        Path(name).write_text(content)
    Path("wire.log").touch()
    Path(output).unlink(missing_ok=True)
    link(Path(output), victim)
    before = Path(victim).read_bytes()
    assert "its own input" in run(line, status=2).err
    assert Path(output).samefile(victim) and Path(victim).read_bytes().startswith(before)


@pytest.mark.parametrize("line", ["capture emu o.crg --force", "verify --junit o.crg"])
def test_the_wire_log_needs_a_file_of_its_own(run, line):
    run(f"{line} --wire-log o.crg", status=2)
    assert not Path("o.crg").exists()
