"""The manual's examples run, and what it names exists."""

import importlib
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hil.cli import main
from host.streams import StreamFile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), flags=re.DOTALL)


@pytest.mark.slow
def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in examples("README.md", "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("cardiorig ")]
    assert len(commands) >= 5
    for command in commands:
        assert main(command) == 0, command


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(examples("docs/api.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("CR ")


def test_the_c_example_writes_a_stream_that_decodes(tmp_path):
    driver = """
    #include <stdio.h>
    void send(const uint8_t *bytes, size_t size) { fwrite(bytes, 1, size, stdout); }
    int main(void) { static int16_t x[40000]; return fread(x, 2, 40000, stdin) != 40000 || send_ecg(x); }
    """
    (tmp_path / "example.c").write_text(examples("docs/api.md", "c")[0] + driver)
    sources = [tmp_path / "example.c", *ROOT.glob("csrc/kernels/*.c")]
    command = [os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Werror", f"-I{ROOT}/csrc/include", *sources]
    subprocess.run([*command, "-o", tmp_path / "example"], check=True)
    samples = (1000 * np.sin(np.arange(40_000) / 50)).astype(np.int16)
    done = subprocess.run([tmp_path / "example"], input=samples.tobytes(), capture_output=True, check=True)
    (tmp_path / "out.crg").write_bytes(done.stdout)
    recording = StreamFile(tmp_path / "out.crg").recording
    decoded = recording.select(["I", "V6", "V5", "II", "V4", "V3", "V2", "V1"]).read().ravel()
    assert len(recording.names) == 12
    assert np.linalg.norm(decoded - samples) <= 0.05 * np.linalg.norm(samples.astype(float))


def test_the_public_names_exist():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`(?:fixedpoint|host|hil)\..*?) \| (.*) \|$", page, flags=re.MULTILINE)
    assert len(rows) > 10
    for modules, names in rows:
        found = [importlib.import_module(module) for module in re.findall(r"`(.*?)`", modules)]
        for name in re.findall(r"`(.*?)`", re.split(r"\b(?:with|and a)\b", names)[0]):
            assert any(hasattr(module, name) for module in found), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    paths = [
        ROOT / path for path in re.findall(r"`((?:csrc|fixedpoint|host|hil|benchmarks|tests)/[\w./]*)`", text)
    ]
    assert [path for path in links + paths if not path.exists()] == []
