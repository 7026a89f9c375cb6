"""The lossless codec beside FLAC and WavPack, on the same codes: `python -m benchmarks.lossless`."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.support.records import record_paths, resting_set
from benchmarks.support.running import run_script
from fixedpoint.codecs.lossless import LosslessCodec
from fixedpoint.errors import CardiorigError
from fixedpoint.leads import PAPER_ORDER, STANDARD
from host.errors import InputError
from host.frontend import FrontEnd
from host.recordings import Recording, open_recording
from host.streams import EncodeOptions, StreamFile, encode
from host.streams.writing import compression_ratio, plan

# Each reads raw samples and writes to standard output. FLAC goes without its 8 KB of padding.
PEERS = {
    "flac -8": "flac -8 -s -c --no-padding --no-seektable --force-raw-format --endian=little --sign=signed "
    "--bps=16 --channels={channels} --sample-rate={rate} {path}",
    "wavpack -hh -x3": "wavpack -hh -x3 -q --raw-pcm={rate},16s,{channels},le {path} -o -",
}


def ratios(record: Recording, codes: bool = False, peers: bool = True) -> dict[str, float]:
    """The CR of each coder's whole file. Ours is decoded and compared first."""
    options = EncodeOptions(LosslessCodec(), FrontEnd(codes=codes))
    planned = plan(record, options)
    samples = np.hstack([part for _, part in planned.segments()])
    with tempfile.TemporaryDirectory() as folder:
        ours, raw = Path(folder, "ours.crg"), Path(folder, "codes.raw")
        result = encode(record, ours, options)
        decoded = StreamFile(ours).recording.select(result.coded).read()
        if not np.array_equal(decoded, samples + np.array(planned.codes.origins)[:, None]):
            raise CardiorigError(f"{record.name} does not decode exactly: run `cardiorig verify` on it")
        sizes = {"lossless": result.size_bytes}
        raw.write_bytes(samples.T.astype("<i2").tobytes())
        for name, line in PEERS.items() if peers else ():
            command = line.format(channels=len(samples), rate=round(planned.header.rate_hz), path=raw.name)
            if not shutil.which(program := command.split()[0]):
                raise InputError(f"this benchmark needs {program}: run `apt-get install flac wavpack`")
            sizes[name] = len(
                subprocess.run(command.split(), cwd=folder, capture_output=True, check=True).stdout
            )
    return {name: compression_ratio(samples.size, size) for name, size in sizes.items()}


def _resting_rows() -> list[dict[str, float]]:
    return [ratios(record.select(PAPER_ORDER)) for record in resting_set()]


def _noise(bits: int) -> Recording:
    values = np.random.default_rng(bits).integers(-(1 << bits - 1), 1 << bits - 1, (8, 5000))
    return Recording.from_array(values, 500, PAPER_ORDER)


def _print(title: str, rows: Sequence[dict[str, float]]) -> None:
    bits = {name: np.mean([16 / row[name] for row in rows]) for name in rows[0]}
    for name in bits:
        share = f"{bits[name] / bits['flac -8']:.3f}" if "flac -8" in bits else ""
        mean = np.mean([row[name] for row in rows])
        print(f"| {title} | {name} | {bits[name]:.3f} | {mean:.2f} | {share} |", flush=True)


def main() -> None:
    print("| set | coder | bits a sample | mean CR | size over FLAC's |\n|---|---|---|---|---|")
    _print("resting, 8 leads", _resting_rows())
    _print("resting, 12 leads", [ratios(record.select(STANDARD), peers=False) for record in resting_set()])
    _print(
        "mitdb", [ratios(record, codes=True) for record in map(open_recording, record_paths("mitdb/*.hea"))]
    )
    for bits in (8, 12, 16):
        _print(f"noise of {bits} bits", [ratios(_noise(bits), codes=True, peers=False)])


if __name__ == "__main__":
    run_script(main)
