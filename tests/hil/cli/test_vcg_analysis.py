from pathlib import Path

import numpy as np
import pytest

from host.recordings import write_recording
from host.vcg.matrices import AXES, LEADS, load_correction, load_matrix
from tests.host.vcg.hearts import dipole, recording, stretched_pair


def test_measure_reports_known_answers_and_a_missing_p_wave(run):
    write_recording("xyz.csv", recording(dipole((1.5, 0, 0), (0, 0, 0.4), p=(0, 0, 0)), AXES))
    report = run("vcg measure xyz.csv --json").json
    assert [report["gradient_mv_ms"][axis] for axis in "xyz"] == pytest.approx([75, 0, 44], abs=1)
    assert report["qrs_t_angle_deg"] == pytest.approx(90, abs=0.5)
    assert (report["matrix"], report["p_wave"], report["pr_ms"]) == ("measured", False, None)
    words = run("vcg measure xyz.csv").out
    assert "missing" in words
    assert "not comparable" in words


def test_an_ecg_its_stream_and_its_synthesis_agree_and_are_drawn(run):
    run("synth ecg long.hea --seconds 6")
    run("encode long.hea '$a_{.crg' --prd 1")
    run("vcg synth long.hea xyz.edf --matrix kors")
    line = "vcg measure long.hea --matrix kors --json --overlay"
    stream = run(line, "$a_{.crg", "--plot", "loops.png", "--decartogram", "map.csv").json
    for report in (stream, run(line, "xyz.edf").json):
        ours, theirs = report, report["overlay"]
        assert theirs["gradient_mv_ms"]["length"] == pytest.approx(ours["gradient_mv_ms"]["length"], rel=0.03)
        assert theirs["qrs_t_angle_deg"] == pytest.approx(ours["qrs_t_angle_deg"], abs=2)
    assert (stream["overlay"]["matrix"], report["overlay"]["matrix"]) == ("kors", "measured")
    assert Path("loops.png").read_bytes().startswith(b"\x89PNG")
    durations = np.loadtxt("map.csv", delimiter=",", skiprows=1)[:, 2]
    assert 0 == durations.min() < durations.max() <= stream["qrs_ms"]


def test_measure_names_what_is_wrong(run):
    assert "V2, V3, V4, V5, V6" in run("vcg measure ecg.csv --channels I,II,V1", status=2).err
    assert "X, Y and Z" in run("vcg measure ecg.csv --overlay measured", status=2).err
    assert "its own input" in run("vcg measure ecg.csv --decartogram ecg.csv", status=2).err
    assert "no sample lies" in run("vcg measure ecg.csv --start 5", status=2).err


def test_a_cut_stream_is_measured_and_gives_status_4(run):
    run("synth ecg long.hea --seconds 6")
    run("encode long.hea long.crg --segment 1")
    Path("cut.crg").write_bytes(Path("long.crg").read_bytes()[:-9])
    assert "cut.crg: lost 5 s to the end" in run("vcg measure cut.crg", status=4).err


def test_a_fit_feeds_matrix_and_correction(run):
    turn = np.array([[1.1, 0.2, 0], [0, 0.9, 0.1], [0.2, 0, 1.3]])
    files = []
    for seed in range(3):
        for each in stretched_pair(turn @ load_matrix("kors"), seed):
            files.append(f"{each.name}.edf")
            write_recording(files[-1], each)
    line = "vcg fit --align --correct kors --out m.csv --out-correction c.csv"
    report = run(line, *files, "--json").json
    assert load_correction("c.csv") == pytest.approx(turn, abs=0.02)
    assert load_matrix("m.csv").tolist() == report["matrix"]
    assert report["leave_one_out"]["spatial_rms_uv"] < report["published"]["kors"]["spatial_rms_uv"] / 3
    assert report["leave_one_out"]["concordance"]["gradient_mv_ms"]["count"] == 3
    whole, parts = (
        run("vcg measure ecg0.edf --json --matrix", *more).json["gradient_mv_ms"]
        for more in (["m.csv"], ["kors", "--correction", "c.csv"])
    )
    assert whole == pytest.approx(parts)
    run("vcg synth ecg0.edf xyz.csv --matrix m.csv")


def test_fit_prints_its_tables_and_keeps_its_inputs(run):
    leads = np.random.default_rng(0).normal(0, 0.3, (8, 500))
    write_recording("both.csv", recording(np.vstack([leads, 0.5 * leads[:3]]), (*LEADS, "vx", "vy", "vz")))
    words = run("vcg fit both.csv --test both.csv").out
    assert words.splitlines()[1].split() == ["X", "0.500", *["0.000"] * 7]
    assert "kors, on the test pairs" in words
    assert "its own input" in run("vcg fit both.csv --out both.csv", status=2).err
    assert "has no partner" in run("vcg fit ecg.csv", status=2).err


def test_a_fit_that_synthesis_cannot_hold_is_not_written(run):
    leads = np.random.default_rng(0).normal(0, 0.3, (8, 500))
    write_recording("both.csv", recording(np.vstack([leads, 1000 * leads[:3]]), LEADS + AXES))
    assert "check the units" in run("vcg fit both.csv --out m.csv", status=2).err
    assert not Path("m.csv").exists()
