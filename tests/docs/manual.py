"""The manual's pages, their fenced blocks, and the command line that they describe."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import typer

from hil.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    "csrc/export/README.md",
    *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md"))),
]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", flags=re.DOTALL | re.MULTILINE)

# What a block's first line may say. docs/architecture.md explains it.
PROGRAMS = ("cmake", "arm-none-eabi-gcc", "qemu-system-arm")
REASONS = (
    "Needs a board",
    "Needs a Dask cluster",
    "Needs real recordings",
    "Needs the package index",
    "Takes a minute",
    "Takes minutes",
)


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str

    @property
    def comment(self):
        found = re.match(r"(?:#|/\*) (.*?)(?: \*/)?\n", self.text)
        return found[1] if found else ""

    @property
    def file_name(self):
        return self.comment if re.fullmatch(r"[\w-]+\.\w+", self.comment) else None

    @property
    def program(self):
        return next((name for name in PROGRAMS if self.comment.startswith(f"Needs {name}")), None)

    @property
    def skipped(self):
        return self.comment.startswith(REASONS)

    @property
    def is_example(self):
        return self.language in ("sh", "python", "c")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    return FENCE.sub("", text_of(page))


def blocks_in(text, page):
    def line(found):
        return text.count("\n", 0, found.start()) + 1

    return [Block(f"{page}:{line(each)}", each[1], textwrap.dedent(each[2])) for each in FENCE.finditer(text)]


def blocks_of(page, language=None):
    return [block for block in blocks_in(text_of(page), page) if language in (None, block.language)]


def shell_lines(text):
    return [line for line in text.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def table_rows(text):
    lines = (line for line in text.splitlines() if line.startswith("| "))
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def spans(text):
    return re.findall(r"`([^`]+)`", text)


@cache
def commands():
    """Every command by its words, as in "vcg fit". The tool itself is "", and a group is listed too."""

    def walk(name, command):
        yield name, command
        for word, child in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}".strip(), child)

    return dict(walk("", typer.main.get_command(app)))


def spellings(parameter):
    return [name for name in parameter.opts + parameter.secondary_opts if name.startswith("--")]


def flags_of(name):
    return {flag: parameter for parameter in commands()[name].params for flag in spellings(parameter)}
