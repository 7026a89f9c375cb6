import pytest

from hil.emulator import Machine
from hil.firmware import BuildOptions, build_program

# `run` starts a page of Unicorn's, and so also a flash line and a word.
SOURCE = """
    .syntax unified
    .fpu fpv4-sp-d16
    .thumb
    .text
    .balign 1024
    .type run, %function
run:
{body}
"""
RETURN_CYCLES = 2  # BX LR, on every core


@pytest.fixture
def assemble(tmp_path, tmp_path_factory, monkeypatch):
    """A machine that holds the lines as the function `run`. A semicolon ends a line."""
    monkeypatch.setenv("CARDIORIG_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))

    def assemble(body, core="m4", wait_states=0, **options):
        source = tmp_path / "rule.s"
        source.write_text(SOURCE.format(body=body.replace(";", "\n")) + "\n")
        elf = build_program([source], BuildOptions(core=getattr(core, "name", core))).elf
        return Machine(elf, core, wait_states=wait_states, **options)

    return assemble


@pytest.fixture
def cycles(assemble):
    """The cycles of the lines at zero wait states, with r0 pointing at zeroed RAM and r1 to r3 as given."""

    def cycles(body, core="m4", r1=0, r2=0, r3=0):
        counts, usual = set(), assemble(f"{body}; bx lr", core)
        for machine in (usual, Machine(usual.program, core, wait_states=0, probe_everything=True)):
            with machine:
                counts.add(machine.call("run", bytes(256), r1, r2, r3).cycles - RETURN_CYCLES)
        assert len(counts) == 1, "the count depends on which instructions are hooked"
        return counts.pop()

    return cycles
