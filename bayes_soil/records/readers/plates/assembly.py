"""Plates from tables: one to a sheet, side by side in columns, or one after another in rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import groupby

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.creep.row_order import elapsed
from bayes_soil.records.readers.creep.specimen_rows import Indices, carried, labels
from bayes_soil.records.readers.options import PlateOptions, listed
from bayes_soil.records.readers.plates.levels import SurveyColumns
from bayes_soil.records.readers.plates.plate_columns import Columns, plate_columns
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.sheets.source import Source
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.records.readers.tables.clocks import RowTimes, choose_time, read_times, time_rank
from bayes_soil.records.readers.tables.column_search import Choice, needs_telling
from bayes_soil.records.readers.tables.dates import moment
from bayes_soil.records.readers.tables.header import NoTableError, find_layout
from bayes_soil.records.readers.tables.metadata import Facts, read_facts, unmarked
from bayes_soil.records.readers.tables.missing_units import together
from bayes_soil.records.readers.tables.table import Mask, SheetTable, open_grids
from bayes_soil.records.readers.unbuilt import Unbuilt, unused
from bayes_soil.records.rod.mending import Rod
from bayes_soil.records.rod.stated import check_named
from bayes_soil.records.units import Array, positive


def table_plates(source: Source, options: PlateOptions) -> list[Unbuilt[Plate]]:
    notes: list[Notice] = []
    found: list[tuple[str, _Rows]] = []
    refusals = []
    for grid in open_grids(source, options, notes):
        try:
            found += _in_sheet(grid, options, list(notes))
        except NoTableError as error:
            refusals.append((len(grid.lines), error))
    if not found:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    named: dict[str, _Rows] = {}
    for name, rows in found:
        sheet = rows.table.grid.sheet if len(found) > 1 else None
        name = unmarked(name or rows.facts.text("plate") or sheet or source.path.stem)
        named[unused(name, named)] = rows
    if options.get("plate") is None:
        check_named(list(named), listed(options.get("rod")))
    return [Unbuilt(name, partial(_plate, name, rows, options)) for name, rows in named.items()]


@dataclass(frozen=True)
class _Rows:
    """The rows of a table that hold one plate."""

    table: SheetTable
    facts: Facts
    time: Choice
    times: RowTimes
    columns: Columns
    rows: Indices
    surveyed: Mask


def _in_sheet(grid: Grid, options: PlateOptions, notes: list[Notice]) -> Iterator[tuple[str, _Rows]]:
    table = SheetTable(grid, find_layout(grid), options, notes)
    facts = read_facts(grid, table.layout.above)
    clocks = _clocks(table)
    plates = plate_columns(table, clocks, options)
    table.prepare(choice.column for choice in (*clocks, *(c for each in plates for c in each.choices)))
    for time, own in groupby(plates, partial(_clock_before, clocks)):
        beside = list(own)
        choices = [time, *beside[0].choices]
        times, *_ = together(
            partial(read_times, table, time), *(partial(each.values, table) for each in choices[1:])
        )
        # An hour is nothing to a plate.
        notes[:] = [note for note in notes if note.code != "summer-time.possible"]
        if len(plates) == 1 and needs_telling(table, choices):
            taken = [f"the {choice.role} from {choice}" for choice in choices]
            notes.append(
                Notice(
                    f"Took {', '.join(taken[:-1])} and {taken[-1]}.",
                    code="column.chosen",
                    effect=Effect.INFORMS,
                )
            )
        read = np.logical_or.reduce([np.isfinite(columns.settlement.values(table)) for columns in beside])
        surveyed = read & np.isfinite(times.seconds)
        for columns in beside:
            for name, rows in _by_name(table, times.seconds).items():
                yield (
                    f"{name} {columns.name}".strip(),
                    _Rows(table, facts, time, times, columns, rows, surveyed),
                )


def _clocks(table: SheetTable) -> list[Choice]:
    """The column of time, or one for each plate where the same name stands over several."""
    best = max(table.columns, key=time_rank)
    twins = [each for each in table.columns if best.names and each.names[-1:] == best.names[-1:]]
    if time_rank(best) and len(twins) > 1 and table.options.get("time") is None:
        return [Choice("time", each) for each in twins]
    return [choose_time(table)]


def _clock_before(clocks: list[Choice], columns: Columns) -> Choice:
    return next(
        (each for each in clocks[::-1] if each.column.index < columns.settlement.column.index), clocks[0]
    )


def _by_name(table: SheetTable, seconds: Array) -> dict[str, Indices]:
    """The rows of each plate that a column of names tells apart."""
    timed = seconds[np.isfinite(seconds)]
    repeated = np.unique(timed).size < 0.75 * timed.size or (np.diff(timed) < 0).any()
    for column in sorted(table.columns, key=lambda each: "plate" not in each.meanings):
        said = "plate" in column.meanings and column.meanings <= {"plate", "label", "settlement"}
        said &= column.content == "word" or not (column.unit or "settlement" in column.meanings)
        likely = "label" in column.meanings or (column.content == "word" and column.index == 0)
        if said or (likely and repeated):
            names, codes = labels(table, column)
            used = np.unique(codes[np.isfinite(seconds)])
            if 1 < used.size <= timed.size / 3:
                return {names[code]: np.flatnonzero(codes == code) for code in used}
    return {"": np.arange(seconds.size)}


def _plate(name: str, own: _Rows, options: PlateOptions) -> Plate:
    columns = own.columns
    table = own.table.with_own_notes()
    notes = table.notes
    settlement = columns.settlement.values(own.table)
    usable = table.usable({own.time.column: own.times.seconds, columns.settlement.column: settlement})
    if usable[own.rows].all():
        # The rows that were dropped belong to other plates.
        del notes[len(own.table.notes) :]
    kept = own.rows[usable[own.rows]]
    if not kept.size:
        raise InputError(
            f"{table.place} has too few surveys: no row has a time and a settlement of {name}.",
            code="surveys.too-few",
        )
    seconds = own.times.seconds
    dated = own.times.dated
    # The plates of one sheet share its first survey as time zero, so that one site's load serves them all.
    surveyed = np.flatnonzero(own.surveyed)
    start = moment(seconds[surveyed].min()) if dated else _start(own.facts)
    seconds = elapsed(RowTimes(seconds[surveyed], dated), seconds, notes)[np.searchsorted(surveyed, kept)]
    order = _order(table, seconds)
    fill = _fill(table, own, kept)
    _check_lengths(table, kept, settlement[kept], fill)
    time, settlement, merged = _merged(
        seconds[order], settlement[kept][order], np.zeros(order.size) if fill is None else fill[order], notes
    )
    simulated = own.facts.text("simulated") == "true"
    from_first = dated or time[0] == 0
    surveys = SurveyColumns(
        table.place, columns, from_first, settlement, None if fill is None else merged, notes
    )
    levelled = options.get("plate_level") is not None or options.get("ground_level") is not None
    until = np.inf if (given := options.get("until")) is None else positive(given, "s", "<flag:until>")
    rod = Rod(name=name, start=start, statements=listed(options.get("rod")), until=until)
    if levelled or not (simulated or own.facts.text("compression") == "positive"):
        surveys = surveys.summed(options).mended(rod, time, options, is_settlement=False)
        surveys = surveys.as_settlement(options).as_thickness(options)
    else:
        surveys = surveys.mended(rod, time, options, is_settlement=True)
    if (held := _held_fill(own.facts, options, surveys)) is not None:
        surveys = replace(surveys, fill=np.full(time.size, held))
    return Plate(
        time=time,
        settlement=surveys.settlement,
        fill=np.zeros(time.size) if surveys.fill is None else surveys.fill,
        has_fill=surveys.fill is not None,
        name=name,
        start=start,
        simulated=simulated,
        notes=tuple(dict.fromkeys(notes)),
    )


def _fill(table: SheetTable, own: _Rows, kept: Indices) -> Array | None:
    if own.columns.fill is None:
        return None
    fill = own.columns.fill.values(table)
    known = own.rows[np.isfinite(fill[own.rows])]
    if not known.size:
        table.notes.append(
            Notice(f"The fill, {own.columns.fill}, is empty.", code="fill.empty", effect=Effect.WEAKENS)
        )
        return None
    if (gaps := kept[np.isnan(fill[kept])]).size:
        table.notes.append(
            Notice(
                f"Kept the last fill in {counted(gaps.size, 'row')} without one ({table.listed(gaps)}).",
                code="fill.carried",
                effect=Effect.INFORMS,
            )
        )
    before = fill[known[0]] if "level" in own.columns.fill.column.meanings else 0.0
    return np.asarray(np.nan_to_num(carried(fill[own.rows]), nan=before)[np.isin(own.rows, kept)])


def _check_lengths(table: SheetTable, kept: Indices, settlement: Array, fill: Array | None) -> None:
    """A wrong unit gets a caution later. These are past what any unit explains."""
    for what, lengths in (("settlement", settlement), ("fill", fill)):
        if lengths is not None and (beyond := np.flatnonzero(np.abs(lengths) > 1e9)).size:
            raise InputError(
                f"{table.at(kept[beyond[0]])}: the {what} is {lengths[beyond[0]]:.3g} m. Mend that cell.",
                code="cell.out-of-range",
                subject=what,
            )


def _held_fill(facts: Facts, options: PlateOptions, surveys: SurveyColumns) -> float | None:
    """A constant fill: the user's, or that in the lines above a table that has no column of fill."""
    if (given := options.get("fill_thickness")) is not None:
        return positive(given, "m", "<flag:fill-thickness>")
    return facts.quantity("fill thickness", surveys.notes) if surveys.fill is None else None


def _start(facts: Facts) -> datetime | None:
    text = facts.text("time zero")
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError as error:
        raise InputError(
            f"{facts.place}: time zero is not a date such as 2024-01-31. Mend that line.",
            code="time-zero.unreadable",
        ) from error


def _order(table: SheetTable, seconds: Array) -> Indices:
    """The surveys from time zero on, by time."""
    order = np.argsort(seconds, kind="stable")
    falls = np.flatnonzero(np.diff(seconds) < 0)
    if 0 < falls.size < seconds.size / 4 and np.unique(seconds).size < 0.75 * seconds.size:
        raise InputError(
            f"{table.place}: the times start again and repeat, as if of a second plate. Name each plate in "
            'a column "plate", or give each a sheet.',
            code="plate.ambiguous",
        )
    if falls.size:
        table.notes.append(
            Notice("Sorted the surveys by time.", code="readings.sorted", effect=Effect.INFORMS)
        )
    if early := int((seconds < 0).sum()):
        table.notes.append(
            Notice(
                f"Dropped {counted(early, 'survey')} from before time zero.",
                code="readings.dropped",
                effect=Effect.INFORMS,
            )
        )
    if early == seconds.size:
        raise InputError(
            f"{table.place} has too few surveys: none after time zero. Check <flag:time>.",
            code="surveys.too-few",
        )
    return np.asarray(order[early:])


def _merged(time: Array, settlement: Array, fill: Array, notes: list[Notice]) -> tuple[Array, Array, Array]:
    """One survey for each time, with the mean settlement and the last fill."""
    distinct, group, counts = np.unique(time, return_inverse=True, return_counts=True)
    if distinct.size < time.size:
        notes.append(
            Notice(
                f"Averaged {counted(time.size - distinct.size, 'survey')} with another made at the same "
                "time.",
                code="readings.averaged",
                effect=Effect.INFORMS,
            )
        )
    return distinct, np.bincount(group, settlement) / counts, fill[np.cumsum(counts) - 1]
