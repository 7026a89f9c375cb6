import shutil

import numpy as np
import pytest

from benchmarks import dct_peers, emulator_speed, host_speed
from benchmarks.peers.cmsis import find_cmsis
from benchmarks.peers.dct_routes import ROUTES
from hil.emulator import Machine, Program
from hil.firmware import build
from host.errors import InputError
from host.synth import synthesize_ecg


def test_the_dcts_that_need_no_download_are_built_and_measured():
    routes = [route for route in ROUTES if not route.cmsis_sources]
    ecg = dct_peers.ecg_blocks([synthesize_ecg(seconds=1)])
    tables = dct_peers.comparison(routes, ["clang"], None, ecg, dct_peers.sign_patterns()[::64])
    cycles, errors = (
        [line.replace(",", "").split(" | ") for line in text.splitlines()[4:]] for text in tables
    )
    assert 0 < int(cycles[0][1]) < int(cycles[1][1]) < int(cycles[1][4])
    assert all(0.4 < float(row[1]) < 1 for row in errors)


def test_a_folder_without_cmsis_is_refused(tmp_path):
    with pytest.raises(InputError, match="--cmsis"):
        find_cmsis(tmp_path)


def test_the_firmwares_encoder_gives_one_stream_under_both_engines():
    program = Program.from_elf(build().elf)
    encode = emulator_speed.encoder(synthesize_ecg(seconds=1))
    with Machine(program) as machine:
        assert encode(machine) == encode(emulator_speed.Bare(program))


def test_records_may_not_repeat_within_a_block_of_bzip2():
    with pytest.raises(InputError, match="repeat"):
        host_speed.joined([synthesize_ecg(seconds=10)], 20)
    values = host_speed.joined([synthesize_ecg(seconds=120)], 130).read()
    assert np.array_equal(values[:, :5000], values[:, 60_000:])


@pytest.mark.skipif(not all(map(shutil.which, ("bzip2", "time"))), reason="needs bzip2 and GNU time")
@pytest.mark.slow
def test_every_command_of_the_race_runs():
    costs = host_speed.race(host_speed.joined([synthesize_ecg(seconds=2)], 2), repeats=1)
    assert all(cost.output_bytes and cost.peak_bytes for cost in costs.values())
    assert "ours from CSV" in host_speed.report("title", costs)
    assert costs["WFDB"].output_bytes == costs["NPY"].output_bytes == costs["CSV"].output_bytes
