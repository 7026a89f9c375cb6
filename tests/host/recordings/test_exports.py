"""Text as particular programs and habits write it."""

from fractions import Fraction

import numpy as np
import pytest

from host.errors import InputError
from host.recordings import ReadOptions, open_recording
from host.recordings.names import normal_name

COUNT = 80
ONE = np.round(0.8 * np.sin(np.arange(COUNT) / 3 + 1), 3)
TWO = np.round(0.5 * np.cos(np.arange(COUNT) / 4) - 0.1, 3)
RED, IR = (np.rint(512 + 100 * each).astype(int) for each in (ONE, TWO))
RATE = {"rate_hz": Fraction(250)}


def rows(pattern, numbers=range(COUNT)):
    """A line a sample at 250 Hz."""
    return "".join(
        pattern.format(n=n, row=n + 1, s=n / 250, ms=4 * n, h=n / 9e5, a=ONE[n], b=TWO[n], c=RED[n], d=IR[n])
        + "\n"
        for n in numbers
    )


PAIRS, TIMED = rows("{a},{b}"), rows("{s},{a},{b}")
LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t80\t80\t\n"
    "Y_Unit_Label\tmV\tmV\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.004000\t0.004000\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tI\tII\tComment\n"
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_recording(tmp_path / "log.txt", ReadOptions(**options))

    return read


LEADS_IN_MV = {
    "padded by a spreadsheet": "Sample rate,250,Hz,,\n,,,,\nI,II,,,\nmV,mV,,,\n" + rows("{a},{b},,,"),
    "line breaks in headings": '"Time\n(s)","I\n(mV)","II\n(mV)"\n' + TIMED,
    "a comma before the unit": "Time, s;I, mV;II, mV\n" + TIMED.replace(",", ";"),
    "units above the names": "s,mV,mV\nt,I,II\n" + TIMED,
    "a row of types": "t,I_mV,II_mV\nfloat,float,float\n" + TIMED,
    "labview": LABVIEW + rows("{s:.6f}\t{a:.6f}\t{b:.6f}"),
    "labview without times": LABVIEW + rows("\t{a:.6f}\t{b:.6f}"),
    "remarks in some rows": "t,I_mV,II_mV,event\n" + TIMED.replace("\n", ",start\n", 1),
    "row numbers of R": '# fs=250\n"I (mV)" "II (mV)"\n' + rows('"{row}" {a} {b}'),
    "no heading for the time": "I (mV),II (mV)\n" + TIMED,
    "a unit for all, and an odd time heading": "# fs=250\n# unit: mV\nx,I,II\n" + TIMED,
    "two indices of pandas": "# fs=250\n,Unnamed: 0,I_mV,II_mV\n" + rows("{n},{n},{a},{b}"),
    "durations of pandas": ",I_mV,II_mV\n" + rows("0 days 00:00:{s:09.6f},{a},{b}"),
    "durations of matlab": "Time,I_mV,II_mV\n" + rows("{s} sec,{a},{b}"),
    "a colon before the milliseconds": "Time,I_mV,II_mV\n" + rows("10:11:12:{ms:03},{a},{b}"),
    "hours": "Time (h),I_mV,II_mV\n" + rows("{h:.14f},{a},{b}"),
    "settings in columns": "Date,t,I_mV,II_mV,fs\n" + rows("20240305,{s},{a},{b},250"),
    "the rate below the rows": "I_mV,II_mV\n" + PAIRS + "# fs=250\n",
    "the rate of another sensor": "# ACC sample rate: 25 Hz\n# ECG sample rate: 250 Hz\nI_mV,II_mV\n" + PAIRS,
    "another frequency": "# Frequency: 10 Hz\nt,I_mV,II_mV\n" + TIMED,
}


@pytest.mark.parametrize("form", LEADS_IN_MV)
def test_an_export_reads_as_its_clean_form(read, form):
    recording = read(LEADS_IN_MV[form])
    assert recording.rate_hz == 250
    assert [(each.name, each.unit) for each in recording.channels] == [("I", "mV"), ("II", "mV")]
    np.testing.assert_array_equal(recording.read(), [ONE, TWO])


LOGS = {
    "rtt viewer": rows("00> {c},{d}"),
    "old tera term": rows("[Tue Mar 05 14:02:11.{ms:03} 2024] {c} {d}"),
    "values in brackets": rows(" R[{c}] IR[{d}]"),
    "tuples": rows("({c}, {d})"),
    "putty": "=~=~= PuTTY log 2024.03.05 10:11:12 =~=~=\n" + rows("{c},{d}") + "51",
    "cut and double spaced": f"{RED[0] % 10},{IR[0]}\n\n" + rows("{c},{d}\n"),
    "cut before the point": f".0,{IR[0]}\n" + rows("{c}.0,{d}"),
}


@pytest.mark.parametrize("form", LOGS)
def test_a_log_of_two_channels(read, form):
    np.testing.assert_array_equal(read(LOGS[form], **RATE).read(), [RED, IR])


@pytest.mark.parametrize(
    ("line", "rate_hz", "noted"),
    [
        ("# sample rate: 1'000 Hz", 1000, False),
        ("# sample rate: 1 000 Hz", 1000, False),
        ("# fs = 1000/3 Hz", Fraction(1000, 3), False),
        ("# sample period: 2000 µs", 500, False),
        ("# samples per second: 500", 500, False),
        ("# ECG at 500 Hz, 12 bit", 500, True),
        ("# dt = 2 ms", 500, True),
        ("# FS=4095", 4095, True),
        ("# fs: 1000 Hz\n# decimation: 2", 1000, True),
    ],
)
def test_a_rate_that_is_not_sure_is_noted_and_gives_way(read, line, rate_hz, noted):
    recording = read(text := f"{line}\nI,II\n{PAIRS}")
    assert (recording.rate_hz, any("--rate" in note for note in recording.notes)) == (rate_hz, noted)
    if noted:
        assert read(text, **RATE).rate_hz == 250


@pytest.mark.parametrize(
    "line", ["# Frequency: 50 Hz", "# filter: lowpass, freq=400", "Rate,72", "# oversampling rate: 128"]
)
def test_another_frequency_is_no_sampling_rate(read, line):
    with pytest.raises(InputError, match="no sampling rate"):
        read(f"{line}\nI,II\n{PAIRS}")


def test_rate_settles_two_stated_rates(read):
    text = "# original fs: 1000 Hz, resampled to 250 Hz\n" + PAIRS
    with pytest.raises(InputError, match=r"both 250 Hz and 1000 Hz.*--rate"):
        read(text)
    assert read(text, **RATE).rate_hz == 250


@pytest.mark.parametrize(
    ("above", "unit"),
    [
        ("I,II\nV,V", "V"),
        ("I (\xe6V),II (\xe6V)", "uV"),
        ("# unit: mV x 1000\nI,II", ""),
        ("# gain unit: mV\nI,II", ""),
        ("# units:\tmV\tuV\nI,II", ""),
        ("# unit: mV\nI (raw),II (raw)", ""),
        ("I x10 mV,II 0.1 mV", ""),
    ],
)
def test_only_a_plain_unit_of_the_samples_is_taken(read, above, unit):
    assert {each.unit for each in read(f"{above}\n{PAIRS}", **RATE).channels} == {unit}


REFUSED = {
    "long form": ("time,lead,value\n" + rows("{s},I,{a}\n{s},II,{b}"), "column of its own"),
    "long form by number": ("channel,value\n" + rows("1,{a}\n2,{b}"), "column of its own"),
    "tags in turn": (rows("I,{a}\nII,{b}"), "column of its own"),
    "labels in turn": (rows(">red:{c}\n>ir:{d}"), "one line"),
    "wrapped": ("".join(",".join(map(str, line)) + "\n" for line in RED.reshape(-1, 5)), "--names"),
    "commas for both": (rows("{a:.3f},{b:.3f}").replace(".", ","), "semicolons"),
    "thousands in one column": ("a\tb\n" + "998\t5\n1.002\t6\n" * 9, "--decimal"),
    "a setting above decimal commas": ("Einheit,µV\n" + rows("{c},0{n:02}"), "--decimal"),
    "hexadecimal signal": ("ecg,b\n" + rows("A{c:X},{d}"), "column 'ecg'"),
    "a value inside text": (rows("ecg> {c},{d}"), "line 1"),
    "newest first": ("t,I,II\n" + rows("{s},{a},{b}", range(COUNT)[::-1]), "goes back"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_table_that_would_be_misread_is_refused(read, form):
    content, cause = REFUSED[form]
    with pytest.raises(InputError, match=cause):
        read(content, **RATE)


def test_a_change_of_rate_among_the_rows_is_refused(read):
    with pytest.raises(InputError, match="split the file"):
        read(f"# fs=250\n{PAIRS}# fs=500\n{PAIRS}")


def test_a_counter_shows_the_loss_that_a_coarse_clock_hides(read):
    kept = [n for n in range(1000) if not 300 <= n < 305]
    text = "time,n,I\n" + "".join(f"10:00:{n // 250:02},{n},{n % 7}\n" for n in kept)
    assert np.flatnonzero(np.isnan(read(text, **RATE).read()[0])).tolist() == list(range(300, 305))
    with pytest.raises(InputError, match="--rate"):
        read(text)


def test_a_lead_that_is_off_is_a_gap(read):
    np.testing.assert_array_equal(read("5\n6\n!\n!\n7\n8\n", **RATE).read(), [[5, 6, np.nan, np.nan, 7, 8]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("80\n" + rows("{a}"), "line 1 lies far"),
        (rows("{a},{b},{ms}"), "--time-column 3"),
        ("I,II\n" + rows("{a},{b},{a}"), "the last column has none"),
        ("I,II\n" + PAIRS + ",\n,\n", "2 empty rows at the end"),
    ],
)
def test_what_may_be_misread_is_noted(read, content, words):
    assert any(words in note for note in read(content, **RATE).notes)


def test_a_lead_keeps_its_sign(read):
    for name in ("-aVR", "-avr", "- AVR", "Lead -aVR", "ECG_-aVR", "\u2212aVR"):
        assert normal_name(name) == "-aVR"
    for name in ("ECG-aVR", "ECG - aVR", "Lead-avr", "MDC_ECG_LEAD_AVR", "ECG Lead: aVR", "leadAVR"):
        assert normal_name(name) == "aVR"
    assert read("aVR,-avr\n" + PAIRS, channels=("-AVR",), **RATE).read().tolist() == [TWO.tolist()]
    with pytest.raises(InputError, match="no channel"):
        read("I,-aVR\n" + PAIRS, channels=("aVR",), **RATE)


def test_prose_with_a_number_in_it_is_no_recording(read):
    with pytest.raises(InputError, match="no rows"):
        read("Notes\n\nIn all, 106, the rest, and so on\n", **RATE)


@pytest.mark.parametrize(("given", "noted"), [("s24le:3", False), ("s24le:2", True), ("s16le:3", True)])
def test_a_dump_in_another_layout_is_noted(read, given, noted):
    codes = np.rint(30000 * np.sin(np.arange(600)[:, None] / [40, 55, 70])).astype(int)
    dump = b"".join(code.to_bytes(3, "little", signed=True) for code in codes.ravel().tolist())
    assert any("s24le:3" in note for note in read(dump, binary=given, **RATE).notes) == noted


def test_wfdb_headers_as_scripts_write_them(tmp_path):
    def read(start, signal):
        (tmp_path / "a.dat").write_bytes(bytes(20))
        (tmp_path / "a.hea").write_text(f"a 1 500 10 {start}\na.dat 16 {signal}\n")
        return open_recording(tmp_path / "a.hea")

    recording = read("2024-03-05 10:11:12", "200.0(1024.0)/mV")
    assert (str(recording.start), recording.channels[0].baseline) == ("2024-03-05 10:11:12", 1024)
    assert "left out" in read("10:11:12 05/03/24", "200").notes[0]
    with pytest.raises(InputError, match="'mV' where the next whole number belongs"):
        read("", "200 mV 12 1024 0 0 0 II")
