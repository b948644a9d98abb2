"""The groups of an AGS file, as rows under the names that AGS4 gives them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.ags.dictionary import STANDARD_UNITS, group_name, heading_name
from bayes_soil.records.readers.ags.rows import AgsRow
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.sheets.source import Source, decode
from bayes_soil.records.readers.sheets.workbook import workbook_grids

type Line = tuple[str, list[str]]
"""Where a line stands, and its cells."""

_FIRST_GROUP = re.compile(
    rb'^\s*(?:"GROUP"\s*,\s*"\w{1,4}"[,"\s]*[\r\n]|GROUP, ?\w{4}[, ]*[\r\n]+HEADING,'
    rb'|"\*\*\??\w{4}"|\*\*\w{4},*[\r\n]+\*)',
    re.M | re.I,
)
_OPENS_GROUP = re.compile(r'\s*"?(?:GROUP"?\s*,\s*"?|\*\*)(\??\w+)', re.I)
_OPENS_ROW = re.compile(r'\s*"[^",]*"\s*(,|$)')
_HEADING = re.compile(r"\*?\??[A-Z]{4}_\w+")
_DESCRIPTORS = ("HEADING", "UNIT", "TYPE", "DATA")


@dataclass
class AgsFile:
    """The rows of the groups that were wanted, and the reason for each line that could not be read."""

    name: str
    groups: dict[str, list[AgsRow]]
    faults: list[InputError] = field(default_factory=list)


def is_ags(source: Source) -> bool:
    """Whether the file begins as AGS4 or AGS3 does, or is a workbook with a sheet that does."""
    if source.is_workbook:
        return bool(_ags_sheets(source))
    head = source.content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(_FIRST_GROUP.search(head))


def read_groups(
    source: Source, wanted: Collection[str], encoding: str | None, notes: list[Notice]
) -> AgsFile:
    """The rows of each wanted group. A fault in any other group does not matter."""
    lines: Iterator[Line]
    if source.is_workbook:
        lines = (line for grid in _ags_sheets(source) for line in _sheet_lines(grid))
    else:
        lines = _text_lines(decode(source, encoding, notes), wanted, source.name)
    file = AgsFile(source.name, {name: [] for name in wanted})
    group: _Group | None = None
    count = 0
    for place, cells in lines:
        if not any(cells):
            continue
        first = cells[0].strip().upper()
        if first == "GROUP" or first.startswith("**"):
            name = group_name("".join(cells[1:2]) if first == "GROUP" else first)
            group = _Group(name, file, is_ags3=first != "GROUP") if name in wanted else None
        elif group:
            group.add(place, cells)
            count += 1
        if count > limits.AGS_ROWS:
            raise InputError(
                f"{source.name} passes the limit of {limits.AGS_ROWS:,} rows in the groups that are read. "
                "Export a part of the site.",
                code="file.out-of-range",
            )
    return file


@dataclass
class _Group:
    """A group while its lines come in. AGS4 names each line's purpose in its first cell; AGS3 does not."""

    name: str
    file: AgsFile
    is_ags3: bool
    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    units_read: int = 0
    last: AgsRow | None = None

    def add(self, place: str, cells: list[str]) -> None:
        first = cells[0].strip().upper()
        if self.is_ags3:
            self._add_ags3(place, first, cells)
        elif first == "HEADING":
            self.headings = [heading_name(cell) for cell in _trimmed(cells[1:])]
        elif first == "UNIT":
            self.units.update(self._named(place, cells[1:]) or {})
        elif first == "DATA":
            self._add_row(place, cells[1:])

    def _add_ags3(self, place: str, first: str, cells: list[str]) -> None:
        """Headings and units may run over several lines, and a row goes on in lines that open with <CONT>."""
        if first.startswith("*") and not self.units_read and self.last is None:
            self.headings += [heading_name(cell) for cell in _trimmed(cells)]
            self.units.update({name: STANDARD_UNITS.get(name, "") for name in self.headings})
        elif first == "<UNITS>" or self._goes_on_with_units(cells):
            for name, unit in zip(self.headings[self.units_read :], cells, strict=False):
                if unit.strip() not in ("", "<UNITS>"):
                    self.units[name] = unit
            self.units_read += len(cells)
        elif first != "<CONT>":
            self._add_row(place, cells)
        elif self.last:
            for name, rest in zip(self.headings[1:], cells[1:], strict=False):
                self.last.cells[name] += rest

    def _goes_on_with_units(self, cells: list[str]) -> bool:
        return self.last is None and 0 < self.units_read <= len(self.headings) - len(cells)

    def _add_row(self, place: str, cells: list[str]) -> None:
        named = self._named(place, cells)
        self.last = None if named is None else AgsRow(place, named, self.units)
        if self.last:
            self.file.groups[self.name].append(self.last)

    def _named(self, place: str, cells: list[str]) -> dict[str, str] | None:
        if len(cells) >= len(self.headings) and not any(cells[len(self.headings) :]):
            return dict(zip(self.headings, cells, strict=False))
        self.file.faults.append(
            InputError(
                f"{place} has {len(cells)} fields, but the group {self.name} has {len(self.headings)} "
                "headings. Mend it there.",
                code="row.invalid",
            )
        )
        return None


def _trimmed(cells: list[str]) -> list[str]:
    """Less the empty cells with which a spreadsheet pads a line."""
    filled = [index for index, cell in enumerate(cells) if cell.strip()]
    return cells[: filled[-1] + 1] if filled else []


def _text_lines(text: str, wanted: Collection[str], file: str) -> Iterator[Line]:
    """The lines of the wanted groups. The format allows no line break in a field, but remarks have them."""
    is_wanted = False
    pending = ""
    is_open = False
    place = file
    for number, line in enumerate(io.StringIO(text), 1):
        opened = _OPENS_GROUP.match(line)
        if opened:
            is_wanted = group_name(opened[1]) in wanted
        if not is_wanted:
            continue
        if len(line) + len(pending) > limits.LINE_CHARACTERS:
            raise InputError(
                f"{file}, line {number} passes the limit of {limits.LINE_CHARACTERS:,} characters. "
                "Mend it there.",
                code="file.out-of-range",
            )
        # A stray quote must spoil one line only, so a line that looks like a row begins one.
        begins_row = opened or _OPENS_ROW.match(line) or line.startswith("DATA,")
        has_odd_quotes = line.count('"') % 2 == 1
        if not begins_row and is_open:
            pending += f" {line.strip()}"
            is_open = not has_odd_quotes
            continue
        if pending:
            yield place, _cells(pending)
        pending = line.strip()
        is_open = has_odd_quotes
        place = f"{file}, line {number}"
    if pending:
        yield place, _cells(pending)


def _cells(line: str) -> list[str]:
    try:
        cells = next(csv.reader([line], skipinitialspace=True, strict=True))
    except csv.Error:
        # A quote that was not doubled, as in: 6" casing.
        return re.split(r'"\s*,\s*"', line.removesuffix(",").removeprefix('"').removesuffix('"'))
    # In AGS3 a bare comma ends a line of headings or units that goes on in the next.
    return cells[:-1] if line.endswith('",') and line.startswith(('"*', '"<UNITS>')) else cells


def _ags_sheets(source: Source) -> list[Grid]:
    """Those that hold groups as the text does, or one group under the sheet's own name."""
    return [grid for grid in workbook_grids(source, None, []) if _is_ags_sheet(grid)]


def _is_ags_sheet(grid: Grid) -> bool:
    for index in range(min(len(grid.lines), 5)):
        first, second, *_ = [*grid.cells(index), "", ""]
        if first == "HEADING" and _HEADING.fullmatch(second):
            return True
        if first.startswith("*") and _HEADING.fullmatch(first):
            return True
    return False


def _sheet_lines(grid: Grid) -> Iterator[Line]:
    rows = [grid.cells(index) for index in range(len(grid.lines))]
    is_ags3 = not any(row[0] in _DESCRIPTORS for row in rows[:5])
    yield grid.place, [f"**{grid.sheet}"] if is_ags3 else ["GROUP", grid.sheet or ""]
    types: list[str] = []
    for number, cells in enumerate(rows, 1):
        if cells[0] in ("TYPE", "HEADING"):
            types = cells
        elif cells[0] == "DATA" and len(types) == len(cells):
            cells = list(map(_as_printed, cells, types))
        yield f"{grid.place}, row {number}", cells


def _as_printed(cell: str, data_type: str) -> str:
    """A workbook keeps 0.700 as 0.7. The type, such as 3DP, gives the lost zeros back."""
    places = re.fullmatch(r"(\d)DP", data_type)
    number = re.fullmatch(r"(-?\d+)(?:\.(\d*))?(?:e0)?", cell)
    if not (places and number):
        return cell
    decimals = (number[2] or "").ljust(int(places[1]), "0")
    return f"{number[1]}.{decimals}" if decimals else number[1]
