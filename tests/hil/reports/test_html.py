"""The page, in a real browser."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from fixedpoint.stages import STAGES
from hil.cli import main

pytestmark = pytest.mark.slow

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api", reason="install the extra `test`")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def show(browser):
    """Open a page on a phone. Its own security policy is off, so that the escaping alone is on trial."""
    context = browser.new_context(viewport={"width": 360, "height": 740}, bypass_csp=True, offline=True)
    context.set_default_timeout(180_000)

    def show(path):
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.resolve().as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.resolve().as_uri()]
        assert page.locator("script, [onerror]").count() == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        return page

    yield show
    context.close()


def rows(page, selector):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    return {name: rest for name, *rest in page.locator(f"{selector} tbody tr").evaluate_all(cells)}


def test_a_passing_page_has_stages_budget_and_plot(show, passing):
    page, cycles = show(passing.html), f"{passing.json['cycles']['cycles']:,}"
    assert (page.title(), page.inner_text("h1")) == ("PASS: cardiorig on emu", "PASS")
    stages = rows(page, "#stages")
    assert list(stages) == [*(stage.name for stage in STAGES), "stream"]
    assert (stages["dct"][0], stages["flanks"][0]) == ("equal", "not run")
    assert page.inner_text("#budget h2") == "Cycle budget (modelled)"
    assert rows(page, "#limits")["cycles"] == ["within", cycles, "10,000,000"]
    assert passing.json["firmware_hash"] in page.inner_text("#properties")
    assert (page.locator("#signal img").count(), page.locator("#mismatch").count()) == (1, 0)
    # On paper nothing can be scrolled, so all must fit.
    page.set_viewport_size({"width": 700, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_a_failing_page_has_the_mismatch_and_shows_names_as_text(show, failing):
    page, mismatch = show(failing.html), failing.json["mismatch"]
    assert page.title() == "FAIL: cardiorig on emu"
    assert [name for name, row in rows(page, "#stages").items() if row[0] == "differs"] == ["quantise"]
    assert all(text in page.inner_text("#mismatch") for text in (failing.name, mismatch["detail"]))
    replay = f"{failing.name}/mismatch-quantise.npz"
    command = ["cardiorig", "verify", "--replay", replay, "--target", "emu"]
    assert shlex.split(page.inner_text("#mismatch code")) == command
    assert (page.locator("#mismatch img").count(), page.locator("img").count()) == (1, 2)
    assert page.inner_text("#properties").count(failing.name) == 2
    assert "no cycle counter" in page.inner_text("#budget")
    assert rows(page, "#inputs")["breaks.csv"] == ["error", "the link broke"]


@pytest.mark.parametrize(("signal", "codec"), [("ecg", "dct"), ("ppg", "keypoints")])
def test_demo_writes_the_page_and_counts_as_cycles_does(show, tmp_path, monkeypatch, capsys, signal, codec):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    run(f"synth {signal} a.csv --seconds 1")
    given = f"a.csv --codec {codec}" + " --channels II" * (signal == "ecg")
    cycles = json.loads(run(f"cycles {given} --json"))["cycles"]
    assert f"modelled cycles: {cycles:,} " in run(f"demo {given}")
    page = show(Path(f"cardiorig-demo/{signal}.html"))
    assert (page.inner_text("h1"), page.locator("#signal img").count()) == ("PASS", 1)
    assert f"{cycles:,}" in page.inner_text("#budget")
