"""The column of time, as numbers, clock readings or dates."""

import re
from dataclasses import dataclass

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.tables.cells import CLOCK, quoted, tidy
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.column_search import Choice, require
from bayes_soil.records.readers.tables.dates import clock_seconds, day_seconds, read_dates
from bayes_soil.records.readers.tables.header import GAUGES
from bayes_soil.records.readers.tables.summer_time import steady_clock
from bayes_soil.records.readers.tables.table import SheetTable
from bayes_soil.records.units import DAY, Array

_SPREADSHEET_EPOCH = -25569 * DAY
_ZONED = re.compile(r":\d\d(\.\d+)?\s*(z|utc|gmt|[-+]\d\d(:?\d\d)?)$|\b(utc|gmt)\b", re.I)


@dataclass(frozen=True)
class RowTimes:
    """Seconds for each row, NaN where there is none.

    They count from 1970 if `dated`. If `clock`, they may be times of day.
    """

    seconds: Array
    dated: bool = False
    clock: bool = False


def choose_time(table: SheetTable) -> Choice:
    """Of clocks that differ only in when they were started, the one that starts with the readings."""
    clocks = [
        Choice("time", column)
        for column in table.columns
        if time_rank(column) >= 5 and column.content == "number"
    ]
    late = set()
    if len(clocks) > 1 and table.options.get("time") is None:
        seconds = {clock.column: clock.values(table) for clock in clocks[:10]}
        late = {
            one
            for one in seconds
            if any(
                _runs_ahead(seconds[one], each) for other, each in seconds.items() if other.label != one.label
            )
        }
    return require(
        table, "time", table.options.get("time"), lambda column: 0 if column in late else time_rank(column)
    )


def _runs_ahead(one: Array, other: Array) -> bool:
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 3 or other[both].min() < 0:
        return False
    lead = (one - other)[both]
    span = np.ptp(other[both])
    return bool(lead.min() > 10 * np.ptp(lead) and np.ptp(lead) < 1e-3 * span)


def time_rank(column: TableColumn) -> float:
    """Elapsed time comes first, as it says when the load went on; then dates; then a bare clock."""
    meanings = column.meanings
    if "other" in meanings or column.content == "word":
        return 0
    elapsed = 5 if "step" in meanings else 6
    if column.content == "date":
        return 4 if len(set(column.sample)) > 1 else 0.5
    if column.content == "clock":
        return elapsed - 0.5 if "elapsed" in meanings else 2
    if "time" not in meanings and meanings & (GAUGES | {"stress"}) and len(column.name.split()) == 1:
        # The bracket in "Height (h)" holds a symbol.
        return 0
    if len(column.sample) > 2 and len(set(column.sample)) == 1:
        # How long each load was held, and no clock.
        return 0
    if column.unit:
        if column.unit[0] != "s":
            return 0
        return elapsed if "time" in meanings else 3
    if "date" in meanings:
        return 1.5
    return 1 if "time" in meanings else 0


def read_times(table: SheetTable, choice: Choice) -> RowTimes:
    column = choice.column
    if column.content == "date":
        return _local(table, read_dates(table, column))
    if column.content == "clock":
        seconds = _clock_column(table, choice)
        days = [
            each for each in table.columns if each.content == "date" and abs(each.index - column.index) == 1
        ]
        if days and time_rank(days[0]) > 1 and "elapsed" not in column.meanings:
            return _local(table, read_dates(table, days[0]))
        return RowTimes(seconds, clock="elapsed" not in column.meanings)
    if choice.unit is None and "date" in column.meanings:
        return _counted_dates(table, choice)
    seconds = choice.values(table)
    known = seconds[np.isfinite(seconds)]
    if known.size and choice.unit == ("s", 1) and 9e8 < known.min() < 5e9 and np.ptp(known) < known.min() / 5:
        table.notes.append(
            Notice(f"Read {column} as seconds since 1970.", code="time.unix", effect=Effect.INFORMS)
        )
        return RowTimes(seconds, dated=True)
    return RowTimes(seconds)


def _local(table: SheetTable, seconds: Array) -> RowTimes:
    """Dates that state their own offset from UTC have no summer time left to allow for."""
    stamps = (column for column in table.columns if column.content in ("date", "clock"))
    if any(_ZONED.search(text) for column in stamps for text in (column.label, *column.sample[:3])):
        return RowTimes(seconds, dated=True)
    return RowTimes(steady_clock(seconds, table.options.get("time_zone"), table.notes), dated=True)


def _counted_dates(table: SheetTable, choice: Choice) -> RowTimes:
    """Dates that are written as numbers: a spreadsheet's count of days, Unix time, or 20240131."""
    values = table.numbers(choice.column)
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    if low > 15_000 and high < 80_000:
        table.notes.append(
            Notice(
                f"Read {choice.column} as a spreadsheet's count of days.",
                code="time.spreadsheet",
                effect=Effect.INFORMS,
            )
        )
        return _local(table, np.round(values * DAY + _SPREADSHEET_EPOCH, 3))
    if low > 9e8 and high < 5e9:
        table.notes.append(
            Notice(f"Read {choice.column} as seconds since 1970.", code="time.unix", effect=Effect.INFORMS)
        )
        return RowTimes(values, dated=True)
    if low > 19e6 and high < 22e6:
        texts = (text.strip() for text in table.texts(choice.column))
        return RowTimes(
            np.array([day_seconds(f"{text[:4]}-{text[4:6]}-{text[6:]}", "ymd") for text in texts]), dated=True
        )
    raise choice.no_unit(table)


def _clock_column(table: SheetTable, choice: Choice) -> Array:
    texts = table.texts(choice.column)
    matches = (CLOCK.fullmatch(tidy(cell)) for cell in choice.column.sample)
    parsed = [match for match in matches if match]
    short = [match for match in parsed if not (match["third"] or match["half"] or match["days"])]
    label = choice.column.label.casefold()
    leading = choice.unit[1] if choice.unit else None
    if not choice.stated and re.search(r"h+:m|ч+:м", label) and "m:s" not in label:
        leading = 3600.0
    elif (not choice.stated and (re.search(r"m+(in)?:s|м+:с", label) or len(short) < len(parsed))) or any(
        match["fraction"] for match in short
    ):
        leading = 60.0
    dated = any(column.content == "date" for column in table.columns)
    if short and leading not in (60, 3600) and not dated:
        number = choice.column.index + 1
        raise InputError(
            f"{table.at(0)}: {quoted(short[0][0])} may be hours and minutes, or minutes and seconds.",
            typed=f'Give <flag:time> "{number} h" or <flag:time> "{number} min".',
            code="clock.ambiguous",
        )
    return np.array([clock_seconds(text, leading == 60) for text in texts])
