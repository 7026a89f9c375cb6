"""No probe is touched. pyOCD's own loader reads the file, and its signatures bind the mocks."""

import json
import sys
from types import SimpleNamespace
from unittest.mock import create_autospec

import pytest

from hil.cli import main
from hil.firmware import build
from hil.firmware.formats import Contents

pytest.importorskip("pyocd", reason="needs pyocd")

FLASH = 0x0800_0000


@pytest.fixture(autouse=True)
def bench(monkeypatch):
    from pyocd.core import session
    from pyocd.core.helpers import ConnectHelper
    from pyocd.core.soc_target import SoCTarget
    from pyocd.flash import file_programmer

    memory = bytearray(512 * 1024)

    def store(address, data):
        memory[address - FLASH : address - FLASH + len(data)] = data

    find = create_autospec(ConnectHelper.get_all_connected_probes)
    find.return_value = [SimpleNamespace(unique_id="066DFF")]
    sessions, loaders = create_autospec(session.Session), create_autospec(file_programmer.FlashLoader)
    sessions.return_value.__exit__.return_value = False
    target = sessions.return_value.target = create_autospec(SoCTarget, instance=True)
    target.read_memory_block8.side_effect = lambda at, size: list(memory[at - FLASH : at - FLASH + size])
    loaders.return_value.add_data.side_effect = store
    monkeypatch.setattr(ConnectHelper, "get_all_connected_probes", find)
    monkeypatch.setattr(session, "Session", sessions)
    monkeypatch.setattr(file_programmer, "FlashLoader", loaders)
    return SimpleNamespace(
        probes=find.return_value, sessions=sessions, loader=loaders.return_value, target=target, memory=memory
    )


def refusal(capsys, options, status):
    assert main(["firmware", "flash", *options.split()]) == status
    return capsys.readouterr().err


def test_the_image_is_written_through_the_named_probe_and_started(bench, capsys, tmp_path):
    from pyocd.board.board_ids import BOARD_ID_TO_INFO
    from pyocd.core.options import OPTIONS_INFO

    bench.probes.insert(0, SimpleNamespace(unique_id="066DFF01"))
    options = ["--probe", "066dff", "--under-reset", "--pack", str(tmp_path), "--json"]
    assert main(["firmware", "flash", *options]) == 0
    assert json.loads(capsys.readouterr().out)["probe"] == "066DFF"
    assert bench.memory.startswith(Contents.from_elf(build().elf).binary())
    bench.loader.commit.assert_called_once()
    assert bench.target.method_calls[-1][0] == "reset"
    (probe,), given = bench.sessions.call_args
    assert probe is bench.probes[1]
    assert all(isinstance(value, OPTIONS_INFO[name].type) for name, value in given["options"].items())
    nucleo = next(board for board in BOARD_ID_TO_INFO.values() if board.name == "NUCLEO-F411RE")
    assert given["options"] == {
        "target_override": nucleo.target,
        "resume_on_disconnect": False,
        "connect_mode": "under-reset",
        "pack": str(tmp_path),
    }


def test_no_probe_is_guessed(bench, capsys):
    assert "no probe has the serial number '066'" in refusal(capsys, "--probe 066", 3)
    bench.probes.append(SimpleNamespace(unique_id="0670"))
    assert "one of 066DFF, 0670" in refusal(capsys, "", 2)
    bench.probes.clear()
    assert "no debug probe" in refusal(capsys, "", 3)
    bench.sessions.assert_not_called()


def test_a_bad_image_reaches_no_board(bench, capsys):
    assert "ELF" in refusal(capsys, "pyproject.hex", 2)
    assert "built already" in refusal(capsys, "a.elf --core m3", 2)
    assert "no pack" in refusal(capsys, "--pack absent.pack", 2)
    bench.sessions.assert_not_called()


def test_each_failure_names_its_remedy(bench, capsys, monkeypatch):
    from pyocd.core import exceptions

    bench.loader.add_data.side_effect = None
    assert "do not read back" in refusal(capsys, "", 3)
    bench.target.reset.assert_not_called()
    bench.loader.commit.side_effect = exceptions.ProbeDisconnected("gone")
    assert "cannot flash: gone; check the cable" in refusal(capsys, "", 3)
    bench.sessions.side_effect = exceptions.TargetSupportError()
    assert "pyocd pack install stm32f411retx" in refusal(capsys, "", 2)
    monkeypatch.setitem(sys.modules, "pyocd.core.helpers", None)
    assert 'pip install ".[flash]"' in refusal(capsys, "", 2)
