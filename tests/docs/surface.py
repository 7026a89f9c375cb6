"""The public interface as facts, each of which stays true when something is added.

A fact is a subject and a statement. `python -m tests.docs.surface` writes them to snapshot/.
"""

import inspect
import re
import typing
from collections import defaultdict
from enum import Enum
from functools import partial
from pathlib import Path
from unittest.mock import Mock

from pycparser import CParser, c_ast, c_generator

from hil import pytest_plugin
from hil.rig import Rig
from tests.docs.api import c_rows, classes_in, entries, is_ours, resolved
from tests.docs.manual import ROOT, commands, spans, spellings

SNAPSHOT = Path(__file__).with_name("snapshot")
_STANDARD_TYPES = ["bool", "size_t", *(f"{u}int{bits}_t" for u in ("", "u") for bits in (8, 16, 32, 64))]


def _is_plain(value):
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str | Enum)


def _type_names(hint):
    listed = {entry.value for entry in entries() if inspect.isclass(entry.value)}
    if "numpy" in repr(hint) and "_SupportsArray" in repr(hint) + repr(getattr(hint, "__value__", "")):
        return ["ArrayLike"]
    return sorted(kind.__name__ for kind in classes_in(hint) if kind in listed or not is_ours(kind))


def signature_facts(name, parameters, resolve=lambda hint: hint):
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield name, f"requires ({', '.join(each.name for each in named if each.default is each.empty)})"
    for index, each in enumerate(parameters):
        yield name, each.name
        if each.kind is not each.KEYWORD_ONLY:
            yield name, f"{each.name} at {index}"
        if each.default is not each.empty and _is_plain(each.default):
            yield name, f"{each.name} = {each.default!r}"
        for kind in _type_names(resolve(each.annotation)):
            yield name, f"{each.name} takes {kind}"


def python_facts():
    for entry in entries():
        value = entry.value
        yield str(entry), "exists"
        if inspect.isclass(value) and issubclass(value, Enum):
            yield from ((str(entry), f"{member.name} = {member.value}") for member in value)
            continue
        if inspect.isclass(value) and issubclass(value, BaseException):
            yield from ((str(entry), f"is a {kind.__name__}") for kind in value.__mro__[1:-2])
        for name, hint in entry.attributes().items():
            yield str(entry), f"{name.removeprefix(str(entry))} holds ({', '.join(_type_names(hint))})"
        for name, function in entry.functions().items():
            yield from signature_facts(name, entry.parameters(function), partial(resolved, function=function))
            if hint := entry.returned(function):
                yield name, f"returns ({', '.join(_type_names(hint))})"


def plugin_facts():
    parser = Mock()
    pytest_plugin.pytest_addoption(parser)
    yield from (("pytest option", call.args[0]) for call in parser.getgroup().addoption.call_args_list)
    yield from (
        ("pytest ini", f"{c.args[0]} = {c.kwargs['default']!r}") for c in parser.addini.call_args_list
    )
    yield from (("pytest fixture", name) for name in vars(pytest_plugin) if name.startswith("cardiorig"))
    for name, method in vars(Rig).items():
        if name.startswith("assert_"):
            yield from signature_facts(name, list(inspect.signature(method).parameters.values())[1:])


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [choice for each in typing.get_args(hint) for choice in _choices(each)]


def command_facts():
    """Commands share most of their flags, so the flag is the subject."""
    for words, command in commands().items():
        name = words or "cardiorig"
        yield f"requires {sum(each.required for each in command.params)}", name
        arguments = [each for each in command.params if not spellings(each)]
        for each in command.params:
            traits = ["is a switch" if getattr(each, "is_flag", False) else "takes a value"]
            traits += ["repeats"] if each.multiple or each.nargs < 0 else []
            traits += [] if each.default is None else [f"= {each.default}"]
            traits += [f"may be {choice}" for choice in _choices(each.type_descriptor.annotation)]
            for flag in spellings(each) or [f"argument {arguments.index(each) + 1}"]:
                yield from ((f"{flag} {trait}", name) for trait in traits)


class _Unnamed(c_ast.NodeVisitor):
    """A parameter's name is no part of a prototype."""

    def visit_TypeDecl(self, node):
        node.declname = None


def header_facts(header, text, private=(), known_types=()):
    text = re.sub(r"/\*.*?\*/|#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    for macro in re.findall(r"^#define (\S+ +\S.*)", text, flags=re.MULTILINE):
        yield f"{header} {macro.split()[0]}", " ".join(macro.split()[1:])
    prelude = [f"typedef int {name};" for name in {*_STANDARD_TYPES, *known_types}]
    unit = CParser().parse("".join(prelude) + re.sub(r"^#.*", "", text, flags=re.MULTILINE))

    def written(node):
        _Unnamed().visit(node)
        return " ".join(c_generator.CGenerator().visit(node).split())

    for node in unit.ext[len(prelude) :]:
        body = node.type.type if isinstance(node, c_ast.Typedef) else None
        if isinstance(body, c_ast.Enum):
            value = -1
            for each in body.values.enumerators:
                value = int(each.value.value, 0) if each.value else value + 1
                if each.name != "CR_STAGE_COUNT":
                    yield f"{header} {node.name}", f"{each.name} = {value}"
        elif isinstance(body, c_ast.Struct):
            yield f"{header} {node.name}", "struct"
            for index, member in enumerate([] if node.name in private else body.decls or []):
                yield (
                    f"{header} {node.name}",
                    f"{member.name} at {index} is {written(member)}".replace("; ", ", "),
                )
        else:
            yield f"{header} {node.name}", written(node)


def c_facts():
    headers = [*sorted(ROOT.glob("csrc/include/cardiorig/*.h")), ROOT / "csrc/firmware/board.h"]
    texts = {header.name: header.read_text(encoding="utf-8") for header in headers}
    types = re.findall(r"^(?:}|typedef struct \w+) (\w+);", "".join(texts.values()), flags=re.MULTILINE)
    private = [name for row in c_rows() for name in spans(row[2])]
    for name, text in texts.items():
        yield from header_facts(name, text, private, types)


PARTS = {"python": python_facts, "plugin": plugin_facts, "commands": command_facts, "c": c_facts}


def load(part):
    lines = (SNAPSHOT / f"{part}.txt").read_text(encoding="utf-8").splitlines()
    halves = (line.split(": ", 1) for line in lines)
    return {(subject, statement) for subject, statements in halves for statement in statements.split("; ")}


def save(part):
    grouped = defaultdict(list)
    for subject, statement in PARTS[part]():
        grouped[subject].append(statement)
    lines = (f"{subject}: {'; '.join(statements)}\n" for subject, statements in sorted(grouped.items()))
    (SNAPSHOT / f"{part}.txt").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    for part in PARTS:
        save(part)
