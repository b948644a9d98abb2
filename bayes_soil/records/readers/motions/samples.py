"""One column of an earthquake's table as numbers, and the step of a column of time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.motions.headings import LONGEST_BARE_STEP, unit_in_name
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.tables.cells import DATE, content, quoted, tidy
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.dates import clock_seconds
from bayes_soil.records.readers.tables.numbers import OpenMarkError, parse_numbers
from bayes_soil.records.units import DAY, Array


@dataclass(frozen=True, eq=False)
class SampleColumn:
    """`values` is NaN where a cell has no number, and in seconds if they are `stamped` times of day.

    Attributes
    ----------
    place : the file and sheet
    lines : where each cell stands in them, from 0
    typed_unit : a unit that is written beside the numbers
    """

    place: str
    name: str
    cells: list[str]
    lines: list[int]
    values: Array
    stamped: bool = False
    typed_unit: str = ""

    @classmethod
    def of(cls, cells: list[str], lines: list[int], name: str, grid: Grid, marks: set[str]) -> Self:
        """`marks` are the decimal marks that the table shows beyond doubt."""
        if cells and content(cells[0]) in ("date", "clock"):
            seconds = np.array([_time_of_day(cell) for cell in cells])
            return cls(grid.place, name, cells, lines, (seconds - seconds[0]) % DAY, stamped=True)
        try:
            numbers = parse_numbers(cells, None, marks, grid.semicolons)
        except OpenMarkError as doubt:
            raise InputError(
                f"{grid.place}, row {lines[doubt.index] + 1}: {quoted(cells[doubt.index])} may hold a "
                "decimal mark or a separator of thousands. Save the file with decimal points.",
                code="decimal-mark.ambiguous",
            ) from None
        units = set(numbers.units.values())
        values = numbers.values
        if len(units) > 1:
            values[list(numbers.units)] = np.nan
        return cls(grid.place, name, cells, lines, values, typed_unit=units.pop() if len(units) == 1 else "")

    def __str__(self) -> str:
        return f"the column {quoted(self.name)}" if self.name else "a column"

    @property
    def time_unit(self) -> float | None:
        """The seconds in its unit, if that is one of time."""
        if self.stamped:
            return 1.0
        if unit_in_name(self.name):
            # The last letter of cm/s/s is no unit of its own.
            return None
        column = TableColumn(0, (self.name,), tuple(self.cells[:3]))
        return column.unit[1] if column.unit and column.unit[0] == "s" else None

    @property
    def is_clock(self) -> bool:
        """Whether it runs one way, as time does and no acceleration."""
        gaps = np.diff(self.values[np.isfinite(self.values)])
        rises = np.count_nonzero(gaps > 0)
        falls = np.count_nonzero(gaps < 0)
        is_named = "time" in TableColumn(0, (self.name,)).meanings and self.time_unit is not None
        runs_one_way = max(rises, falls) > gaps.size / 5 and min(rises, falls) <= gaps.size / 500
        # A slow pulse may rise for a whole record, but not at one pace.
        is_even = runs_one_way and np.unique(np.round(gaps / np.abs(gaps).mean(), 1)).size <= 5
        return bool(self.stamped or is_named or is_even or (runs_one_way and gaps.size > 50))

    @property
    def counts_rows(self) -> bool:
        """Whether it tells the order of the samples and not their step, as a count or a coarse clock does."""
        gaps = np.diff(self.values[:100])
        return bool((self.stamped or self.time_unit is None) and not (np.nan_to_num(gaps) % 1).any())

    def whole(self, count: int | None = None) -> Array:
        """The first `count` values, or all down to the last filled cell. A gap would shift those after it."""
        if count is None:
            count = max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)
        values = self.values[:count]
        if np.isnan(values).any():
            index = int(np.isnan(values).argmax())
            cell = quoted(self.cells[index]) if self.cells[index] else "an empty cell"
            raise InputError(
                f"{self.place}, row {self.lines[index] + 1}: {self} has {cell} in place of a finite number. "
                "Mend it.",
                code="motion.unreadable",
            )
        return values


def _time_of_day(cell: str) -> float:
    dated = DATE.fullmatch(tidy(cell))
    return clock_seconds((dated[3] or "0:00") if dated else cell, minutes_first=True)


def even_step(clock: SampleColumn, count: int, notes: list[Notice]) -> float | None:
    """The step (s) of the first `count` times; None if they have no unit, and it cannot be seconds."""
    time = clock.whole(count)
    if count < 2 or (clock.stamped and clock.counts_rows):
        return None
    even, step = np.linspace(time[0], time[-1], count, retstep=True)
    gaps = np.diff(time)
    # Times printed to few digits stray a little from their places, or even repeat.
    slack = gaps.max() if np.mean(gaps == 0) > 0.25 and gaps.max() < 5 * step else 0.25 * step
    if not np.abs(time - even).max() < slack:
        odd = int(np.abs(gaps - np.median(gaps)).argmax()) + 1
        raise InputError(
            f"{clock.place}, row {clock.lines[odd] + 1}: the times do not rise in even steps. Mend that row, "
            "or resample the record to one step.",
            code="time-step.invalid",
        )
    if clock.time_unit is not None:
        return float(step) * clock.time_unit
    if step > LONGEST_BARE_STEP:
        return None
    text = f"The times have no unit, and were taken as seconds: a step of {step:.4g} s."
    notes.append(Notice(text, code="unit.assumed", effect=Effect.INFORMS, subject="time"))
    return float(step)
