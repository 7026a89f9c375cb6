"""What the manual names exists, and what the command line has is in the manual."""

import re
from functools import cache

import pytest

from tests.docs.manual import (
    PAGES,
    ROOT,
    blocks_of,
    commands,
    flags_of,
    prose_of,
    spans,
    spellings,
    table_rows,
    text_of,
)

FLAG = re.compile(r"(?<![\w,-])--[a-z][\w-]*")
OF_OTHER_PROGRAMS = {"--gc-sections", "--junitxml", "--help"}
every_page = pytest.mark.parametrize("page", PAGES)


def code_of(page):
    """Each line of a block or a synopsis, with its continuations, and each span of code in the prose."""
    prose = prose_of(page)
    indented = re.findall(r"^    \S.*(?:\n {5,}\S.*)*", prose, flags=re.MULTILINE)
    fenced = [block.text for block in blocks_of(page) if block.language in ("sh", "yaml")]
    lines = [line for text in fenced for line in text.replace("\\\n", " ").splitlines()]
    return [" ".join(text.split()) for text in [*lines, *indented, *spans(prose)]]


def command_at(words):
    return next((name for name in (" ".join(words[:2]), *words[:1]) if name in commands()), None)


def calls_in(page):
    """The command, or None if there is no such, and the text from its name on."""
    for code in code_of(page):
        found = re.findall(r"(?:^|[:&;|] )cardiorig ([a-z](?:(?! [&|;#>]).)*)", code)
        if not found and command_at(code.split()):
            found = [code]
        for call in found:
            yield command_at(call.split()), call


@cache
def flags_beside_the_tool():
    sources = [ROOT / "hil/pytest_plugin.py", *ROOT.glob("benchmarks/**/*.py")]
    plugin = re.findall(r'^    "(\w+)": ', sources[0].read_text(encoding="utf-8"), flags=re.MULTILINE)
    written = (re.findall(r'"(--[a-z][\w-]*)', path.read_text(encoding="utf-8")) for path in sources)
    return {flag for flags in written for flag in flags} | {f"--cardiorig-{name}" for name in plugin}


@every_page
def test_a_command_has_the_flags_that_it_is_shown_with(page):
    for name, call in calls_in(page):
        assert name is not None, call
        assert set(FLAG.findall(call)) <= {*flags_of(name), "--help"}, call


@every_page
def test_a_flag_by_itself_exists(page):
    known = {flag for name in commands() for flag in flags_of(name)} | flags_beside_the_tool()
    ours = [code for code in code_of(page) if re.match(r"--|pytest |.*python -m benchmarks", code)]
    assert {flag for code in ours for flag in FLAG.findall(code)} - known - OF_OTHER_PROGRAMS == set()


@every_page
def test_a_table_of_options_is_that_of_a_command_on_the_page(page):
    known = {flag for name, _ in calls_in(page) if name for flag in flags_of(name)}
    firsts = [row[0] for row in table_rows(prose_of(page)) if re.match(r"`--(?!cardiorig-)", row[0])]
    if known:
        assert {flag for cell in firsts for flag in FLAG.findall(cell)} - known == set()


def test_the_shared_options_name_their_commands_and_defaults():
    section = text_of("docs/commands.md").partition("## Shared options")[2].partition("\n## ")[0]
    groups = re.findall(r"^\*\*\w+\*\* \((.*?)\)(.*?)(?=^\*\*|\Z)", section, flags=re.DOTALL | re.MULTILINE)
    assert len(groups) >= 5
    for names, text in groups:
        rows = [row for row in table_rows(text) if row[0].startswith("`--")]
        flags = {flag for row in rows for flag in FLAG.findall(row[0])}
        assert {name for name in commands() if flags <= set(flags_of(name))} == set(spans(names))
        for first, default, *rest in rows:
            actual = flags_of(spans(names)[0])[FLAG.findall(first)[0]].default
            if rest and actual is not None and re.fullmatch(r"`[^`]*`|[\d.]+", default):
                assert type(actual)(default.strip("`")) == actual, first


def test_every_command_has_a_section_and_every_flag_a_mention():
    headings = re.findall(r"^## (.*)", text_of("docs/commands.md"), flags=re.MULTILINE)
    mentioned = {flag for page in PAGES for flag in FLAG.findall(text_of(page))}
    for name, command in commands().items():
        assert name in headings or hasattr(command, "commands")
        options = [names for names in map(spellings, command.params) if names]
        assert [names for names in options if mentioned.isdisjoint(names)] == [], name


@every_page
def test_make_targets_and_modules_exist(page):
    targets = re.findall(r"^([\w-]+):(?!=)", text_of("Makefile"), flags=re.MULTILINE)
    for code in code_of(page):
        assert set(re.findall(r"^make ([\w-]+)", code)) <= set(targets), code
        for module in re.findall(r"python -m ((?:benchmarks|hil|tests)[\w.]*)", code):
            path = ROOT / module.replace(".", "/")
            assert path.with_suffix(".py").exists() or (path / "__main__.py").exists(), code


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", prose_of(path), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_and_paths_lead_somewhere(page):
    text, here = prose_of(page), ROOT / page
    found = re.findall(r"\]\((?!http)([^)#\s]*)(?:#([\w-]+))?\)", text)
    links = [(here.parent / name if name else here, anchor) for name, anchor in found]
    paths = re.findall(r"`((?:csrc|fixedpoint|host|hil|benchmarks|tests)/[\w./]*)`", text)
    assert [path for path in [*dict(links), *(ROOT / path for path in paths)] if not path.exists()] == []
    assert [(path, anchor) for path, anchor in links if anchor and anchor not in anchors_of(path)] == []


def test_the_readme_links_every_page():
    assert [page for page in PAGES if page.startswith("docs/") and page not in text_of("README.md")] == []
