"""The rows under a header, read one column at a time."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from itertools import compress, repeat

import numpy as np
from numpy.typing import NDArray

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.options import FileOptions
from bayes_soil.records.readers.sheets.gef import gef_grid, is_gef
from bayes_soil.records.readers.sheets.grid import Grid, text_grid
from bayes_soil.records.readers.sheets.source import Source, decode
from bayes_soil.records.readers.tables.cells import VALUES, content, count_values, counted, quoted, unit_of
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.header import TableLayout
from bayes_soil.records.readers.tables.numbers import Numbers, OpenMarkError, parse_numbers, proven_marks
from bayes_soil.records.units import Array

type Mask = NDArray[np.bool_]

_BLOCK_ROWS = 20_000
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def open_grids(source: Source, options: FileOptions, notes: list[Notice]) -> list[Grid]:
    """The sheets of a workbook, or a text file as one sheet."""
    if source.is_workbook:
        from bayes_soil.records.readers.sheets.workbook import workbook_grids

        return workbook_grids(source, options.get("sheet"), notes)
    if options.get("sheet") is not None:
        raise InputError(
            f"{source.name} is text, which has no sheets. Leave <flag:sheet> out.", code="sheet.unsupported"
        )
    text = decode(source, options.get("encoding"), notes)
    return [(gef_grid if is_gef(text) else text_grid)(text, source.name)]


class SheetTable:
    """`lines` are the rows that may hold readings, and `rows` their numbers in the file."""

    def __init__(self, grid: Grid, layout: TableLayout, options: FileOptions, notes: list[Notice]) -> None:
        self.grid = grid
        self.layout = layout
        self.options = options
        self.notes = notes
        self.place = grid.place
        self.columns = layout.columns
        self.lines = grid.lines[layout.start :]
        self.rows = np.arange(len(self.lines)) + layout.start + grid.first_row
        if not all(self.lines):
            self._keep(np.fromiter(map(bool, self.lines), bool))
        self._numbers: dict[int, Numbers] = {}
        self._given_mark = _MARKS.get(options.get("decimal") or "")
        numeric = [column for column in self.columns if column.content == "number"]
        self._marks = proven_marks(cell for column in numeric for cell in column.sample)
        if grid.sheet is not None:
            # A workbook's true numbers say nothing of how its text was typed.
            self._marks -= {"."}
        self._widths = np.fromiter(map(str.count, self.lines, repeat(grid.separator)), int) + 1
        self._set_aside_odd_rows()

    def with_own_notes(self) -> "SheetTable":
        """The same rows, for one of several plates whose notes must not mingle."""
        table = copy(self)
        table.notes = list(self.notes)
        return table

    def at(self, index: int) -> str:
        """The file, sheet and row of one of `lines`."""
        return f"{self.place}, row {self.rows[index]}"

    def cells(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.lines[index].split(self.grid.separator)]

    def part(self, start: int, stop: int) -> Grid:
        """The rows from one of `lines` up to another, as a grid of their own."""
        first, last = self.rows[[start, stop - 1]] - self.grid.first_row
        lines = self.grid.lines[first : last + 1]
        return replace(self.grid, lines=lines, first_row=int(self.rows[start]), cut_short=False)

    def _keep(self, kept: Mask) -> None:
        self.lines = list(compress(self.lines, kept.tolist()))
        self.rows = self.rows[kept]

    def _set_aside_odd_rows(self) -> None:
        """Rows whose cells cannot be told to their columns."""
        widths = self._widths
        if (widths == widths[0]).all() and widths[0] == (self.layout.named_width or widths[0]):
            return
        readings = [index for index in range(min(len(widths), 200)) if count_values(self.cells(index)) >= 2]
        usual = Counter(widths[readings].tolist()).most_common(1)[0][0] if readings else int(widths[0])
        self._refuse_overflow(usual, uniform=len(set(widths[readings].tolist())) == 1)
        short = np.flatnonzero(widths < usual)
        if not self.grid.spaced:
            short = short[short == len(widths) - 1] if self.grid.cut_short else short[:0]
        elif usual == self.layout.named_width and short.size > 0.2 * len(widths):
            short = short[widths[short] < usual - 1]
        dropped = [index for index in short.tolist() if content(self.cells(index)[0]) in VALUES]
        if dropped:
            self.notes.append(
                Notice(
                    f"Dropped {counted(len(dropped), 'row')} with too few cells ({self.listed(dropped)}).",
                    code="readings.dropped",
                    effect=Effect.INFORMS,
                )
            )
            self._keep(~np.isin(np.arange(len(self.lines)), dropped))

    def _refuse_overflow(self, usual: int, uniform: bool) -> None:
        """A number past the last name betrays a separator inside a number, which shifts every cell."""
        width = self.layout.named_width or usual
        if self.grid.separator != "," and not self.grid.spaced:
            return
        if uniform and "." in self._marks:
            width = max(width, usual)
        elif self.grid.spaced and not self.layout.named_width:
            width = max(width, int(self._widths[0]))
        for index in np.flatnonzero(self._widths > width).tolist():
            cells = self.cells(index)
            shifted = any(content(cell) == "number" for cell in cells[width:])
            shifted |= self.columns[width - 1].content == "word" and content(cells[width - 1]) == "number"
            if (shifted and content(cells[0]) != "word") or (shifted and self.columns[0].content == "word"):
                raise InputError(
                    f"{self.at(index)} has {len(cells)} cells where the table has {width}. If its numbers "
                    "hold commas or spaces, save it with semicolons or tabs; else name every column.",
                    code="row.ambiguous",
                )

    def listed(self, indices: Iterable[int]) -> str:
        """Such as "rows 4, 9, 12"."""
        rows = self.rows[list(indices)]
        sheet = f"sheet {quoted(self.grid.sheet)}, " if self.grid.sheet else ""
        noun = "rows" if rows.size > 1 else "row"
        more = ", …" if rows.size > 5 else ""
        return f"{sheet}{noun} {', '.join(map(str, rows[:5]))}{more}"

    def texts(self, column: TableColumn, lines: list[str] | None = None) -> list[str]:
        """A column's cells, in `lines` or in all."""
        separator = self.grid.separator
        index = column.index
        lines = self.lines if lines is None else lines
        try:
            return [line.split(separator, index + 1)[index] for line in lines]
        except IndexError:
            return [(line + separator * index).split(separator, index + 1)[index] for line in lines]

    def prepare(self, columns: Iterable[TableColumn]) -> None:
        """Read columns of plain numbers with NumPy's parser. Any other is left for `numbers`."""
        plain = [each for each in columns if all(content(cell) == "number" for cell in each.sample)]
        marks = {self._given_mark} if self._given_mark else self._marks
        if not plain or len(marks) > 1 or (self.grid.semicolons and not marks):
            return
        mark = next(iter(marks), ".")
        blocks = []
        for start in range(0, len(self.lines), _BLOCK_ROWS):
            if (block := self._plain_block(self.lines[start : start + _BLOCK_ROWS], plain, mark)) is None:
                return
            blocks.append(block)
        for column, values in zip(plain, np.concatenate(blocks, axis=1), strict=True):
            self._numbers[column.index] = Numbers(values)

    def _plain_block(self, lines: list[str], columns: list[TableColumn], mark: str) -> Array | None:
        """The numbers by column; None where a cell needs the rest of its column to be understood."""
        separator = self.grid.separator
        if mark == ",":
            text = "\n".join(lines)
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        with suppress(ValueError):
            used = [column.index for column in columns]
            return np.loadtxt(lines, delimiter=separator, usecols=used, comments=None, ndmin=2).T
        texts = [self.texts(column, lines) for column in columns]
        if any("," in "".join(cells) for cells in texts):
            return None
        parsed = [parse_numbers(cells, ".", set(), False) for cells in texts]
        return None if any(each.units for each in parsed) else np.array([each.values for each in parsed])

    def numbers(self, column: TableColumn, size: float = 1.0, si_unit: str | None = None) -> Array:
        """A column times `size`, with NaN where it has no number. A unit beside a number outranks `size`."""
        if column.index not in self._numbers:
            self._numbers[column.index] = self._parse(column)
        numbers = self._numbers[column.index]
        values = numbers.values * size
        for index, text in numbers.units.items():
            unit = unit_of(text)
            if unit is None or si_unit not in (None, unit[0]):
                raise InputError(
                    f"{self.at(index)}: the unit {quoted(text)} does not suit {column}. Mend it.",
                    code="unit.conflicting",
                )
            values[index] = numbers.values[index] * unit[1]
        return values

    def _parse(self, column: TableColumn) -> Numbers:
        texts = self.texts(column)
        try:
            numbers = parse_numbers(texts, self._given_mark, self._marks, self.grid.semicolons)
        except OpenMarkError as doubt:
            raise InputError(
                f"{self.at(doubt.index)}: {quoted(texts[doubt.index])} may hold a decimal mark or a "
                "separator of thousands.",
                typed="Give <flag:decimal> point or <flag:decimal> comma.",
                code="decimal-mark.ambiguous",
            ) from None
        if numbers.note:
            self.notes.append(numbers.note)
        return numbers

    def usable(self, needed: dict[TableColumn, Array]) -> Mask:
        """The rows that have every needed value. The others are noted, or refused if they are many."""
        usable = np.logical_and.reduce([np.isfinite(values) for values in needed.values()])
        found: dict[str, list[int]] = {"text": [], "missing": [], "spoilt": []}
        blank = f"{self.grid.separator} \t"
        for index in np.flatnonzero(~usable).tolist():
            if self.lines[index].strip(blank):
                found[self._fault(index, needed)].append(index)
        if found["spoilt"]:
            self._report_spoilt(found["spoilt"], needed, int(usable.sum()))
        for fault, what in (("missing", "with a missing value"), ("text", "of text among the readings")):
            if rows := found[fault]:
                self.notes.append(
                    Notice(
                        f"Dropped {counted(len(rows), 'row')} {what} ({self.listed(rows)}).",
                        code="readings.dropped",
                        effect=Effect.INFORMS,
                    )
                )
        return np.asarray(usable & ~self._set_apart(needed))

    def _set_apart(self, needed: dict[TableColumn, Array]) -> Mask:
        """Rows marked as comments or totals in a first column that is not itself needed."""
        apart = np.zeros(len(self.lines), bool)
        first = self.columns[0]
        if first not in needed and first.content != "word" and not first.meanings & {"specimen", "step"}:
            heads = (line[:1] for line in self.lines)
            marked = [index for index, head in enumerate(heads) if head == "#" or head.isalpha()]
            marked = [index for index in marked if content(self.cells(index)[0]) == "word"]
            marked = [index for index in marked if all(np.isfinite(each[index]) for each in needed.values())]
            apart[marked] = True
            if marked:
                self.notes.append(
                    Notice(
                        f"Dropped {counted(len(marked), 'row')} opening with text ({self.listed(marked)}).",
                        code="readings.dropped",
                        effect=Effect.INFORMS,
                    )
                )
        return apart

    def _unread(self, index: int, needed: dict[TableColumn, Array]) -> dict[TableColumn, str]:
        cells = self.cells(index) + [""] * len(self.columns)
        return {column: cells[column.index] for column, values in needed.items() if np.isnan(values[index])}

    def _fault(self, index: int, needed: dict[TableColumn, Array]) -> str:
        unread = self._unread(index, needed).values()
        if all(content(cell) in ("empty", "missing") for cell in unread):
            return "missing" if len(unread) < len(needed) or count_values(self.cells(index)) else "text"
        return "spoilt" if len(unread) < len(needed) else "text"

    def _report_spoilt(self, rows: list[int], needed: dict[TableColumn, Array], good: int) -> None:
        unread = self._unread(rows[0], needed).items()
        column, cell = next(pair for pair in unread if content(pair[1]) not in ("empty", "missing"))
        if len(rows) > max(3, 0.1 * good) or not good:
            raise InputError(
                f"{self.at(rows[0])}: {quoted(cell)} in {column} cannot be read, nor can "
                f"{counted(len(rows) - 1, 'more row')}. Mend those cells, or name another column.",
                code="cell.unreadable",
            )
        self.notes.append(
            Notice(
                f"Dropped {counted(len(rows), 'row')} with a cell that cannot be read, such as "
                f"{quoted(cell)} ({self.listed(rows)}).",
                code="readings.dropped",
                effect=Effect.INFORMS,
            )
        )
