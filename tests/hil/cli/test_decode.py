"""Damaged and long streams through the command line."""

import os
import subprocess
import sys
import zlib
from contextlib import contextmanager
from datetime import datetime, timedelta
from fractions import Fraction
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.codecs import CODECS
from fixedpoint.stream.header import MAX_CHANNELS, MAX_SEGMENT_LENGTH, MAX_SEGMENT_SAMPLES
from fixedpoint.stream.wire import counted, varint
from hil.cli import decode, files
from host.recordings import ReadOptions, Recording, open_recording
from host.streams import StreamFile, encode
from host.streams.spool import Spool
from host.synth import synthesize_ecg
from host.targets.kernels import KernelDecoder

OUTPUTS = ("a.csv", "a.hea", "a.edf", "a.npy")
every_codec = pytest.mark.parametrize("codec", [codec.name for codec in CODECS])


@pytest.fixture
def decoded(monkeypatch):
    """The position of each segment that the C decodes."""
    positions, real = [], KernelDecoder.decode

    def counting(self, segment):
        span, samples = real(self, segment)
        positions.append(span.position)
        return span, samples

    monkeypatch.setattr(KernelDecoder, "decode", counting)
    return positions


@pytest.fixture
def shares(monkeypatch):
    """What the progress bar is told, over several windows."""
    told = []

    @contextmanager
    def bar(_):
        yield told.append

    for command in (decode, files):
        monkeypatch.setattr(command, "progress_bar", bar)
    monkeypatch.setattr("host.recordings.recording.WINDOW_VALUES", 6000)
    monkeypatch.setattr("host.recordings.text.source._BLOCK_CHARACTERS", 10_000)
    return told


@every_codec
def test_every_format_and_info_agree_on_a_damaged_file(run, codec):
    ecg = synthesize_ecg(3).select(["II", "V2"])
    values = ecg.physical()
    values[:, 1000:1250] = np.nan
    np.save("in.npy", values.T)
    run(f"encode in.npy a.crg --rate 500 --unit mV --segment 0.5 --codec {codec}")
    stream, content = StreamFile("a.crg"), Path("a.crg").read_bytes()
    expected, rate_hz = stream.recording.physical(), stream.recording.rate_hz
    parts = [content[each.offset : each.offset + each.size] for each in stream.entries]
    header = content[: stream.entries[0].offset]
    Path("a.crg").write_bytes(b"".join([header, parts[0], parts[1][:-1], parts[3], parts[2], *parts[4:]]))
    expected[:, int(rate_hz / 2) : int(rate_hz)] = np.nan
    losses = run("info a.crg --json", status=4).json["losses"]
    assert [(each["start_s"], each["stop_s"]) for each in losses] == [
        (0.5, 1),
        (1, 1),
        (1.5, 1.5),
    ]  # lost, moved, unread
    for name in OUTPUTS:
        assert run(f"decode a.crg {name} --json", status=4).json["losses"] == losses
        written = open_recording(name, ReadOptions(rate_hz=rate_hz)).physical()
        np.testing.assert_allclose(written, expected, atol=abs(stream.recording.channels[0].scale))


@pytest.mark.parametrize("output", [*OUTPUTS, "a.npy --codes"])
def test_each_segment_that_is_needed_is_decoded_once_under_one_bar(run, decoded, shares, output):
    before = set(Path().iterdir())
    run(f"decode ecg.crg {output}")
    assert decoded == [0, 250, 500, 750]
    assert shares == sorted(shares) and shares[0] < 0.9 and shares[-1] == pytest.approx(1)
    assert {path.stem for path in set(Path().iterdir()) - before} == {"a"}
    run(f"decode ecg.crg {output} --start 0.9 --end 1.5")
    assert decoded[4:] == [250, 500]


def test_the_bar_of_encode_covers_parsing_and_surveys_and_never_goes_back(run, shares):
    run("encode ecg.csv a.crg --segment 0.5")
    assert shares == sorted(shares) and shares[0] < 0.25 and shares[-1] == 1
    assert np.diff(shares).max() < 0.2


def test_a_spool_on_a_full_disk_gives_up_its_room():
    class Small(BytesIO):
        def write(self, data):
            return super().write(data[: 12 - self.tell()])

    spool, samples = Spool(file := Small(), 2), np.array([[1, -2], [3, -32768]])
    spool.put(0, samples)
    assert np.array_equal(spool.get(0, (2, 2)), samples)
    spool.put(1, samples)
    assert (spool.get(0, (2, 2)), spool.get(1, (2, 2)), file.getvalue()) == (None, None, b"")


def test_an_excerpt_stands_at_its_own_time_in_every_format(run):
    start = datetime(2024, 12, 31, 23, 59, 59)
    encode(Recording.from_array(np.arange(1500) % 99, 500, ["x"], start=start), "a.crg")
    expected = StreamFile("a.crg").recording.physical(626, 1000)
    for name in OUTPUTS[:3]:
        run(f"decode a.crg {name} --start 1.251 --end 2")
        written = open_recording(name)
        np.testing.assert_allclose(written.physical(), expected, atol=1e-2)
        assert written.rate_hz == 500
        assert written.start == (None if name == "a.csv" else start + timedelta(seconds=1.252))
    times = np.loadtxt("a.csv", delimiter=",", skiprows=1)[:, 0]
    assert np.array_equal(times, np.arange(626, 1000) / 500)


def test_an_upsampled_excerpt_stands_at_its_own_time(run):
    run("encode ecg.csv a.crg --codec keypoints --channels II")
    run("decode a.crg a.csv --start 1 --end 1.01 --upsample 2")
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1)[:, 0].tolist() == [1, 1.0025, 1.005, 1.0075]
    assert open_recording("a.csv").rate_hz == Fraction(400)


@pytest.mark.parametrize(
    ("channels", "rate_hz", "length", "limit"),
    [
        (33, 500, 9, "32"),
        (1, 100_001, 9, "100000"),
        (1, 500, 2**20 + 1, "1048576"),
        (32, 500, 2**17 + 1, "131072"),
    ],
)
def test_one_over_a_limit_is_refused_in_a_header_and_in_encode(run, channels, rate_hz, length, limit):
    body = (
        b"\x04\0"
        + varint(2 * rate_hz)
        + varint(length)
        + bytes([0, 11, 0, channels])
        + bytes((channels + 1) // 2)
    )
    start = b"CRG\x01" + counted(body)
    Path("a.crg").write_bytes(start + zlib.crc32(start).to_bytes(4, "little"))
    assert limit in run("decode a.crg a.csv", status=2).err
    Path("a.bin").write_bytes(bytes(200 * channels))
    options = f"--codes --binary s16le:{channels} --rate {rate_hz} --segment {length / rate_hz}"
    assert limit in run(f"encode a.bin b.crg {options}", status=2).err


def test_a_lack_of_memory_is_one_line(run, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(KernelDecoder, "decode", exhausted)
    assert run("decode ecg.crg a.csv", status=2).err.startswith("error: out of memory;")
    assert not Path("a.csv").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@every_codec
@pytest.mark.parametrize("channels", [MAX_CHANNELS, MAX_SEGMENT_SAMPLES // MAX_SEGMENT_LENGTH])
def test_the_largest_segment_needs_under_1_gb(tmp_path, codec, channels):
    length = MAX_SEGMENT_SAMPLES // channels
    np.resize(synthesize_ecg(60).read() // 5, (channels, length)).T.astype("<i2").tofile(tmp_path / "a.bin")
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")}
    environment["PYTHONPATH"] = str(Path(__file__).parents[3])
    options = f"--codes --binary s16le:{channels} --rate 500 --segment {length / 500} --codec {codec}"
    for line in (f"encode a.bin a.crg {options}", "decode a.crg a.hea"):
        capped = ["sh", "-c", f'ulimit -v {10**9 // 1024} && exec "$0" -m hil.cli {line}', sys.executable]
        subprocess.run(capped, cwd=tmp_path, env=environment, check=True)
    assert open_recording(tmp_path / "a.hea").length == length
