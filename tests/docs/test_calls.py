"""The public functions, called as a new user calls them."""

from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.errors import CardiorigError, ParameterError
from hil.campaign import Bench, Inputs, run_campaign
from hil.emulator import EmulatedDevice
from hil.firmware import BuildOptions, build, build_program
from hil.firmware.flashing import flash
from hil.reports import Report, write_html, write_junit
from hil.targets import open_target
from host.beats.annotations import read_annotations
from host.beats.detection import detect_beats
from host.beats.writing import write_beats
from host.capture import capture, capture_header
from host.recordings import write_recording
from host.synth import synthesize_ecg
from host.vcg.matrices import load_matrix, write_matrix
from tests.docs.manual import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_campaign_and_its_reports_take_paths_as_text():
    write_recording("ecg.hea", synthesize_ecg(0.1))
    with Bench(partial(open_target, "c")) as bench:
        report = Report(run_campaign(bench, Inputs(paths=("ecg.hea",), edges=False, random=0)), "c")
    write_junit(report, "junit.xml")
    write_html(report, "report.html")
    assert report.verdict == "pass"
    assert "ecg.hea" in Path("junit.xml").read_text() and "ecg.hea" in Path("report.html").read_text()


def test_builds_and_devices_take_paths_as_text():
    elf = str(build(BuildOptions(sources=str(ROOT / "csrc"))).elf)
    with open_target("emu", firmware=elf, wire_log="wire.log", timeout_s=120) as target:
        assert target.identity.core == "m4"
    assert "CONNECT" in Path("wire.log").read_text()
    with EmulatedDevice(elf) as device:
        assert device.url
    Path("one.c").write_text("int one(void) { return 1; }\n")
    assert build_program(["one.c"]).elf.exists()
    with pytest.raises(CardiorigError, match="there is no pack"):
        flash(elf, pack="absent.pack")


def test_matrices_and_annotations_take_paths_as_text():
    write_matrix("own.csv", load_matrix("kors"))
    assert np.array_equal(load_matrix("own.csv"), load_matrix("kors"))
    found = detect_beats(synthesize_ecg(3))
    write_beats("ecg.qrs", found)
    assert np.array_equal(read_annotations("ecg.qrs", Fraction(500)).samples, found.samples)


def test_a_capture_from_a_target_with_no_adc_is_refused():
    with open_target("c") as target, pytest.raises(ParameterError, match="c has no ADC"):
        capture(target, "night.crg", capture_header(), 1)
    assert not Path("night.crg").exists()
