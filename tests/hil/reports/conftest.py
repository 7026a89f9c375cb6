import json
import shlex
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import pytest

from hil.cli import main
from hil.cli.common.options import Linking
from tests.hil.campaign import faulty

# Markup, a template's syntax, mathtext, and a character that XML cannot hold.
NAME = (
    "<img src=x onerror=\"document.title='ran'\"><script>document.title='ran'<script>&amp;{{7*7}}]]>$\\q$\x01"
)


def verify(folder, line):
    """Run verify in `folder`, with all three reports."""
    arguments = f"verify --rate 500 --codes --no-edges --random 0 --json --junit r.xml --html r.html {line}"
    with chdir(folder), redirect_stdout(StringIO()) as out:
        status = main(shlex.split(arguments))
    report = json.loads(out.getvalue() or "null")
    shown = NAME.replace("\x01", "\\x01")
    return SimpleNamespace(
        status=status, json=report, xml=folder / "r.xml", html=folder / "r.html", name=shown
    )


@pytest.fixture(scope="session")
def passing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passing")
    faulty.write_record(folder / "a.csv")
    (folder / "budget.toml").write_text("cycles = 10_000_000\n[stages.dct]\ncalls = 100\n")
    return verify(folder, "a.csv --seed 7 --budget budget.toml")


@pytest.fixture(scope="session")
def failing(tmp_path_factory):
    """A mismatch and then a broken link, with markup in the names of file, channel, build and compiler."""
    folder = tmp_path_factory.mktemp("failing")
    faulty.write_record(folder / f"{NAME}.csv", faulty.DIFFERS)
    faulty.write_record(folder / "breaks.csv", faulty.BREAKS)
    (folder / "budget.toml").write_text("cycles = 1\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Linking, "open", lambda *_: faulty.open_faulty(Path(), NAME))
        name = shlex.quote(NAME)
        return verify(folder, f"{name}.csv breaks.csv --names {name} --out {name} --budget budget.toml")


@pytest.fixture
def run_verify(tmp_path):
    faulty.write_record(tmp_path / "a.csv")
    return lambda line: verify(tmp_path, f"a.csv {line}")
