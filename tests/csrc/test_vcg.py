import os
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.vcg_synthesis import cycles
from fixedpoint.leads import PAPER_ORDER
from fixedpoint.tables import vcg_weights
from fixedpoint.vcg import as_columns, order_of, vcg

ROOT = Path(__file__).parents[2]


def test_a_frame_takes_at_most_170_modelled_cycles_on_the_m4():
    assert max(cycles("m4")[1:]) <= 170


def test_the_manuals_example_equals_the_model(tmp_path):
    example = (ROOT / "docs/vcg-synthesis.md").read_text(encoding="utf-8").split("```c\n")[1].split("```")[0]
    driver = """
    #include <stdio.h>
    int main(void) {
        const uint8_t twelve[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
        int32_t xyz[3];
        if (sizeof vcg != 104 || cr_vcg_init(&vcg, &cr_vcg_dower, NULL, twelve, 12) != CR_OK) return 1;
        if (vcg.rows[2] != 6 || start_vcg() != CR_OK) return 2;
        /* Without V6 it is refused, and what was set up stays. */
        if (cr_vcg_init(&vcg, &cr_vcg_dower, NULL, twelve, 11) != CR_ERROR_PARAMETER) return 3;
        for (int16_t frame[8]; fread(frame, 2, 8, stdin) == 8; fwrite(xyz, 4, 3, stdout))
            on_frame(frame, xyz);
    }
    """
    (tmp_path / "example.c").write_text(example + driver)
    compiler = [os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Werror", f"-I{ROOT}/csrc/include"]
    sources = [tmp_path / "example.c", ROOT / "csrc/kernels/vcg.c"]
    subprocess.run([*compiler, *sources, "-o", tmp_path / "example"], check=True)
    frames = np.random.default_rng(0).integers(-32768, 32768, (2000, 8), dtype=np.int16)
    done = subprocess.run([tmp_path / "example"], input=frames.tobytes(), capture_output=True, check=True)
    correction = as_columns(np.array(vcg_weights([[1.2, 0, -0.1], [0, 1.3, 0], [0, 0, 1.4]])))
    expected = vcg(np.hstack([correction, frames.T]), 1, 1, order_of(PAPER_ORDER))
    assert np.frombuffer(done.stdout, np.int32).tolist() == expected.T.ravel().tolist()
