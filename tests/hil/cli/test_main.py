"""What holds for all commands: help, errors and exit status."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from hil.cli.common import options
from host.link import port
from host.targets import KernelTarget

HEAVY = {"numpy", "scipy", "matplotlib", "wfdb", "unicorn", "capstone", "elftools", "serial", "cffi"}

# A command line, and what its error must name.
BAD_INPUT = {
    "bogus": "bogus",
    "synth": "ecg, ppg",
    "synth ecg a.mp3": ".csv",
    "synth ecg a.csv --seconds 0": "--seconds",
    "synth ecg a.csv --seconds nan": "--seconds",
    "synth ecg absent/a.csv --seconds 1": "cannot write",
    "info absent.crg": "absent.crg",
    "info .": "folder",
    "info 'two\nlines.csv'": "no such file",
    f"info {'x' * 300}.csv": "too long",
    "info ecg.csv --rate fast": "--rate",
    "info ecg.csv --rate 250": "500 Hz",
    "info ecg.crg --channels V9": "V9",
    "encode ecg.csv ecg.csv": ".crg",
    "encode ecg.crg ecg.crg": "own input",
    f"encode ecg.csv {'x' * 300}.crg": "too long",
    "encode ecg.csv a.crg --prd -1": "PRD",
    "encode ecg.csv a.crg --prd inf": "--prd",
    "encode ecg.csv a.crg --width 63": "63",
    "encode ecg.csv a.crg --passes 0": "passes",
    "encode ecg.csv a.crg --segment nan": "segment",
    "encode ecg.csv a.crg --segment 1e6": "segment",
    "encode ecg.csv a.crg --gain 0": "--gain",
    "encode ecg.csv a.crg --noise 1e308": "--noise",
    "encode ecg.csv a.crg --offset 99999": "offset",
    "encode ecg.csv a.crg --codes": "leave out --codes",
    "encode ecg.csv a.crg --codes --gain 2": "--gain",
    "encode ecg.csv a.crg --lead-order V9": "--lead-order",
    "encode ecg.csv a.crg --channels I,i": "twice",
    "encode ecg.csv a.crg --names \udcff,b,c,d,e,f,g,h,j,k,l,m": "utf-8",
    "encode ecg.csv a.crg --target emulator": "emu:CORE",
    "encode ecg.csv a.crg --target ''": "emu:CORE",
    "encode ecg.csv a.crg --target emu:m7": "m0plus",
    "encode ecg.csv a.crg --firmware ecg.csv": "emulated",
    "encode ecg.csv a.crg --target emu --firmware ecg.csv": "ELF",
    "encode ecg.csv a.crg --timeout nan": "--timeout",
    "decode ecg.csv a.csv": "CRG",
    "decode ecg.crg a.csv --start 2": "lasts 2 s",
    "decode ecg.crg a.csv --end 0": "lasts 2 s",
    "decode ecg.crg a.csv --end inf": "--end",
    "compare ecg.csv ecg.crg --channels I --plot a.bmp": ".png",
    "verify absent.hea --target c": "absent.hea",
    "verify --replay ecg.crg --target c": "ecg.crg",
    "verify ecg.csv --replay a.npz": "--replay",
    "demo --target c --out ecg.csv": "folder",
    "emulate --listen 127.0.0.1": "--listen",
    "firmware build --sources .": "csrc",
}


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def cardiorig(*arguments, python=(), **environment):
    environment |= {"PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, *python, "-m", "hil.cli", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)


def test_bad_input_gives_one_line_status_2_and_no_file(run):
    before = files()
    for line, named in BAD_INPUT.items():
        result = run(line, "--json", status=2)
        assert (result.out, result.err[:7], result.err.count("\n")) == ("", "error: ", 1), line
        assert named in result.err, line
        assert files() == before, line


def test_a_missing_port_gives_status_3(run):
    assert "cannot open ./tty0" in run("encode ecg.csv a.crg --target ./tty0", status=3).err


def test_ctrl_c_gives_status_130_and_keeps_the_old_output(run, monkeypatch):
    def interrupted(*_):
        yield b"CRG"
        raise KeyboardInterrupt

    before = files()
    monkeypatch.setattr(KernelTarget, "encode", interrupted)
    run("encode ecg.csv ecg.crg", status=130)
    assert files() == before


@pytest.mark.parametrize("command", ["", "encode"])
def test_help_imports_no_heavy_library(command):
    result = cardiorig(*command.split(), "--help", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "Usage: cardiorig" in result.stdout
    assert ("typer" in imported, imported & HEAVY) == (True, set())


def test_no_commands_help_imports_a_heavy_library():
    script = """
import sys
from hil.cli import _parser, main

def visit(command, words):
    assert main([*words, "--help"]) == 0
    for name, inner in getattr(command, "commands", {}).items():
        visit(inner, [*words, name])

visit(_parser(), [])
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        check=True,
        cwd=Path(__file__).parents[3],
    )
    assert "Usage: cardiorig vcg fit" in done.stdout
    assert HEAVY.isdisjoint(done.stderr.split())


def test_every_command_has_help_and_takes_json(run):
    for command in (
        "demo",
        "synth",
        "info",
        "encode",
        "decode",
        "compare",
        "verify",
        "emulate",
        "firmware build",
    ):
        assert "--json" in run(f"{command} --help").out
    assert run("--version").out.startswith("cardiorig ")


def test_the_default_baud_rate_is_the_librarys():
    assert options.DEFAULT_BAUD == port.DEFAULT_BAUD


def test_a_name_outside_the_terminals_code_page_is_escaped(tmp_path):
    (tmp_path / "a.csv").write_text("心电\n1\n2\n", encoding="utf-8")
    assert (
        "\\u5fc3" in cardiorig("info", tmp_path / "a.csv", "--rate", "500", PYTHONIOENCODING="cp1252").stdout
    )
