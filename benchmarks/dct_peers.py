"""Our 8 x 64 DCT beside a plain one and CMSIS-DSP's, on the emulated M4, as the tables of docs/speed.md."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import fft

from benchmarks.peers.cmsis import VERSION, find_cmsis
from benchmarks.peers.dct_routes import LEADS, ROUTES, WIDTH, Builder, Route, cosines
from benchmarks.support.markdown import table
from benchmarks.support.records import resting_set
from benchmarks.support.running import run_script
from fixedpoint.arithmetic import Integers
from fixedpoint.transform.normalise import measure, normalise
from hil.emulator import Machine, Program
from hil.firmware import COMPILERS
from host.recordings import Recording
from host.streams.writing import EncodeOptions, plan
from host.synth import synthesize_ecg

WAIT_STATES = (0, 3)
FULL_SCALE = 2048


def ecg_blocks(records: Sequence[Recording]) -> Integers:
    """The whole blocks of each record's first segment, normalised as the encoder does."""
    blocks = []
    for record in records:
        _, samples = next(plan(record, EncodeOptions()).segments())
        image = np.array([normalise(row, *measure(row)[:2].tolist()) for row in samples[:LEADS]])
        blocks += [image[:, at : at + WIDTH] for at in range(0, image.shape[1] - WIDTH + 1, WIDTH)]
    return np.array(blocks)


def sign_patterns() -> Integers:
    """For each coefficient, the two blocks that drive it furthest."""
    bases = np.einsum("ar,bc->abrc", cosines(LEADS), cosines(WIDTH)).reshape(-1, LEADS, WIDTH)
    patterns = np.where(bases < 0, -FULL_SCALE, FULL_SCALE)
    return np.concatenate([patterns, -patterns])


def errors(route: Route, program: Program, blocks: Integers) -> list[str]:
    """The largest and the RMS error, in units of an orthonormal coefficient."""
    with Machine(program, wait_states=0) as machine:
        found = np.array([route.run(machine, block)[0] for block in blocks])
    error = found - fft.dctn(blocks, axes=(1, 2), norm="ortho")
    return [f"{np.abs(error).max():.3f}", f"{np.sqrt(np.mean(error**2)):.3f}"]


def cycles(route: Route, program: Program, block: Integers, wait_states: int) -> int:
    with Machine(program, wait_states=wait_states) as machine:
        return route.run(machine, block)[1]


def comparison(
    routes: Sequence[Route], compilers: Sequence[str], cmsis: Path | None, ecg: Integers, patterns: Integers
) -> Iterator[str]:
    """Each route is shown with the flags that make it fastest at that number of wait states."""
    accuracy: list[list[str]] = []
    for compiler in compilers:
        rows = []
        with TemporaryDirectory() as folder:
            builder = Builder(compiler, Path(folder), cmsis)
            for route in routes:
                programs = {flags: builder.build(route, flags) for flags in route.flag_sets}
                row = [route.name]
                for wait_states in WAIT_STATES:
                    count, flags = min(
                        (cycles(route, program, ecg[0], wait_states), flags)
                        for flags, program in programs.items()
                    )
                    flash_bytes = sum(len(segment.content) for segment in programs[flags].segments)
                    levels = " ".join(flag for flag in flags if flag != "-ffreestanding")
                    row += [f"{count:,}", f"{flash_bytes:,}", f"`{levels}`"]
                rows.append(row)
                best = programs[flags]
                # A route has two rows only if the compilers disagree.
                row = [route.name, *errors(route, best, ecg), *errors(route, best, patterns)]
                if row not in accuracy:
                    accuracy.append(row)
        heading = [text for each in WAIT_STATES for text in (f"{each} wait states", "flash bytes", "flags")]
        yield table(f"Modelled cycles with {builder.toolchain.name}", ["route", *heading], rows)
    title = f"Error on {len(ecg):,} ECG blocks and {len(patterns):,} sign patterns"
    yield table(title, ["route", "ECG, largest", "ECG, RMS", "patterns, largest", "patterns, RMS"], accuracy)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dct_peers", description=__doc__)
    parser.add_argument("--cmsis", type=Path, metavar="DIR", help=f"CMSIS-DSP; else pip fetches {VERSION}")
    parser.add_argument("--compiler", choices=COMPILERS, help="only this one")
    parser.add_argument("--synthetic", action="store_true", help="use a synthetic ECG, not the resting set")
    arguments = parser.parse_args()
    compilers = [arguments.compiler] if arguments.compiler else COMPILERS
    ecg = ecg_blocks([synthesize_ecg()] if arguments.synthetic else resting_set())
    for text in comparison(ROUTES, compilers, find_cmsis(arguments.cmsis), ecg, sign_patterns()):
        print(text, flush=True)


if __name__ == "__main__":
    run_script(main)
