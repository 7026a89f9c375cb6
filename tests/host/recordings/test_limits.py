"""A file that claims too much is refused, and none takes more than a gigabyte."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import zlib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import wfdb

from host.errors import InputError
from host.recordings import ReadOptions, Recording, open_recording
from host.resampling import resample

SIGNAL = "a.dat 16 200/mV\n"
HUGE = 10**15 - 1
FAST_JUMP = "t [s],a\n" + "".join(f"{n / 1e5 + 6e5 * (n > 50):.5f},1\n" for n in range(99))
CLAIMS = {
    "gap.hea": (f"gap/2 1 500\npart 100\n~ {HUGE}\n", "more than a week"),
    "short.hea": (f"short/1 1 500\nopen {HUGE}\n", "more than a week"),
    "segments.hea": ("segments/60000 1 500\n" + "part 100\n" * 60000, "60000 segments"),
    "signals.hea": ("signals/600 1024 500\n" + "part 100\n" * 600, "600 segments"),
    "self.hea": ("self/1 1 500 10\nself 10\n", "disagrees"),
    "skew.hea": (f"skew 1 500 100\na.dat 16:{HUGE} 200\n", "past the end"),
    "frame.hea": ("frame 99 1\n" + "a.dat 16x65536 200\n" * 99, "values a frame"),
    "header.npy": (b"\x93NUMPY\2\0\xff\xff\xff\xff{}", "header is damaged"),
    "jump.csv": (FAST_JUMP, "1,073,741,824 samples"),
    "rows.csv.gz": (gzip.compress(b"1\n" * 500_000) * 10, "200 times its size"),
    "rows.csv.bz2": (bz2.compress(b"1,2\n" * 5000) * 500, "200 times its size"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.dat").write_bytes(bytes(200))
    Path("part.hea").write_text("part 1 500 100\n" + SIGNAL)
    Path("open.hea").write_text("open 1 500\n" + SIGNAL)


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_is_refused_on_opening(name):
    content, cause = CLAIMS[name]
    write(name, content)
    with pytest.raises(InputError, match=cause):
        open_recording(name)


def test_a_flac_record_is_as_long_as_its_data():
    codes = np.arange(100)[:, None]
    wfdb.wrsamp("f", 500, ["mV"], ["I"], d_signal=codes, fmt=["516"], adc_gain=[200], baseline=[0])
    write("f.hea", Path("f.hea").read_text().replace(" 500 100", f" 500 {HUGE}"))
    recording = open_recording("f.hea")
    assert recording.length == 100 and "read what is there" in recording.notes[0]
    np.testing.assert_array_equal(recording.read(), codes.T)


def test_reading_in_pieces_changes_nothing(monkeypatch):
    values = np.random.default_rng(0).normal(size=(4, 3000))
    values[:, 1000:1100] = np.nan
    source = Recording.from_array(values, 2000, list("abcd"))
    whole = resample(source.select(["b"]), Fraction(500)).read()
    monkeypatch.setattr("host.recordings.recording._PIECE_VALUES", 400)
    np.testing.assert_array_equal(resample(source.select(["b"]), Fraction(500)).read(), whole)


def test_too_many_channels_for_a_steep_resampling_are_refused():
    write("wide.bin", bytes(2048))
    wide = open_recording("wide.bin", ReadOptions(binary="s16le:1024", rate_hz=Fraction(10**6)))
    with pytest.raises(InputError, match="--channels"):
        resample(wide, Fraction(500))


def xz_with_a_huge_dictionary():
    data = bytearray(lzma.compress(b"1\n2\n" * 100))
    data[16] = 40
    data[20:24] = zlib.crc32(data[12:20]).to_bytes(4, "little")
    return bytes(data)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
@pytest.mark.parametrize(
    ("name", "make", "options", "status"),
    [
        ("a.csv.xz", xz_with_a_huge_dictionary, "--rate 500", 2),
        ("a.csv", lambda: "a,b\n" + "1,2\n" * 3000 + "12," * 10**7 + "\n1,2\n1,2\n", "--rate 500", 2),
        ("a.csv", lambda: "ab," * 10**7 + "\n" + "1,2\n" * 300, "--rate 500", 2),
        ("a.csv", lambda: "1\n2\n", "--rate 1e999999999", 2),
        ("w.hea", lambda: "w 2 1\nbig.dat 16x60000 200\nbig.dat 16 200\n", "--channels ch2 --codes", 0),
        ("w.hea", lambda: "w 1 1000000 20000000\nbig.dat 16 200/mV\n", "--segment 20", 0),
        ("a.bin", None, "--binary s16le:1024 --rate 500 --channels ch1", 0),
    ],
)
def test_the_command_stays_within_a_gigabyte(name, make, options, status):
    if make:
        write(name, make())
    with Path("big.dat" if make else name).open("wb") as sparse:
        sparse.truncate(1_100_000_000 if "--codes" in options else 300_000_000)
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30));"
        "from hil.cli import main; sys.exit(main())"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "encode",
        name,
        "out.crg",
        "--codec",
        "lossless",
        *options.split(),
    ]
    settings = {"PYTHONPATH": str(Path(__file__).parents[3]), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | settings, check=False)
    assert done.returncode == status, done.stderr
