"""The lines above a table's first row: which holds the headings, which the units, and which are titles."""

import re
from collections.abc import Sequence

from host.errors import InputError
from host.recordings.names import NANOVOLTS, normal_unit
from host.recordings.text.cells import BLANKS, Dialect, is_comment, is_numeric, unquote
from host.recordings.text.heading import OWN_HEADING
from host.recordings.text.rates import find_claims

_OTHER_UNITS = re.compile(
    r"[mµμun]?s|sec(ond)?s?|msec|[hm:]+ss[.\w/ ]*|samples?|#|%|mmhg|bpm|g|k?ohms?|°?c", re.I
)
# Writers leave the cell of such a last column out where it is empty.
REMARKS = re.compile(r"(comment|event|annotation|note|marker|remark)s?", re.I)
_SETTING = re.compile(r"(units?|einheit):?", re.I)
_LONGEST_HEADER = 1 << 18


def join_broken_cells(head: list[str]) -> None:
    """A heading in quotes may hold line breaks. Blank lines go before it, to keep the lines' numbers."""
    odd = [at for at, line in enumerate(head[:100]) if line.count('"') % 2]
    if len(odd) == 2 and re.search(r'(^|[,;\t])"[^"]*$', head[odd[0]]):
        parts = head[odd[0] : odd[1] + 1]
        if all('"' in part for part in parts):
            head[odd[0] : odd[1] + 1] = ["\n"] * (len(parts) - 1) + [" ".join(map(str.strip, parts)) + "\n"]


def find_header(
    lines: Sequence[str], splitter: Dialect, filled: int, width: int
) -> tuple[list[str], list[str], list[str]]:
    """Divide the lines into a preamble, headings and units. Past `filled` of `width`, the rows are empty."""
    above = list(lines)
    units: list[str] = []
    faulty_row = ""

    def cells_above(at: int) -> list[str]:
        """Those of the line before, if it has as many as a header."""
        if not at or is_comment(lines[at - 1]) or find_claims(lines[at - 1]):
            return []
        cells = [unquote(cell) for cell in _header_cells(lines[at - 1], splitter, width)]
        named = cells[:filled]
        return (
            cells if len(named) == filled and all(map(is_name, named)) and not _holds_samples(named) else []
        )

    for at, line in reversed(list(enumerate(lines))):
        cells = _header_cells(line, splitter, width)
        own = bool(cells and OWN_HEADING.fullmatch(cells[0]))
        if not own:
            if not line.strip(" \t\n,;|-=") or find_claims(line):
                continue
            cells = [unquote(cell) for cell in cells]
            named = max((count for count, cell in enumerate(cells, 1) if cell), default=0)
            if not is_comment(line) and _holds_samples(cells):
                if len(cells) >= width and any(map(is_numeric, cells[:1] + cells[2:])):
                    faulty_row = f"line {at + 1} is not a row of numbers: {line.strip()[:40]!r}; mend it"
                continue
            if named == 2 and _SETTING.fullmatch(cells[0]) and normal_unit(cells[1]) in NANOVOLTS:
                continue
            remarks = named == width + 1 and bool(REMARKS.fullmatch(cells[width]))
            if not min(max(filled - 1, 2), filled) <= named - remarks <= width:
                if is_comment(line):
                    continue
                if (
                    min(named, filled) > 1
                    and splitter.separator != BLANKS
                    and all(map(is_name, cells[:named]))
                ):
                    raise InputError(
                        f"line {at + 1} names {named} columns, but the rows have {filled}; mend it"
                    )
                break
            upper = cells_above(at)
            # Alone, V is a chest lead. Under a heading, it is volts.
            if not units and (_is_units_row(cells) or (upper and set(cells[:filled]) == {"V"})):
                units, above[at] = [cell.strip("()[] ") for cell in cells], "\n"
                continue
            if (is_comment(line) or width == 1) and not all(is_name(cell) for cell in cells if cell):
                continue
            if (
                upper
                and len(set(cells[:filled])) < len(set(upper[:filled])) == filled
                and all(cells[:filled])
            ):
                continue  # a row of types or remarks, which repeats itself where names do not
            if upper and not units and _is_units_row(upper):
                units, above[at - 1] = [cell.strip("()[] ") for cell in upper], "\n"
        if faulty_row:
            raise InputError(faulty_row)
        return above[:at] + above[at + 1 :], cells, units
    return above, [], units


def _holds_samples(cells: Sequence[str]) -> bool:
    """Whether a line has numbers other than those of channels, as in `Time,1,2`."""
    numbers = [cell for cell in cells if is_numeric(cell)]
    return bool(numbers) and (
        is_numeric(cells[0]) or not all(re.fullmatch(r"\d\d?", cell) for cell in numbers)
    )


def _header_cells(line: str, splitter: Dialect, width: int) -> list[str]:
    line = line[:_LONGEST_HEADER]
    if is_comment(line) and not re.match(r"#[,;\t]", line):
        line = re.sub(r"^\s*[#%/]+ *(?:(?:columns|labels|channels|fields) ?[:=]+\s*)?", "", line, flags=re.I)
    if splitter.separator != BLANKS:
        return splitter.split(line)
    # In aligned columns a heading may hold single blanks, or be followed by its unit.
    aligned = re.split(r"\s{2,}|\t", line.strip())
    words = re.findall(r'"[^"]*"|(?:(?:Lead|ECG) (?=[IVa]))?\S+(?: [(\[][^)\]]*[)\]])*', line)
    choices = (splitter.split(line), aligned, [word.strip('"') for word in words])
    return next((cells for cells in choices if len(cells) == width), choices[0])


def is_name(cell: str) -> bool:
    """Whether a cell could be a heading, rather than a sentence or a setting."""
    bare = re.sub(r"[(\[].*[)\]]", "", cell)
    return (
        bool(cell)
        and cell.isprintable()
        and len(bare.split()) <= 3
        and not re.search(r"[:=!{`]|\.\.\.|EndOfHeader", bare)
    )


def _is_units_row(cells: Sequence[str]) -> bool:
    units = [cell.strip("()[] ") for cell in cells if cell]
    known = [unit for unit in units if normal_unit(unit) in ("", *NANOVOLTS) or _OTHER_UNITS.fullmatch(unit)]
    timed = any(_OTHER_UNITS.fullmatch(unit) for unit in units)
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells if cell)
    voltages = any(normal_unit(unit) in NANOVOLTS and unit != "V" for unit in units)
    return bracketed or (voltages and 2 * len(known) > len(units)) or (len(known) == len(units) > 1 and timed)
