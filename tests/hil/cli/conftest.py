import json
import shlex
import shutil
from contextlib import chdir
from dataclasses import dataclass

import pytest

from hil.cli import main


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        """Python's reader also takes NaN and Infinity, which JSON lacks."""
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(scope="session")
def ecg_files(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("ecg")):
        assert main(["synth", "ecg", "ecg.csv", "--seconds", "2"]) == 0
        assert main(["encode", "ecg.csv", "ecg.crg", "--segment", "0.5"]) == 0
    return folder


@pytest.fixture
def run(ecg_files, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds ecg.csv, of 2 s, and ecg.crg, in four segments."""
    monkeypatch.chdir(shutil.copytree(ecg_files, tmp_path, dirs_exist_ok=True))

    def run(line, *more, status=0):
        result = Result(main([*shlex.split(line), *map(str, more)]), *capsys.readouterr())
        assert result.status == status, result
        return result

    return run
