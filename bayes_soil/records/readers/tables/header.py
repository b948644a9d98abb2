"""Where the readings begin, and what each column is called."""

import re
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

from bayes_soil.errors import InputError
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.tables import words
from bayes_soil.records.readers.tables.cells import VALUES, any_unit, content, count_values, tidy, unit_of
from bayes_soil.records.readers.tables.column import BRACKETS, TableColumn
from bayes_soil.records.readers.tables.spaced_names import QUALIFIERS, regrouped

GAUGES = frozenset(("strain", "displacement", "settlement", "dial", "void ratio", "compliance", "height"))

_STATED_UNIT = re.compile(r"(\w+)[ _](?:units?|in)\b[\s\x1f:=,;]+([^\s\x1f,;.]+)", re.I)
_MOST_RUNS = 40
_SAMPLE_ROWS = 40


class NoTableError(InputError):
    """A sheet without readings, which a workbook may hold beside the others."""


@dataclass(frozen=True)
class TableLayout:
    """`above` are the lines of titles and metadata; the readings are the lines from `start` on."""

    columns: list[TableColumn]
    above: list[int]
    start: int
    named_width: int

    @property
    def is_understood(self) -> bool:
        return _understood(self.columns)


def find_layout(grid: Grid) -> TableLayout:
    """The first run of numbers under a header that we understand, or else the longest run."""
    top = next((index for index, line in enumerate(grid.lines) if not _is_setting(line)), len(grid.lines))
    if top > limits.SETTINGS:
        raise InputError(
            f"{grid.place} passes the limit of {limits.SETTINGS:,} lines on top. Remove some.",
            code="file.out-of-range",
        )
    window = range(top, min(len(grid.lines), top + limits.HEADER_ROWS + _SAMPLE_ROWS))
    filled = [index for index in window if grid.lines[index].strip(f"{grid.separator} \t")]
    runs: list[tuple[int, TableLayout]] = []
    for is_data, group in groupby(filled, lambda index: is_reading(grid.cells(index))):
        if not is_data:
            continue
        run = _without_metadata(grid, list(group))
        layout = _layout(grid, [index for index in filled if index < run[0]], run, top)
        if _understood(layout.columns):
            return layout
        runs.append((len(run), layout))
        if len(runs) == _MOST_RUNS:
            break
    if not runs:
        searched = f" in its first {limits.HEADER_ROWS} rows" if len(grid.lines) > limits.HEADER_ROWS else ""
        raise NoTableError(
            f"{grid.place} has no readings{searched}. It needs rows of numbers, with a column of time and "
            "one of strain or settlement.",
            code="readings.missing",
        )
    longest = max(length for length, _ in runs)
    # A remark among the readings cuts a run in two, and the first part must not be lost.
    shape = next(_shape(layout) for length, layout in runs if length == longest)
    return next(layout for _, layout in runs if _shape(layout) == shape)


def _shape(layout: TableLayout) -> list[tuple[int, str]]:
    return [(column.index, column.content) for column in layout.columns if column.content in VALUES]


def _is_setting(line: str) -> bool:
    return line.startswith("#") and "=" in line


def is_reading(cells: list[str]) -> bool:
    kinds = [content(cell) for cell in cells]
    values = sum(kind in VALUES for kind in kinds)
    if (
        not values
        or _is_units(cells)
        or (cells[0].startswith("#") and kinds[0] == "word" and not cells[0][1:2].isalnum())
    ):
        return False
    texts = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == "word"]
    # A row of names or metadata may open with "Time"; a reading may open with the specimen "T-1".
    if kinds[0] == "word" and words.meanings(cells[0]) & {"time", "date"} and re.match(r"\D{3,}$", cells[0]):
        return False
    return not texts or values + kinds.count("missing") >= 2


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    bare = [cell for cell in filled if re.fullmatch(r"[-+\d.,eE]*\d", cell)]
    if len(bare) >= 2:
        return False
    units = [cell for cell in filled if BRACKETS.fullmatch(tidy(cell)) or any_unit(cell)]
    named = any(content(cell) == "word" for cell in units)
    # An instrument's row of units may hold a few that nobody else uses.
    rest = [cell for cell in filled if cell not in units]
    return named and len(rest) <= len(filled) / 3 and not count_values(rest)


def _without_metadata(grid: Grid, run: list[int]) -> list[int]:
    """Rows such as `Height,20,Diameter,63` that stand straight above rows which open with a number."""
    opens = [content(grid.cells(index)[0]) for index in run]
    first = next((place for place, kind in enumerate(opens) if kind != "word"), 0)
    keyed = all(not re.search(r"\d$", grid.cells(index)[0]) for index in run[:first])
    return run[first:] if keyed and opens[first] in VALUES and "word" not in opens[first : first + 3] else run


def _understood(columns: list[TableColumn]) -> bool:
    """Whether the names speak of a time and of something that moves."""
    timed = [c.index for c in columns if c.meanings & {"time", "date"} or (c.unit or ("",))[0] == "s"]
    return bool(timed) and any(
        c.meanings & (GAUGES | {"fill", "plate"}) and [c.index] != timed for c in columns
    )


def _layout(grid: Grid, before: list[int], run: list[int], top: int) -> TableLayout:
    rows = [grid.cells(index) for index in run[:_SAMPLE_ROWS]]
    header = _header_rows(grid, before, rows)
    counting = [str(number) for number in range(1, len(rows[0]) + 1)]
    if header and len(rows) > 1 and len(counting) > 2 and rows[0] == counting and rows[1][2:3] != ["3"]:
        # Some forms number their columns in a row under the names.
        run = run[1:]
        rows = rows[1:]
    names = list(header.values())
    if len(names) == 1 and all(
        len(row) == len(names[0]) + 1 and row[0] == str(n) for n, row in enumerate(rows, 1)
    ):
        # R writes row numbers without a name over them.
        names = [["", *names[0]]]
    names = _aligned(grid, names, rows, run[0])
    if header and before[-1] not in header and _gives_stress(grid.cells(before[-1]), names):
        rows.append(grid.cells(before[-1]))
        run = [before[-1], *run]
        before = before[:-1]
    later = range(run[0] + _SAMPLE_ROWS, len(grid.lines), max(len(grid.lines) // _SAMPLE_ROWS, 1))
    rows += filter(is_reading, map(grid.cells, later))
    above = [*range(top), *(index for index in before if index not in header)]
    columns = _with_units_from(grid, above[-limits.HEADER_ROWS :], _columns(names, rows))
    return TableLayout(columns, above, run[0], max(map(len, names), default=0))


def _aligned(grid: Grid, names: list[list[str]], rows: list[list[str]], start: int) -> list[list[str]]:
    """The header, less any nameless first columns that the rows of readings lack."""
    used = [index for row in names for index, cell in enumerate(row) if cell]
    excess = max(used, default=0) + 1 - max(map(len, rows))
    if excess <= 0:
        return names
    if min(used) >= excess and any(row[0] for row in rows):
        return [row[excess:] for row in names]
    columns = _columns(names, [])
    if (
        _understood(columns)
        and columns[max(used)].unit
        and not columns[0].meanings - {"label"}
        and not columns[0].unit
    ):
        raise InputError(
            f"{grid.place}, row {start + grid.first_row}: the header and the rows differ in width, "
            f"{max(used) + 1} names to {max(map(len, rows))} cells, so the names may stand over the wrong "
            "columns. Give each column one name.",
            code="header.ambiguous",
        )
    return names


def _gives_stress(cells: list[str], names: list[list[str]]) -> bool:
    """Whether a row such as `Step 1,50,,` opens the table with a stress and no reading."""
    pairs = zip(_columns(names, []), cells, strict=False)
    return any("stress" in column.meanings and content(cell) == "number" for column, cell in pairs)


def _with_units_from(grid: Grid, above: list[int], columns: list[TableColumn]) -> list[TableColumn]:
    """Columns without a unit take one from a line above, such as `Time unit: min` or `Time in minutes`."""
    for index in above:
        title = TableColumn(0, (" ".join(grid.cells(index)).strip(),))
        if "settlement" in words.meanings(title.label) and title.unit and not count_values(grid.cells(index)):
            # One merged cell over the names of several plates.
            columns = [
                replace(each, names=(*each.names, f"[{title.unit_text}]"))
                if "plate" in each.meanings and not each.unit
                else each
                for each in columns
            ]
        for name, unit in _STATED_UNIT.findall(grid.lines[index][:200]):
            if unit_of(unit) and (meanings := words.meanings(name)):
                columns = [
                    replace(column, names=(*column.names, f"[{unit}]"))
                    if meanings <= column.meanings and not (column.unit or column.strange_unit)
                    else column
                    for column in columns
                ]
    return columns


def _columns(names: list[list[str]], rows: list[list[str]]) -> list[TableColumn]:
    return [
        TableColumn(index, tuple(filter(None, cells[: len(names)])), tuple(cells[len(names) :]))
        for index, cells in enumerate(zip_longest(*names, *rows, fillvalue=""))
    ]


def _header_rows(grid: Grid, before: list[int], rows: list[list[str]]) -> dict[int, list[str]]:
    """The rows of names and units by their line, sought upward from the readings."""
    width = max(sum(map(bool, row)) for row in rows)
    header: dict[int, list[str]] = {}
    for index in reversed(before[-8:]):
        cells = grid.cells(index)
        cells[0] = re.sub(r"^(#+|//|%(?= *\w))\s*", "", cells[0])
        if grid.spaced:
            cells = regrouped([cell for cell in cells if cell], rows)
        if (
            cells
            and cells[0].endswith(":")
            and _understood(_columns([cells[1:]], []))
            and not count_values(cells)
        ):
            # A label such as "Interval data:" stands before the names, and names no column.
            cells[0] = ""
        filled = [cell for cell in cells if cell]
        if filled and all(re.fullmatch(r"[-=_:+ ]+", cell) for cell in filled):
            continue
        if len(filled) > 1 and filled == [f"({number})" for number in range(1, len(filled) + 1)]:
            # The columns' numbers, of which the first would pass for a unit.
            continue
        numbers = count_values(filled)
        names = _is_units(cells) or (len(filled) >= 2 and not numbers) or _names_with_numbers(filled)
        if (
            not names
            or filled[0].endswith(":")
            or any(re.match(r"[^(\[]*=\s*[-\d]", each) for each in filled)
        ):
            if header:
                break
            continue
        if header and not _belongs(filled, list(header.values()), width):
            break
        header = {index: cells} | header
    return header


def _names_with_numbers(filled: list[str]) -> bool:
    """Such as `time (min),50 kPa,100 kPa`."""
    return (
        len(filled) > 2
        and _understood([TableColumn(0, (filled[0],)), TableColumn(1, ("strain",))])
        and all(content(cell) in ("word", "number") for cell in filled)
    )


def _belongs(filled: list[str], below: list[list[str]], width: int) -> bool:
    """Whether a row of words is part of the header below it, and not a line of metadata."""
    columns = _columns(below, [])
    if not _understood(columns):
        return len(filled) >= min(width, 3) or sum(not column.name.strip() for column in columns) >= 2
    known = sum(bool(words.meanings(cell) or BRACKETS.search(cell)) for cell in filled)
    qualifies = all(words.meanings(cell) & (QUALIFIERS | {"other", "plate"}) for cell in filled)
    return (
        qualifies
        or _is_units(filled)
        or (len(filled) >= width and known >= 2 and _understood(_columns([filled], [])))
    )
