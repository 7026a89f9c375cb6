"""The firmware does not lean on our emulator, and QEMU never outlives its owner."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hil.cli import main
from hil.firmware import build, build_program
from hil.qemu import QemuDevice
from hil.targets import open_target
from host.errors import DeviceError

needs_qemu = pytest.mark.skipif(not shutil.which("qemu-system-arm"), reason="needs qemu-system-arm")
OWNER = """
import pathlib, sys
from hil.qemu import QemuDevice
with QemuDevice(pathlib.Path(sys.argv[1])) as device:
    print(device.url, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stand_in(tmp_path, monkeypatch, script):
    program = tmp_path / "qemu-system-arm"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


@needs_qemu
@pytest.mark.slow
def test_ten_seconds_give_the_models_bytes():
    assert main(["synth", "ecg", "ecg.csv", "--seconds", "10"]) == 0
    for target in ("model", "qemu"):
        assert main(["encode", "ecg.csv", f"{target}.crg", "--target", target, "--timeout", "60"]) == 0
    assert Path("qemu.crg").read_bytes() == Path("model.crg").read_bytes()


@needs_qemu
@pytest.mark.slow
def test_a_short_verify_of_a_named_image_passes(capsys):
    shutil.copy(build().elf, "my, own.elf")
    assert main(["synth", "ecg", "ecg.csv", "--seconds", "1"]) == 0
    capsys.readouterr()
    options = "ecg.csv --channels I,II --seconds 0.25 --no-edges --random 0 --timeout 60 --json"
    assert main(["verify", "--target", "qemu:my, own.elf", *options.split()]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["bit_exact"]
    assert (report["target"]["clock_hz"], report["target"]["counter"]) == (16_000_000, "absent")
    assert all(report["stages"][name]["calls"] for name in ("dct", "entropy", "stream"))


@needs_qemu
def test_cycles_says_that_there_is_no_counter(capsys):
    assert main(["cycles", "--target", "qemu", "--timeout", "60"]) == 3
    assert "qemu has no cycle counter" in capsys.readouterr().err


@needs_qemu
def test_a_lockup_is_reported_in_qemus_words(tmp_path):
    source = tmp_path / "lockup.c"
    source.write_text('int main(void) { __asm__ volatile("cpsid f; udf #0"); return 0; }\n')
    elf = build_program([source], on_board=True).elf
    with pytest.raises(DeviceError, match=r"ended: .*Lockup"), open_target("qemu", firmware=elf):
        pass


@needs_qemu
@pytest.mark.parametrize("ending", [None, "SIGINT", "SIGTERM", "SIGKILL"])
def test_qemu_ends_with_its_owner(tmp_path, monkeypatch, ending):
    # QEMU alone holds the writing end of this pipe, which so reads as ended once QEMU is gone.
    os.mkfifo("alive")
    alive = os.open("alive", os.O_RDONLY | os.O_NONBLOCK)
    stand_in(tmp_path, monkeypatch, f'exec {shutil.which("qemu-system-arm")} "$@" 9>alive')
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    with subprocess.Popen(
        [sys.executable, "-c", OWNER, build().elf], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as owner:
        assert owner.stdout.readline().startswith(b"socket://127.0.0.1:")
        with pytest.raises(BlockingIOError):
            os.read(alive, 1)
        if ending:
            owner.send_signal(getattr(signal, ending))
    select.select([alive], [], [], 120)
    assert os.read(alive, 1) == b""
    os.close(alive)


def test_a_qemu_that_fails_is_quoted(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "echo unsupported machine type >&2; exit 1")
    with pytest.raises(DeviceError, match="ended: unsupported machine type"):
        QemuDevice(tmp_path / "any.elf")


def test_a_missing_qemu_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(DeviceError, match="qemu-system-arm is not on the PATH; install it"):
        QemuDevice(tmp_path / "any.elf")
