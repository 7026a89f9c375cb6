import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fixedpoint.stages import STAGES

QUICK = "--target c --no-edges --random 0"


@pytest.mark.slow
def test_the_firmware_equals_the_model_in_every_stage(run):
    report = run("verify ecg.csv --seconds 0.2 --random 2 --json").json
    assert (report["bit_exact"], report["mismatch"], report["target"]["core"]) == (True, None, "m4")
    assert list(report["stages"]) == [*(stage.name for stage in STAGES), "stream"]
    for name, tally in report["stages"].items():
        assert (tally["values"] > 0, tally["failed"], tally["skipped"]) == (True, 0, 0), name


def test_verify_goes_on_past_files_in_a_folder_that_it_cannot_read(run):
    Path("patients.csv").write_text("name,town\nAda,London\n")
    Path("broken.hea").write_text("broken 1 500 10\nbroken.dat 16\n")
    Path("README.md").write_text("Not a recording.")
    np.save("late.npy", np.r_[np.zeros(50), np.inf])
    result = run(f"verify . {QUICK} --rate 500 --json", status=4)
    assert (result.json["bit_exact"], result.json["records"]) == (True, 1)
    assert result.json["stages"]["normalise"]["values"] == 8 * 1000
    for name, reason in zip(("broken", "late.npy", "patients.csv"), result.json["unread"], strict=True):
        assert name in reason
        assert f"not checked: {reason}" in result.err


def test_verify_refuses_a_folder_without_a_usable_recording(run):
    Path("empty").mkdir()
    assert "no usable recording" in run(f"verify empty {QUICK}", status=2).err
    np.save("empty/a.npy", np.zeros(50))
    assert "--rate" in run(f"verify empty {QUICK}", status=2).err


def test_demo_shows_the_verdict_the_figures_and_a_plot(run):
    report = run("demo ecg.csv --channels II --out shown --json").json
    assert (report["bit_exact"], report["target"]["name"], 0 < report["prd"] <= 5) == (True, "emu", True)
    assert report["cr"] == 2 * 1000 / Path(report["stream"]).stat().st_size
    assert Path(report["plot"]).read_bytes().startswith(b"\x89PNG")
    text = run("demo ecg.csv --channels II --target c").out
    assert all(part in text for part in ("bit-exact", f"CR {report['cr']:.1f}", f"PRD {report['prd']:.2f}"))


def test_firmware_build_copies_the_image(run):
    report = run("firmware build --out image --json").json
    content = Path(report["elf"]).read_bytes()
    assert (Path(report["elf"]).parent.name, content[:4]) == ("image", b"\x7fELF")
    assert report["build"].encode() in content


@pytest.mark.parametrize("options", [[], ["--listen", "127.0.0.1:0", "--json"]], ids=["pty", "socket"])
def test_emulate_serves_one_encode_after_another_until_ctrl_c(run, options):
    with subprocess.Popen(
        [sys.executable, "-m", "hil.cli", "emulate", *options],
        cwd=Path(__file__).parents[3],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on that it ignores Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            line = process.stdout.readline().strip()
            url = json.loads(line)["url"] if options else line
            for name in ("first.crg", "second.crg"):
                run(f"encode ecg.csv {name} --segment 0.5 --target {url}")
                assert Path(name).read_bytes() == Path("ecg.crg").read_bytes()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
