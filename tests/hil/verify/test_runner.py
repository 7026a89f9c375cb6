import numpy as np
import pytest

from fixedpoint.errors import ParameterError
from fixedpoint.stages import STAGES, stage_named
from hil.targets import open_target
from hil.verify import Case, built_in_cases, recording_case, verify
from hil.verify.cases import Call
from host.errors import CapacityError
from host.synth import synthesize_ecg
from host.targets import KernelTarget


class Altered(KernelTarget):
    """The C, with one stage's result passed through `change`."""

    def __init__(self, name, change):
        self._name, self._change = name, change

    def run_stage(self, stage, values, *parameters):
        result = super().run_stage(stage, values, *parameters)
        return self._change(result) if stage.name == self._name else result


def raising(error):
    def change(_):
        raise error

    return change


def scan_case(blocks):
    values = np.arange(blocks * 512).reshape(blocks, 8, 64)
    return Case("numbers", [Call(stage_named("scan"), values, (1,))])


def test_the_c_passes_the_built_in_cases_in_every_stage():
    verdict = verify(KernelTarget(), built_in_cases())
    assert (verdict.mismatch, verdict.skipped) == (None, 0)
    assert all(verdict.stages[stage.name].values for stage in STAGES)


def test_the_firmware_passes_the_edge_calls_and_a_recording_in_every_stage():
    """The edge streams take much longer, and are left to the slow test of `verify`."""
    edges = [case for case in built_in_cases(count=0) if case.calls]
    with open_target("emu", timeout_s=120) as target:
        verdict = verify(target, [*edges, recording_case(synthesize_ecg(0.2))])
    assert (verdict.mismatch, verdict.skipped) == (None, 0)
    assert [stage.name for stage in STAGES if not verdict.stages[stage.name].values] == []


def test_an_element_is_counted_from_the_start_of_an_input_that_went_in_slices():
    planted = 17 * 512 + 2 * 64 + 5
    found = verify(Altered("scan", lambda result: result + (result == planted)), [scan_case(20)]).mismatch
    assert found.place == "numbers, block 17, row 2, column 5"
    assert found.detail.startswith(f"model {planted}, target {planted + 1} ")


@pytest.mark.parametrize(
    ("change", "detail"),
    [
        (lambda result: result[:-1], "the model gives 512 values, the target 511"),
        (raising(ParameterError()), "the target refuses this input, and the model does not"),
    ],
)
def test_a_short_result_or_a_refusal_is_a_mismatch(change, detail):
    assert verify(Altered("scan", change), [scan_case(1)]).mismatch.detail == detail


def test_a_run_that_checked_nothing_is_not_a_pass():
    target = Altered("scan", raising(CapacityError()))
    with pytest.raises(CapacityError, match="nothing was checked"):
        verify(target, [scan_case(1)])
    assert verify(target, [scan_case(1), *built_in_cases(count=1, edges=False)]).skipped > 0


def test_random_cases_depend_only_on_the_seed():
    def drawn(seed):
        cases = built_in_cases(seed, 3, edges=False)
        return [(case.header, [rows.tolist() for _, rows in case.segments()]) for case in cases]

    assert drawn(1) == drawn(1) != drawn(2)
