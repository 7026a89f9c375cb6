"""What a terminal or a print statement puts around the numbers of a row."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

from host.errors import InputError
from host.recordings.text.cells import is_comment

_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 18

_STAMP = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
# With a table's separator after it, a time in brackets is a column like any other.
_PREFIXES = (
    rf"\[{_STAMP}(?:,\d+)?\] <\w+> \w+:",  # Zephyr
    r"[EWIDV] \(\d+\) \w+:",  # ESP-IDF
    rf"\[(?:{_STAMP}|\s*\d+\.\d+)\](?![,;\t]):?",  # minicom, Tera Term, dmesg
    rf"\[\w{{3}} \w{{3}} [ \d]\d {_STAMP} \d{{4}}\]",  # older Tera Term
    rf"{_STAMP}(?: ?-?>|:(?= )|(?= [-\d.]+, ?[-\d]))",  # Arduino, PlatformIO
)
_TERMINAL_STAMP = re.compile(rf"\s*(?:{'|'.join(_PREFIXES)})[ \t]?")
_LABEL = re.compile(r"(?<![\w:.-])>?([A-Za-z]\w*) ?[:=] ?(?=[-+]?\.?\d|nan)")
# What most lines must hold, and what takes its place.
_WRAPPINGS = (
    (re.compile(r"^ ?\d\d?> "), ""),  # the terminal's number in SEGGER's RTT Viewer
    (re.compile(r"\b([A-Za-z]+)\[(-?\d+(?:\.\d+)?)\](?! ?[:=])"), r"\1:\2"),  # R[512] IR[498]
    (re.compile(r"^\s*[(\[]{1,2}([-+\d.e, ]{1,4000})[)\]]{1,2},?(?=\s*$)"), r"\1"),  # a tuple or a list
    (re.compile(r"^([-+\d.e]{1,30}) sec(?=[,;\t])"), r"\1"),  # a duration of MATLAB
)


def take_head(lines: Iterator[str]) -> list[str]:
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) >= _HEAD_LINES or size >= _HEAD_CHARACTERS:
            break
    return head


def data_lines(head: Sequence[str]) -> list[str]:
    """Lines that are surely part of the table: the later ones, past any title."""
    lines = [line for line in head if re.search(r"\d", line) and not is_comment(line)]
    longest = max(map(len, lines), default=0)
    return [line for line in lines if 4 * len(line) > longest] if longest > 1000 else lines[len(lines) // 2 :]


def unwrap(lines: Iterator[str], notes: list[str]) -> tuple[tuple[str, ...], Iterator[str]]:
    """Any names that each line gives its values, and the lines with only their cells."""
    head = take_head(lines)

    def rewrite(change: Callable[[str], str]) -> None:
        nonlocal head, lines
        head, lines = list(map(change, head)), map(change, lines)

    if 2 * sum(bool(_TERMINAL_STAMP.match(line)) for line in head) > sum(bool(line.strip()) for line in head):
        notes.append(
            "skipped the terminal's timestamps, which tell when a line arrived, not when it was sampled"
        )
        rewrite(lambda line: line[stamp.end() :] if (stamp := _TERMINAL_STAMP.match(line)) else line)
    for pattern, replacement in _WRAPPINGS:
        some = data_lines(head)[:50]
        if len(some) > 2 and 2 * sum(bool(pattern.search(line[:4096])) for line in some) > len(some):
            rewrite(partial(pattern.sub, replacement))
    if labels := _find_labels(head):
        # A line with other labels keeps them, and is reported as not a row.
        rewrite(lambda line: _LABEL.sub("", line) if tuple(_LABEL.findall(line)) == labels else line)
    return labels, chain(head, lines)


def _find_labels(head: Sequence[str]) -> tuple[str, ...]:
    """The names in lines such as `red:512 ir:498`, which serial plotters take."""
    lines = data_lines(head)
    common = Counter(tuple(_LABEL.findall(line[:4096])) for line in lines).most_common(2)
    if not (common and len(lines) > 2 and 3 * common[0][1] > len(lines)):
        return ()
    (labels, count), (others, other_count) = common[0], common[-1]
    if labels and others and labels != others and other_count >= max(count - 1, 3):
        raise InputError(
            f"{labels[0]} and {others[0]} take turns on the lines; print all channels of a sample on one line"
        )
    return labels
