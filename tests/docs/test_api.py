"""docs/api.md is whole and true, and nothing that it has promised goes away."""

import ast
import inspect
import re
import typing

import pytest

from tests.docs.api import PACKAGES, c_rows, classes_in, entries, has_member, is_ours, is_union, resolved
from tests.docs.manual import PAGES, ROOT, blocks_of, spans, text_of
from tests.docs.surface import PARTS, c_facts, header_facts, load, signature_facts


def test_each_listed_name_exists():
    assert len({str(entry) for entry in entries()}) == len(entries()) > 100
    for entry in entries():
        value = entry.value
        assert [name for name in entry.members if not has_member(value, name)] == [], str(entry)
        if entry.hidden:
            assert set(entry.hidden) <= {*inspect.signature(value).parameters, "return"}, str(entry)


def test_the_examples_import_only_what_is_listed():
    imported = set()
    for block in (block for page in PAGES for block in blocks_of(page, "python")):
        for node in ast.walk(ast.parse(block.text)):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{each.name}" for each in node.names}
            elif isinstance(node, ast.Import):
                imported |= {each.name for each in node.names}
    ours = {name for name in imported if name.partition(".")[0] in PACKAGES}
    assert ours and ours - set(map(str, entries())) == set()


def test_the_types_that_go_in_and_come_out_are_listed():
    listed = {entry.value for entry in entries() if inspect.isclass(entry.value)}

    def unlisted(hint):
        return {kind.__name__ for kind in classes_in(hint) if is_ours(kind) and kind not in listed}

    missing = {}
    for entry in entries():
        missing |= {name: unlisted(hint) for name, hint in entry.attributes().items()}
        for name, function in entry.functions().items():
            missing[name] = unlisted(entry.returned(function))
            for parameter in entry.parameters(function):
                # One public way to give an argument is enough.
                hint = resolved(parameter.annotation, function)
                ways = typing.get_args(hint) if is_union(hint) else [hint]
                lacks = [unlisted(way) for way in ways if way is not type(None)]
                missing[f"{name}({parameter.name})"] = min(lacks, key=len)
    assert {name: kinds for name, kinds in missing.items() if kinds} == {}


def test_the_table_of_headers_is_the_folder():
    folder = ROOT / "csrc/include/cardiorig"
    assert sorted(row[0].strip("`") for row in c_rows()) == sorted(path.name for path in folder.iterdir())
    facts = set(c_facts())
    for header, _, private in c_rows():
        assert {(f"{header.strip('`')} {name}", "struct") for name in spans(private)} <= facts


def test_the_c_examples_use_only_public_headers():
    public = {f"cardiorig/{row[0].strip('`')}" for row in c_rows()} | {"board.h", "cr_vectors.h"}
    assert {name for page in PAGES for name in re.findall(r'#include "(.*)"', text_of(page))} <= public


@pytest.mark.parametrize("part", PARTS)
def test_nothing_public_is_removed_or_changed(part):
    """After a deliberate change, run `python -m tests.docs.surface`."""
    before = load(part)
    assert before and sorted(before - set(PARTS[part]())) == []


@pytest.mark.parametrize(
    ("parameters", "compatible"),
    [
        ("a: int, b: int = 1, c: int = 2", True),
        ("a: int | str, b: int = 1, *, c: int = 2", True),
        ("a: int", False),
        ("a: int, c: int = 2, b: int = 1", False),
        ("a: int, b: int = 2", False),
        ("a: str, b: int = 1", False),
        ("a: int, *, b: int = 1", False),
        ("a: int, b: int = 1, *, c: int", False),
    ],
)
def test_the_snapshot_tells_an_addition_from_a_change_in_python(parameters, compatible):
    def facts(parameters):
        exec(f"def f({parameters}): ...", names := {})
        return signature_facts("f", list(inspect.signature(names["f"]).parameters.values()))

    assert (set(facts("a: int, b: int = 1")) <= set(facts(parameters))) == compatible


@pytest.mark.parametrize(
    ("old", "new", "compatible"),
    [
        ("count", "size", True),
        ("int a;", "int a; int b;", True),
        ("A, B", "A, B, C", True),
        ("A, B", "A, C, B", False),
        ("int a;", "int b; int a;", False),
        ("size_t", "uint8_t", False),
        ("const ", "", False),
        ("N 4", "N 5", False),
    ],
)
def test_the_snapshot_tells_an_addition_from_a_change_in_c(old, new, compatible):
    text = "#define N 4\ntypedef enum {A, B} e; typedef struct {int a;} s; void f(const s *x, size_t count);"
    assert (set(header_facts("h", text)) <= set(header_facts("h", text.replace(old, new)))) == compatible
