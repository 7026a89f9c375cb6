import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.beats import beats
from hil.emulator import Machine
from hil.firmware import build_program
from host.synth import synthesize_ecg
from host.targets.kernels import kernel_beats

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("rate_hz", [125, 500, 1000])
def test_a_sample_a_call_takes_at_most_200_modelled_cycles_on_the_m4(rate_hz):
    row = np.rint(synthesize_ecg(rate_hz=rate_hz).select(["II"]).physical() * 200).astype(np.int64)
    elf = build_program([ROOT / "benchmarks/programs/beats_calls.c", ROOT / "csrc/kernels/beats.c"]).elf
    with Machine(elf) as machine:
        call = machine.call("detect", row.astype(np.int16), row.size, rate_hz, 1, np.zeros(1, np.uint32))
    assert call.r0 == len(beats(row, rate_hz, 10)) > 8
    assert call.cycles <= 200 * row.size


@pytest.mark.parametrize("chunk", [1, 7, 5000])
@pytest.mark.parametrize("names", [["II"], ["I", "V1", "V5"]])
def test_any_chunks_give_the_models_beats(chunk, names):
    rows = np.rint(synthesize_ecg(rate_hz=500).select(names).physical() * 200).astype(np.int64)
    blocks = (rows[:, start : start + chunk] for start in range(0, rows.shape[1], chunk))
    assert kernel_beats(blocks, len(names), 500, 10).tolist() == beats(rows, 500, 10).tolist() != []


def test_the_manuals_example_finds_the_models_beats(tmp_path):
    example = (ROOT / "docs/beats.md").read_text(encoding="utf-8").split("```c\n")[1].split("```")[0]
    driver = """
    #include <stdio.h>
    void on_beat(void *context, uint32_t sample) { (void)context; printf("%u ", (unsigned)sample); }
    int main(void) {
        if (start_detector() != CR_OK) return 1;
        for (int16_t code; fread(&code, 2, 1, stdin) == 1;) on_sample(code);
        cr_beats_finish(detector);
    }
    """
    (tmp_path / "example.c").write_text(example + driver)
    compiler = [os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Werror", f"-I{ROOT}/csrc/include"]
    sources = [tmp_path / "example.c", ROOT / "csrc/kernels/beats.c"]
    subprocess.run([*compiler, *sources, "-o", tmp_path / "example"], check=True)
    row = np.rint(synthesize_ecg(rate_hz=500).select(["II"]).physical() * 200).astype(np.int64)
    codes = row.astype(np.int16).tobytes()
    done = subprocess.run([tmp_path / "example"], input=codes, capture_output=True, check=True)
    assert list(map(int, done.stdout.split())) == beats(row, 500, 10).tolist() != []
