"""The figures of docs/vcg-synthesis.md: `python -m benchmarks.vcg_synthesis`."""

from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.support.records import record_paths
from benchmarks.support.running import run_script
from fixedpoint.tables import VCG_MATRICES
from hil.emulator import Machine
from hil.firmware import BuildOptions, build_program
from hil.installation import CSRC
from host.recordings import Recording, open_recording
from host.resampling import resample
from host.vcg.synthesis import synthesize_vcg

_PROGRAMS = Path(__file__).with_name("programs")
_FRAMES = 500


def frank_correlations(record: Recording, matrix: str) -> list[float]:
    """Of X, Y and Z with the measured leads, after a Butterworth high-pass at 0.5 Hz, forwards and back."""
    made = synthesize_vcg(record, matrix)
    measured = resample(record.select(["vx", "vy", "vz"]), made.rate_hz)
    sections = signal.butter(2, 0.5, "highpass", fs=float(made.rate_hz), output="sos")
    ours, theirs = (signal.sosfiltfilt(sections, each.physical()) for each in (made, measured))
    return [float(np.corrcoef(pair)[0, 1]) for pair in zip(ours, theirs, strict=True)]


def cycles(core: str) -> tuple[int, float, float]:
    """Modelled: of cr_vcg_init, and of a frame by itself and in a block."""
    sources = [_PROGRAMS / "vcg_calls.c", CSRC / "kernels/vcg.c"]
    codes = np.random.default_rng(0).integers(-2048, 2048, 8 * _FRAMES).astype(np.int16)
    xyz = np.zeros(3 * _FRAMES, np.int32)
    with Machine(build_program(sources, BuildOptions(core)).elf, core) as machine:
        start = machine.call("start").cycles
        single, block = (machine.call(name, codes, _FRAMES, xyz).cycles for name in ("by_frames", "by_block"))
    return start, single / _FRAMES, block / _FRAMES


def main() -> None:
    print("| core | cr_vcg_init | cr_vcg_frame | cr_vcg_block, a frame |\n|---|---|---|---|")
    for core in ("m4", "m3", "m0plus"):
        print(f"| {core} | {' | '.join(f'{count:,.0f}' for count in cycles(core))} |", flush=True)
    headers = record_paths("ptb/*/*.hea")
    print("\n| record | matrix | X | Y | Z |\n|---|---|---|---|---|")
    for record in map(open_recording, headers):
        for matrix in VCG_MATRICES:
            figures = " | ".join(f"{each:.3f}" for each in frank_correlations(record, matrix))
            print(f"| {record.name} | {matrix} | {figures} |")


if __name__ == "__main__":
    run_script(main)
