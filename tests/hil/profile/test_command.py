"""`cardiorig profile`, and its files for other programs."""

import json
import re
import shlex
import shutil
import struct
import subprocess
from pathlib import Path

import pytest

from hil.cli import main

# The options, and what the error must name.
BAD_INPUT = {
    "absent.elf": "cannot read",
    "empty": "holds no program",
    "app.bin": "--base",
    "app.hex --base 0": "HEX",
    "short.elf": "whole file",
    "x86.elf": "32-bit Arm",
    "app.elf --base 0": "leave out --base",
    "app.bin --base 0x4000": "check --base",
    "app.bin --base high": "--base takes a number",
    "app.bin --base 0xffffff00": "--base",
    "app.bin --base 0x8000000 --call main": "give an address",
    "app.elf --call fibonaci": "try fibonacci",
    "app.elf --call 0x100": "no code at 0x00000100",
    "app.elf --call main --from main": "--enter",
    "app.elf --arg 1": "--call",
    "app.elf --call main --arg one": "--arg takes",
    "app.elf --call main --arg 0x100000000": "i64:",
    "app.elf --call main --arg i64:0x10000000000000000": "--arg takes",
    "app.elf --call main --arg file:absent": "cannot read absent",
    "app.elf --call main --arg zeros:999M": "256M",
    "app.elf --call main --arg 1 --save 1=out": "--save takes",
    "app.elf --call main --returns int": "i32",
    "app.elf --save text:-1=out": "read fewer",
    "app.elf --core m7": "m0plus",
    "app.elf --wait-states 16": "0 to 15",
    "app.elf --float-abi firm": "hard or soft",
    "app.elf --ram 0x20000000": "0x20000000:64K",
    "app.elf --ram 0x8000000:4K": "overlap",
    "app.elf --ram 0x20000000:4K": "outside RAM",
    "app.elf --register 0x40000001=1": "word's address",
    "app.elf --register 0x20000000=1": "in memory",
    "app.elf --vectors main": "no vector table",
    "app.elf --max-cycles 0": "limit",
    "app.elf --from-hit 2": "needs --from",
    "app.elf --callgrind app.elf": "own input",
    "app.elf --callgrind out --speedscope out": "same name",
}


@pytest.fixture
def run(vendor, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(vendor(), "app.elf")
    shutil.copy(vendor().with_suffix(".bin"), "app.bin")

    def run(line, status=0):
        found = main(["profile", *shlex.split(line)])
        printed = capsys.readouterr()
        assert found == status, printed
        return printed

    return run


@pytest.mark.parametrize("line", BAD_INPUT)
def test_bad_input_gets_one_line(run, line):
    elf = Path("app.elf").read_bytes()
    Path("empty").touch()
    Path("app.hex").write_text(":020000040800F2\n")
    Path("short.elf").write_bytes(elf[:5000])
    Path("x86.elf").write_bytes(elf[:18] + b"\3" + elf[19:])
    printed = run(line, status=2)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert BAD_INPUT[line] in printed.err
    assert not Path("out").exists()


def test_the_table_says_what_its_figures_are(run):
    printed = run("app.elf --top 2")
    lines = printed.out.splitlines()
    assert re.match(r"[\d,]+ modelled cycles on m3 at 3 flash wait states \(the default", lines[0])
    assert lines[4].startswith("fibonacci")
    assert "--top 0" in lines[6]
    assert "polls of 0x40021000, 0x40021004 were ended by guessing" in printed.err


def test_buffers_come_from_files_and_go_to_files(run):
    Path("in.bin").write_bytes(struct.pack("<2h", 4, -1))
    line = "app.elf --call scale --arg file:in.bin --arg zeros:4 --arg 2 --returns i64 --json"
    report = json.loads(run(f"{line} --save 2=out.bin --save values:4=first.bin").out)
    assert (report["result"], report["counter"]) == (6 << 32, "modelled")
    assert report["cycles"] == report["functions"][0]["self_cycles"]
    assert Path("out.bin").read_bytes() == struct.pack("<2h", 8, -2)
    assert Path("first.bin").read_bytes() == struct.pack("<i", 5)


def test_every_form_of_number_is_passed(run):
    values = " ".join(
        f"--arg {v}" for v in ["-1", "0.5", "f64:2", "u64:0x100000000", "f32:1", "0x10", "i64:-1"]
    )
    report = json.loads(run(f"app.elf --call mix {values} --returns f64 --json").out)
    assert report["result"] == -1 + 1 + 6 + (4 << 32) + 5 + 96 - 7


def test_a_runaway_exits_with_3_and_writes_nothing(run):
    printed = run("app.elf --register 0x40021000=0 --max-cycles 1e5 --callgrind out", status=3)
    assert re.search(r"100,000 modelled cycles .* in clock_init, called from reset", printed.err)
    assert not Path("out").exists()


@pytest.mark.skipif(shutil.which("callgrind_annotate") is None, reason="needs callgrind_annotate")
@pytest.mark.parametrize(("inclusive", "field"), [("no", "self_cycles"), ("yes", "total_cycles")])
@pytest.mark.parametrize("marks", ["", "--from qsort+4 --to fibonacci --to-hit 30"])
def test_callgrind_annotate_finds_the_same_figures(run, inclusive, field, marks):
    report = json.loads(run(f"app.elf {marks} --json --callgrind out").out)
    command = ["callgrind_annotate", "--threshold=100", "--auto=no", f"--inclusive={inclusive}", "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    rows = re.findall(r"^ *([\d,]+) .*\?\?\?:(\S+)", done.stdout, flags=re.MULTILINE)
    found = {name: int(cycles.replace(",", "")) for cycles, name in rows if cycles != "0"}
    assert found == {cost["name"]: cost[field] for cost in report["functions"] if cost[field]}
    assert done.stderr == ""


def test_the_flame_graph_has_every_cycle(run):
    report = json.loads(run("app.elf --json --speedscope out").out)
    content = json.loads(Path("out").read_text())
    names, (graph,) = [frame["name"] for frame in content["shared"]["frames"]], content["profiles"]
    for cost in report["functions"]:
        pairs = zip(graph["samples"], graph["weights"], strict=True)
        assert (
            sum(cycles for stack, cycles in pairs if names.index(cost["name"]) in stack)
            == cost["total_cycles"]
        )


def test_a_symbols_name_stays_text(run):
    Path("odd.elf").write_bytes(Path("app.elf").read_bytes().replace(b"fibonacci\0", b"(1)\n[b]\x1bx\0"))
    shown = run("odd.elf --callgrind out").out
    assert r"(1)\n[b]\x1bx" in shown
    assert r"fn=(1) (1)\n[b]\x1bx" in Path("out").read_text().splitlines()


def test_a_raw_image_is_counted_between_two_addresses(run):
    symbols = json.loads(run("app.elf --json").out)["functions"]
    at = {cost["name"]: hex(cost["address"]) for cost in symbols}
    chip = "--base 0x08000000 --ram 0x10800000:4K --core m3 --wait-states 0"
    raw = json.loads(run(f"app.bin {chip} --from {at['main']} --to {at['qsort']} --json").out)
    named = json.loads(run("app.elf --wait-states 0 --from main --to qsort --json").out)
    assert raw["cycles"] == named["cycles"] > 0
