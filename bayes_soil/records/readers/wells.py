"""The water levels of wells from a table: a column of dates or times, and a column for each well."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.options import FileOptions
from bayes_soil.records.readers.overflow import refusing_overflow
from bayes_soil.records.readers.sheets.source import open_source
from bayes_soil.records.readers.tables.cells import content, counted, quoted, unit_of
from bayes_soil.records.readers.tables.clocks import read_times, time_rank
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.column_search import Choice, listing
from bayes_soil.records.readers.tables.dates import moment
from bayes_soil.records.readers.tables.header import find_layout
from bayes_soil.records.readers.tables.table import SheetTable, open_grids
from bayes_soil.records.units import YEAR, Array

_LONGEST = 1000 * YEAR
_MEASURES = {"head", "heads", "level", "depth"}
"""Words of a header that say what was read, and not where."""


@dataclass(frozen=True, eq=False)
class WellRecord:
    """One column: its `header`, and its `readings` (m) at rising `time`s (s) from time zero."""

    header: str
    time: Array
    readings: Array


@dataclass(frozen=True)
class WellTable:
    """The `records` by the name that each was asked for, and the file's SHA-256."""

    records: dict[str, WellRecord]
    checksum: str
    notes: list[Notice]


def read_wells(
    path: Path,
    names: Sequence[str],
    headers: Mapping[str, str],
    start: datetime | None,
    unit: str | None,
    options: FileOptions,
) -> WellTable:
    """The columns that `headers` gives for some of the `names`; without any, those that bear the names.

    `start` is the date of time zero, and `unit` serves the columns that state none.
    """
    source = open_source(path)
    notes: list[Notice] = []
    grid, *others = open_grids(source, options, notes)
    if others:
        raise InputError(
            f"{source.name} has several sheets. Name one with <key:sheet>.", code="sheet.ambiguous"
        )
    table = SheetTable(grid, find_layout(grid), options, notes)
    with refusing_overflow(source.name):
        seconds = _times(table, start)
    columns = {name: _headed(table, header) for name, header in headers.items()} or _named(table, names)
    records = {name: _record(table, column, seconds, unit) for name, column in columns.items()}
    return WellTable(records, source.checksum, notes)


def _times(table: SheetTable, start: datetime | None) -> Array:
    """Seconds from time zero for each row. Dates come before any other clock."""
    column = max(table.columns, key=lambda each: (each.content == "date", time_rank(each)))
    if column.content != "date" and not ((column.unit or ("",))[0] == "s" or "date" in column.meanings):
        raise InputError(
            f'{table.place} has no column of dates, nor one of times such as "time [yr]". {listing(table)}',
            code="time.missing",
        )
    times = read_times(table, Choice("time", column))
    if np.isnan(times.seconds).all():
        raise InputError(
            f"{table.place}: no time in {column} can be read. Write dates such as 1950-07-01.",
            code="time.unreadable",
        )
    if not times.dated:
        if np.nanmax(times.seconds) > _LONGEST:
            raise InputError(
                f"{table.place}: {column} passes 1000 years from time zero. If it holds calendar years, "
                "write them as dates, such as 1950-07-01.",
                code="time.out-of-range",
            )
        return times.seconds
    if start is None:
        first = moment(float(np.nanmin(times.seconds))).date()
        raise InputError(
            f"{table.place} has dates, and the site has none for its time zero. Give <key:start> above the "
            f"first heading, such as start = {first}.",
            code="start.missing",
        )
    return times.seconds - (start - moment(0)).total_seconds()


def _words(text: str) -> list[str]:
    return [word for word in re.findall(r"[^\W_]+", text.casefold()) if word not in _MEASURES]


def _named(table: SheetTable, names: Sequence[str]) -> dict[str, TableColumn]:
    """The columns that bear one of the names. The rest are noted, since a name may be misspelt."""
    numeric = [each for each in table.columns if each.content in ("number", "empty") and each.label]
    found = {}
    for name in names:
        own = [each for each in numeric if _words(name) in (_words(each.name), _words(each.label))]
        if len(own) > 1:
            raise InputError(
                f"{table.place}: {own[0]} and {own[1]} both name {name!r}. Choose with <key:columns>.",
                code="column.ambiguous",
            )
        if own:
            found[name] = own[0]
    if not found:
        raise InputError(
            f"{table.place}: no column bears the name of a layer. Pair them with <key:columns>, as "
            f'columns = {{ sand = "well 3" }}. {listing(table)}',
            code="column.missing",
        )
    if unused := [each for each in numeric if each not in found.values() and not time_rank(each)]:
        table.notes.append(
            Notice(
                f"{table.place}: no layer has the name of {' or '.join(map(str, unused))}, which is not "
                "used. <key:columns> pairs layers with columns.",
                code="column.unused",
            )
        )
    return found


def _headed(table: SheetTable, header: str) -> TableColumn:
    wanted = header.strip().casefold()
    for column in table.columns:
        if wanted in (column.label.casefold(), column.name.strip(" _,").casefold(), str(column.index + 1)):
            return column
    raise InputError(
        f"<key:columns>: {table.place} has no column {quoted(header)}. {listing(table)}",
        code="column.missing",
    )


def _record(table: SheetTable, column: TableColumn, seconds: Array, unit: str | None) -> WellRecord:
    """Empty cells are gaps, and readings of one moment are averaged."""
    found = column.unit or unit_of(unit or "")
    if found is None or found[0] != "m":
        raise InputError(
            f'{table.place}: {column} has no unit of length. Write one in its header, as in "sand [m]", or '
            "give <key:unit>.",
            code="unit.missing",
        )
    readings = table.numbers(column, found[1], "m")
    known = np.isfinite(readings) & np.isfinite(seconds)
    if not known.any():
        raise InputError(f"{table.place}: {column} has no reading with a time.", code="readings.too-few")
    texts = table.texts(column)
    unknown = np.flatnonzero(~known).tolist()
    if lost := [row for row in unknown if content(texts[row]) not in ("empty", "missing")]:
        table.notes.append(
            Notice(
                f"{table.place}: dropped {counted(len(lost), 'row')} of {column} whose time or level cannot "
                f"be read ({table.listed(lost)}).",
                code="readings.dropped",
                effect=Effect.INFORMS,
            )
        )
    time, group, counts = np.unique(seconds[known], return_inverse=True, return_counts=True)
    return WellRecord(column.label, time, np.bincount(group, readings[known]) / counts)
