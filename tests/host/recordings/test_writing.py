"""What we write comes back through our reader, and through other people's."""

import csv
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from host.errors import InputError
from host.recordings import Channel, ReadOptions, Recording, open_recording, write_recording

CHANNELS = (Channel("I", "mV", 0.005, 0, 12), Channel("MLII", "uV", 2.5, 1024, 12), Channel("PLETH"))
START = datetime(2024, 2, 29, 23, 59, 58)
SUFFIXES = (".csv", ".hea", ".edf", ".npy")


def example(length=1000, rate_hz=500, gaps=False, start=START):
    codes = np.random.default_rng(length).integers(-2048, 2048, (3, length)).astype(float)
    if gaps:
        codes[:, length // 3 : length // 2] = codes[1, :2] = codes[2, -1] = np.nan
    return Recording.from_array(codes, rate_hz, CHANNELS, start=start)


def round_trip(path, recording, **options):
    write_recording(path, recording, **options)
    return open_recording(path, ReadOptions(rate_hz=recording.rate_hz if path.suffix == ".npy" else None))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("length", "rate_hz"),
    [(1, 500), (2, 360), (65, 360), (1009, 500), (777, 256), (300, Fraction(1000, 3)), (50, Fraction(1, 2))],
)
def test_round_trip(tmp_path, suffix, gaps, length, rate_hz):
    original = example(length, rate_hz, gaps)
    back = round_trip(tmp_path / f"r{suffix}", original)
    np.testing.assert_allclose(back.physical(), original.physical(), rtol=1e-13)
    assert back.rate_hz == rate_hz
    if suffix != ".npy":
        assert [(each.name, each.unit) for each in back.channels] == [
            (each.name, each.unit) for each in CHANNELS
        ]
    if suffix in (".hea", ".edf"):
        assert back.start == START
        np.testing.assert_array_equal(back.read(), original.read())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_codes_and_gaps_survive_across_windows(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("host.recordings.recording.WINDOW_VALUES", 300)
    original = example(1801, 360, gaps=True)
    np.testing.assert_array_equal(
        round_trip(tmp_path / f"r{suffix}", original, codes=True).read(), original.read()
    )


def test_the_wfdb_package_reads_ours(tmp_path):
    original = example(1009, 360, gaps=True, start=START.replace(microsecond=250000))
    assert write_recording(tmp_path / "r.hea", original) == ()
    theirs = wfdb.rdrecord(str(tmp_path / "r"))
    assert (theirs.sig_name, theirs.units) == (["I", "MLII", "PLETH"], ["mV", "uV", "NU"])
    assert (theirs.fs, theirs.base_datetime, theirs.adc_gain) == (360, original.start, [200, 0.4, 1])
    np.testing.assert_allclose(theirs.p_signal.T, original.physical())
    codes = wfdb.rdrecord(str(tmp_path / "r"), physical=False).d_signal
    assert not ((codes.sum(axis=0) - theirs.checksum) % 65536).any()


@pytest.mark.parametrize("values", [[-32768, 32767], [0, 262143], [-(2**23), 5], [0.123456, -1.5]])
def test_wfdb_widens_rather_than_lose_a_value(tmp_path, values):
    write_recording(tmp_path / "r.hea", Recording.from_array([values], 500, ["x"]))
    assert wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 0].tolist() == values


@pytest.mark.parametrize(
    ("length", "rate_hz"),
    [
        (5000, 500),
        (1009, 500),
        (1, 200),
        (909, 360),
        (64, 360),
        (65, 360),
        (21601, 360),
        (997, 256),
        (63, Fraction(1000, 3)),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_pyedflib_reads_ours(tmp_path, length, rate_hz, gaps):
    original = example(length, rate_hz, gaps)
    write_recording(tmp_path / "r.edf", original)
    with pyedflib.EdfReader(str(tmp_path / "r.edf")) as theirs:
        assert theirs.getSignalLabels() == ["I", "MLII", "PLETH"]
        assert [theirs.getPhysicalDimension(row) for row in range(3)] == ["mV", "uV", ""]
        assert theirs.getSampleFrequencies() == pytest.approx([float(rate_hz)] * 3)
        assert theirs.getStartdatetime() == START
        values = np.array([theirs.readSignal(row) for row in range(3)])
        assert ("Missing samples" in " ".join(theirs.readAnnotations()[2])) == gaps
    np.testing.assert_allclose(values, np.nan_to_num(original.physical()), atol=1e-9)


def test_edf_rounds_the_rate_to_keep_the_length_and_we_read_back_both(tmp_path):
    (note,) = write_recording(tmp_path / "r.edf", example(1000, 360))
    theirs, ours = edfio.read_edf(tmp_path / "r.edf").signals[0], open_recording(tmp_path / "r.edf")
    assert (len(theirs.data), ours.length, ours.rate_hz) == (1000, 1000, 360)
    assert theirs.sampling_frequency == pytest.approx(360, rel=1e-7) and "ppm off" in note


def test_edf_pads_a_length_that_no_record_divides(tmp_path, monkeypatch):
    monkeypatch.setattr("host.recordings.edf.writer._LARGE_RECORD_BYTES", 0)
    notes = write_recording(tmp_path / "r.edf", example(20011, 360, start=START.replace(microsecond=125000)))
    assert "filled up with 5 samples" in notes[0]
    theirs, ours = edfio.read_edf(tmp_path / "r.edf"), open_recording(tmp_path / "r.edf")
    assert theirs.annotations[0].onset == pytest.approx(20011 / 360)
    assert (ours.length, ours.start.microsecond, theirs.starttime.microsecond) == (20011, 125000, 125000)


@pytest.mark.parametrize(
    "channel",
    [Channel("x", "V", 1e-6), Channel("x", "mV", 1 / 7247, 6), Channel("x", "uV", -2.755718, -0.5)],
)
@pytest.mark.parametrize("codes", [[-3000, 0, 3000], [7, 7], [0, 4095]])
def test_edf_keeps_an_awkward_calibration(tmp_path, channel, codes):
    original = Recording.from_array([codes], 500, [channel])
    back = round_trip(tmp_path / "r.edf", original)
    assert back.read().tolist() == [codes]
    np.testing.assert_allclose(back.physical(), original.physical(), atol=abs(channel.scale) / 100)


@pytest.mark.parametrize("codes", [[-32768, 32767], [0, 65535], [200000, 200100], [32767], [-32768]])
def test_edf_uses_all_16_bits(tmp_path, codes):
    assert round_trip(tmp_path / "r.edf", Recording.from_array([codes], 500, ["x"])).physical().tolist() == [
        codes
    ]


@pytest.mark.parametrize(("size", "offset"), [(1, 0), (0.001, 0), (3000, -1e4), (50, 250000)])
def test_edf_spreads_fractions_over_16_bits(tmp_path, size, offset):
    values = offset + size * np.sin(np.arange(500.0))
    back = round_trip(tmp_path / "r.edf", Recording.from_array(values, 500, ["x"]))
    assert np.abs(back.physical()[0] - values).max() < 1.05 * size / 65535


def test_csv_as_text(tmp_path):
    recording = Recording.from_array(
        [[29, np.nan], [-1, 0]], 500, [Channel(name, "mV", 0.005) for name in "ab"]
    )
    write_recording(tmp_path / "r.csv", recording)
    assert (tmp_path / "r.csv").read_text() == "time [s] (values in mV),a,b\n0.000,0.145,-0.005\n0.002,,0\n"
    write_recording(tmp_path / "r.csv", recording, codes=True)
    assert (tmp_path / "r.csv").read_text() == "time [s] (codes),a,b\n0.000,29,-1\n0.002,,0\n"


WORDS = [
    "=1+1",
    "-aVR",
    "@x",
    "'=x",
    "'q'",
    "time",
    "counter",
    "ii",
    "x (mV)",
    "1",
    "2.5",
    "#",
    "fs=9",
    "é",
    "nan",
]


@given(
    st.lists(
        st.sampled_from(WORDS) | st.text("ab1 ,;\"'=|:#\t", min_size=1).map(str.strip).filter(bool),
        min_size=1,
        max_size=4,
        unique=True,
    ),
    st.integers(1, 12),
)
def test_csv_names_stay_text_and_come_back(tmp_path_factory, names, length):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    original = Recording.from_array(np.tile(np.arange(length), (len(names), 1)), 500, names)
    back = round_trip(path, original)
    assert (back.names, back.read().tolist()) == (tuple(names), original.read().tolist())
    with path.open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith(tuple("=+-@")) for cell in next(csv.reader(file)))


def test_npy_is_samples_by_channels(tmp_path):
    for codes, gaps, kind in [(False, False, "f"), (True, False, "i"), (True, True, "f")]:
        original = example(gaps=gaps)
        write_recording(tmp_path / "r.npy", original, codes=codes)
        array = np.load(tmp_path / "r.npy")
        assert array.dtype.kind == kind
        np.testing.assert_array_equal(array.T, original.read() if codes else original.physical())


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("r.wav", [1], "end it in .csv"),
        ("my record.hea", [1], "no WFDB name"),
        ("r.edf", [0, 262143], "16 bits"),
        ("r.csv", [0.5], "not whole numbers"),
        ("r.npy", [0.5], "not whole numbers"),
        ("r.hea", [np.inf], "infinite"),
        ("r.csv", [], "no samples"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, name, values, cause):
    with pytest.raises(InputError, match=cause):
        write_recording(tmp_path / name, Recording.from_array([values], 500, ["x"]), codes=True)
    assert not list(tmp_path.iterdir())


def test_a_data_file_never_replaces_an_input(tmp_path):
    (tmp_path / "r.dat").write_bytes(b"dump")
    with pytest.raises(InputError, match="its own input"):
        write_recording(tmp_path / "r.hea", replace(example(), files=(tmp_path / "r.dat",)))
    assert (tmp_path / "r.dat").read_bytes() == b"dump"
