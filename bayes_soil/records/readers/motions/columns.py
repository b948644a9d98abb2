"""A table of accelerations: in columns, with or without one of time, or running along the rows."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.motions.headings import Stated, column_names, stated_above, unit_in_name
from bayes_soil.records.readers.motions.samples import SampleColumn, even_step
from bayes_soil.records.readers.motions.trace import (
    MOST_SAMPLES,
    Component,
    Trace,
    acceleration_size,
    cut_short,
)
from bayes_soil.records.readers.sheets.grid import Grid, text_grid
from bayes_soil.records.readers.tables.cells import VALUES, content
from bayes_soil.records.readers.tables.numbers import one_number, proven_marks

_ACCELERATION = re.compile(r"acc|acel|beschl|versnel|ускор|加速|^a[gxy]?(?![a-z])", re.I)
_ITS_INTEGRALS = re.compile(
    r"\bvel(?![a-np-z])|\bdis(?![a-oq-z])|speed|vitesse|geschw|verschieb|скорост|(?<!加)速度|位移|変位", re.I
)
_TOUCHING = re.compile(r"(\.\d{1,20}(?:[eEdD][-+]?\d{1,3})?)(?=-[\d.])")
_ONE_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_DIGIT = re.compile(r"\d")
_MOST_CELLS = 20 * MOST_SAMPLES
# No recorder has this many components, so rows so wide, with no names and no time, are one series.
_FEWEST_TO_A_ROW = 5


@dataclass(frozen=True)
class _Body:
    """The rows of numbers as cells, with their numbers in the file, and what the lines above them state."""

    grid: Grid
    rows: list[list[str]]
    places: list[int]
    stated: Stated

    @cached_property
    def _marks(self) -> set[str]:
        return proven_marks(cell for row in self.rows[:200] for cell in row)

    def column(self, cells: list[str], places: list[int], name: str = "") -> SampleColumn:
        return SampleColumn.of(cells, places, name, self.grid, self._marks)


def motion_grid(text: str, file: str) -> Grid:
    """Text as a grid, though its numbers may touch, or stand alone in their rows with a decimal comma."""
    last = text.rstrip().rsplit("\n", 200)[1:]
    commas = [line for line in last if "," in line]
    if len(commas) > len(last) / 2 and all(map(_ONE_DECIMAL_COMMA.fullmatch, commas)):
        return text_grid(re.sub(r"(?<=\d),(?=\d)", ".", text), file)
    return text_grid(_TOUCHING.sub(r"\1 ", text), file)


def table_components(grid: Grid, by_column: bool) -> list[Component]:
    """Each series that may be an acceleration. `by_column` is whether the user has named a column."""
    body = _body(grid)
    if body is None:
        return []
    columns = _columns(body)
    clocks = [index for index, column in columns.items() if column.is_clock]
    if _runs_along_rows(body, columns, clocks, by_column):
        return [Component(1, "", partial(_along_rows, body, in_pairs=bool(clocks)))]
    components = []
    for index, column in columns.items():
        if index not in clocks:
            read = partial(_trace, column, _clock_of(index, clocks, columns), body.stated)
            components.append(Component(index + 1, column.name, read, _rank(column.name)))
    return components


def _is_data(cells: list[str], spaced: bool) -> bool:
    """Remarks may stand beside the numbers, unless only spaces tell them from a title's words."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(content(cell) in VALUES for cell in (filled if spaced else filled[:2]))


def _may_be_samples(cells: list[str], width: int) -> bool:
    """Whether a row is one of numbers, be some of them spoilt. It must not be passed over as a title."""
    kinds = [content(cell) for cell in cells]
    names = [
        cell for cell, kind in zip(cells, kinds, strict=True) if kind == "word" and not _DIGIT.search(cell)
    ]
    return len(cells) == width and not names and any(kind in VALUES for kind in kinds)


def _is_closing(cells: list[str], width: int) -> bool:
    """Whether a last line, such as "End of data", is no row of the table."""
    opens_with_value = content(next(filter(None, cells), "")) in VALUES
    return not (opens_with_value or _may_be_samples(cells, width))


def _body(grid: Grid) -> _Body | None:
    """From the first three rows of numbers running, to the last row of numbers."""
    filled = [index for index, line in enumerate(grid.lines) if line.strip(f"{grid.separator} \t")]
    is_data = [_is_data(grid.cells(index), grid.spaced) for index in filled[: limits.HEADER_ROWS]]
    first = next((k for k in range(len(is_data)) if all(is_data[k : k + 3])), None)
    if first is None:
        return None
    if len(filled) > 2 * MOST_SAMPLES or sum(line.count(grid.separator) for line in grid.lines) > _MOST_CELLS:
        raise InputError(
            f"{grid.place} passes the limits of {MOST_SAMPLES:,} samples and {_MOST_CELLS:,} cells. Keep "
            "one component, and its strong part.",
            code="motion.out-of-range",
        )
    width = len(grid.cells(filled[first]))
    while first and _may_be_samples(grid.cells(filled[first - 1]), width):
        first -= 1
    rows = [grid.cells(index) for index in filled[first:]]
    while len(rows) > 1 and _is_closing(rows[-1], width):
        rows.pop()
    places = filled[first : first + len(rows)]
    stated = stated_above(grid, places[0])
    if opening := _count_and_step(rows):
        stated = replace(stated, count=opening[0], step=opening[1] or stated.step)
        return _Body(grid, rows[1:], places[1:], stated)
    return _Body(grid, rows, places, stated)


def _count_and_step(rows: list[list[str]]) -> tuple[int, float | None] | None:
    """A first row such as "4000 0.005", as DEEPSOIL and others write it, or the count alone."""
    first = [cell for cell in rows[0] if cell]
    counts = [int(cell) for cell in first if re.fullmatch(r"[1-9]\d{0,8}", cell) and int(cell) >= 8]
    if len(rows) < 3 or len(counts) != 1 or len(first) > 2:
        return None
    count = counts[0]
    if len(first) == 1:
        return (count, None) if count == len(rows) - 1 else None
    step = one_number(next(cell for cell in first if cell != str(count)))
    # In a table whose clock starts late, the next row goes on from this one.
    following = one_number(rows[1][rows[0].index(str(count))]) if len(rows[1]) == len(rows[0]) else None
    goes_on = following is not None and following > count and all(rows[1])
    return (count, step) if step and 0 < step <= 1 and not goes_on else None


def _columns(body: _Body) -> dict[int, SampleColumn]:
    """Those that hold values at the top of the table, by their place."""
    top = body.rows[:40]
    counts = Counter(index for row in top for index, cell in enumerate(row) if content(cell) in VALUES)
    used = sorted(index for index, count in counts.items() if count > len(top) / 2)
    if not used:
        return {}
    names = column_names(body.grid, body.places[0], used)
    cells = list(zip_longest(*(row[: used[-1] + 1] for row in body.rows), fillvalue=""))
    return {index: body.column(list(cells[index]), body.places, names[index]) for index in used}


def _runs_along_rows(
    body: _Body, columns: dict[int, SampleColumn], clocks: list[int], by_column: bool
) -> bool:
    """Whether each row goes on from the last, as Fortran programs write a series."""
    width = len(columns)
    if width < 2 or len(body.rows) < 2:
        return False
    if clocks:
        # Pairs of a time and a sample, several to a row.
        firsts = [columns[index].values[0] for index in clocks]
        in_pairs = width > 2 and clocks == list(columns)[::2]
        return in_pairs and bool((np.diff([*firsts, columns[clocks[0]].values[1]]) > 0).all())
    if body.stated.count is not None:
        return body.stated.count > (width - 0.5) * (len(body.rows) - 1)
    if by_column or any(_rank(column.name) > 1 for column in columns.values()):
        return False
    return width >= _FEWEST_TO_A_ROW or sum(map(bool, body.rows[-1])) < width


def _along_rows(body: _Body, in_pairs: bool) -> Trace:
    rows = [[cell for cell in row if cell] for row in body.rows]
    for row, place in zip(rows[:-1], body.places, strict=False):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{body.grid.place}, row {place + 1} has {len(row)} cells where the first row of numbers has "
                f"{len(rows[0])}, so it is open which are samples. Keep only the samples of one component.",
                code="row.ambiguous",
            )
    cells = [cell for row in rows for cell in row]
    places = [place for row, place in zip(rows, body.places, strict=True) for _ in row]
    if in_pairs:
        clock = body.column(cells[::2], places[::2])
        trace = _trace(body.column(cells[1::2], places[1::2]), clock, body.stated)
    else:
        trace = _trace(body.column(cells, places), None, body.stated)
    text = f"Read the numbers along the rows, {len(rows[0])} to a row, as one series."
    note = Notice(text, code="motion.wrapped", effect=Effect.INFORMS)
    return replace(trace, notes=(*trace.notes, note))


def _clock_of(index: int, clocks: list[int], columns: dict[int, SampleColumn]) -> SampleColumn | None:
    """The nearest to the left, as each record may have its own. One that only counts the rows comes last."""

    def order(clock: int) -> tuple[bool, bool, int]:
        return columns[clock].counts_rows, clock > index, abs(index - clock)

    return columns[min(clocks, key=order)] if clocks else None


def _rank(name: str) -> float:
    unit = unit_in_name(name)
    if unit:
        return 2 if acceleration_size(unit) else 0
    if _ITS_INTEGRALS.search(name):
        return 0
    return 2 if _ACCELERATION.search(name) else 1


def _trace(column: SampleColumn, clock: SampleColumn | None, stated: Stated) -> Trace:
    unit = unit_in_name(column.name) or column.typed_unit
    if not unit and _rank(column.name) == 0:
        raise InputError(
            f"{column.place}: {column} holds velocity or displacement. Give the acceleration.",
            code="motion.unsupported",
        )
    samples = column.whole()
    notes: list[Notice] = []
    step = None
    if clock is not None:
        step = even_step(clock, samples.size, notes)
    elif stated.count is not None and samples.size > stated.count + 10:
        raise InputError(
            f"{column.place} has {samples.size} numbers, and its header counts {stated.count} samples. "
            "Keep only the samples of one component.",
            code="motion.conflicting",
        )
    if stated.count is not None and samples.size < stated.count - 1:
        raise cut_short(samples.size, stated.count, column.place)
    return Trace(samples, step or stated.step, unit or stated.unit, tuple(notes))
