"""The real recordings that benchmarks run on. CARDIORIG_RECORDS names their folder."""

import os
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from scipy import signal

from host.beats.leads import ecg_names
from host.errors import InputError
from host.recordings import Channel, ReadOptions, Recording, open_recording

RESTING_FOLDERS = ("ptbxl", "chapman", "georgia")


def record_paths(pattern: str) -> list[Path]:
    """The files that match, sorted. There must be one."""
    root = os.environ.get("CARDIORIG_RECORDS")
    if not (root and (paths := sorted(Path(root).glob(pattern)))):
        raise InputError(
            f"this needs real recordings: set CARDIORIG_RECORDS to the folder that holds {pattern}"
        )
    return paths


def in_memory(record: Recording, length: int | None = None) -> Recording:
    return Recording.from_array(record.read(0, length), record.rate_hz, record.channels, record.name)


def resting_set() -> list[Recording]:
    """The resting 12-lead ECGs, raw, held in memory."""
    return [
        in_memory(open_recording(path)) for name in RESTING_FOLDERS for path in record_paths(f"{name}/*.hea")
    ]


def filtered(record: Recording) -> Recording:
    """Butterworth, forwards and backwards: high-pass of order 2 at 0.5 Hz, low-pass of order 4 at 40 Hz."""
    values = record.physical()
    for order, corner_hz, kind in ((2, 0.5, "highpass"), (4, 40, "lowpass")):
        sections = signal.butter(order, corner_hz, kind, fs=float(record.rate_hz), output="sos")
        values = signal.sosfiltfilt(sections, values)
    channels = [Channel(channel.name, channel.unit) for channel in record.channels]
    return Recording.from_array(values, record.rate_hz, channels, record.name)


ECG_SETS = {
    "PTB-XL": ("ptbxl/*.hea",),
    "Chapman": ("chapman/*.hea",),
    "Georgia": ("georgia/*.hea",),
    "LUDB": ("ludb/*.hea",),
    "PTB": ("ptb/*/*.hea",),
    "MIT-BIH": ("mitdb/*.hea",),
    "BIDMC": ("ppg/bidmc/*.csv",),
    "Challenge 2015": ("ppg/challenge2015/*.hea",),
    "OpenSignals": ("formats/opensignals/ecg_*.txt", "formats/opensignals/*.edf"),
    "vital-sqi": ("formats/vital-sqi/ecg_*.csv", "formats/vital-sqi/*.edf"),
}


def ecg_set(name: str, seconds: int | None = None) -> Iterator[Recording]:
    """The ECG leads of one of `ECG_SETS`, raw, whole or their first `seconds`. Each is held in memory."""
    for pattern in ECG_SETS[name]:
        for record in map(open_recording, record_paths(pattern)):
            yield in_memory(record.select(ecg_names(record)), seconds and round(seconds * record.rate_hz))


# For each set: its files, their rate where they state none, and the channels to take.
PPG_SETS: dict[str, tuple[str, int | None, tuple[str, ...] | None]] = {
    "BIDMC": ("ppg/bidmc/*.csv", None, ("PLETH",)),
    "Challenge 2015": ("ppg/challenge2015/*.hea", None, ("PLETH",)),
    "PPG-BP": ("ppg/ppgbp/*_*.txt", 1000, None),
    "HeartPy, clean": ("ppg/heartpy/data.csv", 100, None),
    "HeartPy, noisy": ("ppg/heartpy/data2.csv", None, None),
    "OpenSignals": ("formats/opensignals/bvp_*.txt", None, None),
    "Oximeter, pleth": ("formats/vital-sqi/ppg_*.csv", None, ("PLETH",)),
    "Oximeter, red and IR": ("formats/vital-sqi/ppg_*.csv", None, ("RED_ADC", "IR_ADC")),
}


def ppg_set(name: str) -> list[Recording]:
    """One of `PPG_SETS`, raw, held in memory."""
    pattern, rate_hz, channels = PPG_SETS[name]
    options = ReadOptions(channels=channels, rate_hz=Fraction(rate_hz) if rate_hz else None)
    return [in_memory(open_recording(path, options)) for path in record_paths(pattern)]


def ppg_sets() -> dict[str, list[Recording]]:
    return {name: ppg_set(name) for name in PPG_SETS}
