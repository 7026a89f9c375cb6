from pathlib import Path

import numpy as np

from host.recordings import open_recording
from host.streams import StreamFile
from host.vcg.matrices import LEADS, load_matrix, write_matrix


def test_every_target_writes_the_same_file(run):
    write_matrix(Path("own.csv"), load_matrix("dower") / 3)
    write_matrix(Path("turn.csv"), np.eye(3)[::-1] * 1.1)
    for target in ("model", "c", "emu"):
        run(f"vcg synth ecg.csv {target}.csv --matrix own.csv --correction turn.csv --target {target}")
    assert Path("model.csv").read_bytes() == Path("c.csv").read_bytes() == Path("emu.csv").read_bytes()
    for name in ("own.csv", "turn.csv", "ecg.csv"):
        line = f"vcg synth ecg.csv {name} --matrix own.csv --correction turn.csv"
        assert "replace its own input" in run(line, status=2).err
    assert "--correction FILE" in run("vcg synth ecg.csv xyz.csv --matrix turn.csv", status=2).err


def test_a_stream_is_used_at_its_own_scale_and_damage_is_told(run):
    run("encode ecg.csv fine.crg --gain 2 --segment 0.5")
    expected = load_matrix("mcfee") @ StreamFile("fine.crg").recording.select(LEADS).read()
    report = run("vcg synth fine.crg xyz.csv --codes --json").json
    assert (report["channels"], report["scale"], report["length"]) == (["X", "Y", "Z"], 0.0025, 1000)
    assert np.abs(open_recording(Path("xyz.csv")).read() - expected).max() < 0.51
    assert "leave out --gain" in run("vcg synth fine.crg xyz.csv --gain 2", status=2).err

    data = bytearray(Path("fine.crg").read_bytes())
    data[StreamFile("fine.crg").entries[1].offset + 20] ^= 1
    Path("fine.crg").write_bytes(data)
    assert len(run("vcg synth fine.crg xyz.hea --json", status=4).json["losses"]) == 1
    assert np.isnan(open_recording(Path("xyz.hea")).read()).sum(axis=1).tolist() == [250] * 3


def test_missing_leads_and_clipping_are_named(run):
    refused = run("vcg synth ecg.csv xyz.csv --channels I,II,V1,V2,V4,V5", status=2)
    assert "lacks leads V3, V6" in refused.err
    assert not Path("xyz.csv").exists()
    assert "warning: the ADC clipped" in run("vcg synth ecg.csv xyz.edf --gain 50").err
