"""What the fuzzers have found their way to, replayed without clang."""

import os
import subprocess

import pytest

from tests.fuzz import kept
from tests.fuzz.agreement import check_stage, check_stream
from tests.fuzz.differential import trials
from tests.fuzz.files import body_of, take_apart
from tests.fuzz.libfuzzer import FIRMWARE, HERE, SANITIZERS, STREAM, compile_c, save
from tests.fuzz.scripts import stage_calls
from tests.fuzz.seeds import FIXTURES


def test_the_model_and_the_c_agree_on_the_streams():
    outcomes = {(body_of(data)[:1], check_stream(data)) for data in kept.read("stream")}
    assert outcomes >= {(bytes([codec]), accepted) for codec in (1, 2, 4, 5) for accepted in (True, False)}


def test_the_model_and_the_c_agree_on_the_stage_calls():
    calls = (call for data in kept.read("firmware") for call in stage_calls(data))
    outcomes = {(call[0].name, check_stage(call)) for call in calls if call[1].size <= 2048}
    assert len({name for name, accepted in outcomes if accepted}) > 25


def test_forged_and_mutated_inputs_are_both_accepted_and_refused():
    files = [path.read_bytes() for path in sorted(FIXTURES.glob("*.crg"))]
    assert [take_apart(data).to_bytes() for data in files] == files
    for trial in trials([], kept.read("firmware"), seed=0, number=100):
        if "corpus" not in trial.name:
            assert {trial.check(data) for data in trial.inputs} == {True, False}, trial.name


@pytest.mark.slow
@pytest.mark.parametrize("harness", [STREAM, FIRMWARE], ids=lambda harness: harness.name)
def test_the_harness_passes_under_sanitizers(harness, tmp_path):
    sources = [path for path in harness.sources() if path.stem != "stream_mutator"] + [HERE / "replay.c"]
    program = compile_c(os.environ.get("CC", "cc"), SANITIZERS, sources, tmp_path / "replay")
    inputs = save([*kept.read(harness.name), *harness.seeds()], tmp_path / "inputs")
    done = subprocess.run([program, *inputs], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-4000:]
