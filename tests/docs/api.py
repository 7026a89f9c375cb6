"""The Python names that docs/api.md lists, and what it makes public of each."""

import dataclasses
import importlib
import inspect
import re
import sys
import typing
from enum import Enum
from functools import cache, cached_property

from tests.docs.manual import spans, table_rows, text_of

PACKAGES = ("fixedpoint", "host", "hil")


@dataclasses.dataclass(frozen=True)
class Entry:
    module: str
    name: str
    is_result: bool
    qualifiers: dict

    def __str__(self):
        return f"{self.module}.{self.name}"

    @property
    def value(self):
        return getattr(importlib.import_module(self.module), self.name)

    @property
    def hidden(self):
        return self.qualifiers.get("without", [])

    @property
    def members(self):
        if "only" in self.qualifiers or "opaque" in self.qualifiers:
            return self.qualifiers.get("only", [])
        fields = [name for name in fields_of(self.value) if name[0] != "_" and name not in self.hidden]
        return fields + self.qualifiers.get("with", [])

    def functions(self):
        """Each thing that may be called, by its full name."""
        value = self.value
        if not inspect.isclass(value):
            return {str(self): value} if inspect.isfunction(value) else {}
        members = {name: getattr(value, name, None) for name in self.members if name not in fields_of(value)}
        found = {f"{self}.{name}": member for name, member in members.items() if inspect.isroutine(member)}
        if not (self.is_result or issubclass(value, BaseException | Enum)):
            found[str(self)] = value
        return found

    def attributes(self):
        """The type of each thing that may be read, by its full name; None where the class states none."""
        found = {}
        for name in self.members:
            member = inspect.getattr_static(self.value, name, None)
            if isinstance(member, property | cached_property):
                getter = member.fget if isinstance(member, property) else member.func
                found[f"{self}.{name}"] = typing.get_type_hints(getter)["return"]
            elif f"{self}.{name}" not in self.functions():
                found[f"{self}.{name}"] = typing.get_type_hints(self.value).get(name)
        return found

    def parameters(self, function):
        found = inspect.signature(function).parameters.values()
        return [each for each in found if each.name != "self" and each.name not in self.hidden]

    def returned(self, function):
        if inspect.isclass(function) or "return" in self.hidden:
            return None
        return resolved(inspect.signature(function).return_annotation, function)


def fields_of(value):
    if dataclasses.is_dataclass(value) and inspect.isclass(value):
        return [field.name for field in dataclasses.fields(value)]
    return list(getattr(value, "_fields", getattr(value, "__members__", ())))


def has_member(kind, name):
    """It may be one that the constructor sets."""
    if hasattr(kind, name) or name in typing.get_type_hints(kind):
        return True
    return name in kind.__init__.__code__.co_names


def resolved(hint, function):
    return eval(hint, vars(sys.modules[function.__module__])) if isinstance(hint, str) else hint


def classes_in(hint):
    """All that an annotation is made of. NumPy's own, which differ between its releases, count as one."""
    if isinstance(hint, list):
        return {kind for each in hint for kind in classes_in(each)}
    origin = typing.get_origin(hint) or hint
    if getattr(origin, "__module__", "").startswith("numpy"):
        return {sys.modules["numpy"].ndarray}
    parts = classes_in(list(typing.get_args(hint)))
    return parts | {origin} if inspect.isclass(origin) and not is_union(hint) else parts


def is_union(hint):
    return typing.get_origin(hint) in (typing.Union, type(int | str))


def is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


@cache
def entries():
    found = []
    for row in table_rows(text_of("docs/api.md")):
        if row[0].strip("`").partition(".")[0] not in PACKAGES:
            continue
        for is_result, cell in zip((False, True), row[1:], strict=True):
            for name, note in re.findall(r"`(\w+)`(?: \((.*?)\))?", cell):
                qualifiers = {part.split()[0]: spans(part) for part in note.split("; ") if part}
                assert set(qualifiers) <= {"with", "without", "only", "opaque"}, name
                found.append(Entry(row[0].strip("`"), name, is_result, qualifiers))
    return found


def c_rows():
    return [row for row in table_rows(text_of("docs/api.md")) if re.fullmatch(r"`\w+\.h`", row[0])]
