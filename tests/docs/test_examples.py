"""Every example of the manual runs as written, or says why it cannot."""

import shutil
import subprocess

import numpy as np
import pytest

from hil.firmware.export import export_library
from host.streams import StreamFile
from tests.docs.manual import PAGES, ROOT, blocks_in, blocks_of, text_of
from tests.docs.reader import COMPILE, Reader

# These run under `make test`, and all others under `make test-slow`.
QUICK = {"README.md", *(f"docs/{name}.md" for name in ("api", "beats", "lossless", "recordings", "waves"))}
# Fenced text that is no example. A language that is in neither list might be a misspelt one.
DATA = ("", "text", "toml", "csv", "json", "yaml", "cmake")


@pytest.fixture
def reader(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Reader(tmp_path_factory.mktemp("bin"))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page in QUICK else [pytest.mark.slow])
        for page in PAGES
        if any(block.is_example and not block.skipped for block in blocks_of(page))
    ],
)
def test_a_pages_examples_run_in_order(page, reader):
    if page == "csrc/export/README.md":  # it is read in an export
        export_library(".")
    absent = set()
    for block in blocks_of(page):
        if block.program and not shutil.which(block.program):
            absent.add(block.program)
        elif not block.skipped:
            reader.follow(block)
    if absent:
        pytest.skip(f"the other examples ran, but not those that need {', '.join(sorted(absent))}")


@pytest.mark.parametrize("page", PAGES)
def test_no_block_is_passed_over_by_a_slip(page):
    blocks = blocks_of(page)
    assert 2 * len(blocks) == text_of(page).count("```")
    for block in blocks:
        assert block.is_example or block.language in DATA, f"{block.place}: write sh, python or c"
        if block.comment.startswith(("Needs ", "Takes ")):
            assert block.skipped or block.program, f"{block.place}: see the reasons in docs/architecture.md"


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("sh", "cardiorig info absent.hea"),
        ("sh", "true\nfalse | cat\ntrue"),
        ("sh", "for n in 1; do false; done\ntrue"),
        ("sh", "cardiorig synth ecg ecg.hea  # status 4"),
        ("python", "assert False"),
        ("c", "void warned(void) { int unused; }"),
    ],
)
def test_a_broken_example_is_caught(reader, language, text):
    (block,) = blocks_in(f"```{language}\n{text}\n```\n", "page")
    with pytest.raises(AssertionError):
        reader.follow(block)


@pytest.mark.slow
def test_the_c_example_writes_a_stream_that_decodes(tmp_path):
    driver = """
    #include <stdio.h>
    void send(const uint8_t *bytes, size_t size) { fwrite(bytes, 1, size, stdout); }
    int main(void) { static int16_t x[40000]; return fread(x, 2, 40000, stdin) != 40000 || send_ecg(x); }
    """
    (tmp_path / "example.c").write_text(blocks_of("docs/api.md", "c")[0].text + driver)
    sources = [tmp_path / "example.c", *ROOT.glob("csrc/kernels/*.c")]
    subprocess.run([*COMPILE, f"-I{ROOT}/csrc/include", *sources, "-o", tmp_path / "example"], check=True)
    samples = (1000 * np.sin(np.arange(40_000) / 50)).astype(np.int16)
    done = subprocess.run([tmp_path / "example"], input=samples.tobytes(), capture_output=True, check=True)
    (tmp_path / "out.crg").write_bytes(done.stdout)
    recording = StreamFile(tmp_path / "out.crg").recording
    decoded = recording.select(["I", "V6", "V5", "II", "V4", "V3", "V2", "V1"]).read().ravel()
    assert len(recording.names) == 12
    assert np.linalg.norm(decoded - samples) <= 0.05 * np.linalg.norm(samples.astype(float))
