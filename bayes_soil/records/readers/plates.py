"""Plates from tables."""

from datetime import datetime

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.cells import counted, quoted
from bayes_soil.records.readers.choice import needs_telling, require
from bayes_soil.records.readers.clocks import Times, choose_time, moment, read_times
from bayes_soil.records.readers.column import Column
from bayes_soil.records.readers.facts import Facts, read_facts, unmarked
from bayes_soil.records.readers.grid import Grid
from bayes_soil.records.readers.header import NoTableError, find_layout
from bayes_soil.records.readers.options import FileOptions, PlateOptions
from bayes_soil.records.readers.parts import Indices, carried
from bayes_soil.records.readers.series import elapsed
from bayes_soil.records.readers.source import Source
from bayes_soil.records.readers.table import Table, open_grids
from bayes_soil.records.units import Array

_HEAD_BYTES = 1_000_000


def _length_rank(column: Column) -> float:
    if column.content == "word" or column.meanings & {"other", "horizontal"}:
        return 0
    return 0.5 if column.unit is None else float(column.unit[0] == "m")


def _settlement_rank(column: Column) -> float:
    named = 3 * ("settlement" in column.meanings) or bool(column.meanings & {"displacement", "strain"})
    return named * _length_rank(column)


def _fill_rank(column: Column) -> float:
    return ("fill" in column.meanings and "settlement" not in column.meanings) * _length_rank(column)


def holds_plate(source: Source, options: FileOptions) -> bool:
    if not source.is_workbook and len(source.content) > _HEAD_BYTES and b"\0" not in source.content[:100]:
        source = Source(source.path, source.content[:_HEAD_BYTES].rpartition(b"\n")[0] or source.content)
    for grid in open_grids(source, options, []):
        try:
            columns = find_layout(grid).columns
        except NoTableError:
            continue
        if any(map(_settlement_rank, columns)) and any(map(_fill_rank, columns)):
            return True
    return False


def table_plate(source: Source, options: PlateOptions) -> Plate:
    notes: list[str] = []
    plates: dict[str, Plate] = {}
    refusals = []
    for grid in open_grids(source, options, notes):
        try:
            plates[grid.sheet or ""] = _plate(grid, source, options, list(notes))
        except NoTableError as error:
            refusals.append((len(grid.lines), error))
    if not plates:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    if len(plates) > 1:
        listed = ", ".join(map(quoted, list(plates)[:20]))
        raise InputError(
            f"{source.name} holds a plate on each of the sheets {listed}. Choose one with --sheet."
        )
    return next(iter(plates.values()))


def _plate(grid: Grid, source: Source, options: PlateOptions, notes: list[str]) -> Plate:
    table = Table(grid, find_layout(grid), options, notes)
    facts = read_facts(grid, table.layout.above)
    time = choose_time(table)
    sinking = require(table, "settlement", options.get("settlement"), _settlement_rank)
    filling = require(table, "fill", options.get("fill"), _fill_rank)
    choices = (time, sinking, filling)
    if len({choice.column for choice in choices}) < 3:
        raise InputError(f"{table.place}: one column is named twice. Check --time, --settlement and --fill.")
    if needs_telling(table, choices):
        notes.append(
            f"Took the time from {time}, the settlement from {sinking}, and the fill from {filling}."
        )
    table.prepare(choice.column for choice in choices)
    times, settlement, fill = read_times(table, time), sinking.values(table), filling.values(table)
    kept = np.flatnonzero(table.usable({time.column: times.seconds, sinking.column: settlement}))
    if not kept.size or np.isnan(fill).all():
        raise InputError(f"{table.place} has too few surveys: no row has a time, a settlement and a fill.")
    if (gaps := kept[np.isnan(fill[kept])]).size:
        notes.append(f"Kept the last fill in {counted(gaps.size, 'row')} without one ({table.listed(gaps)}).")
    seconds = times.seconds[kept]
    start = moment(seconds.min()) if times.dated else _start(facts)
    seconds = elapsed(Times(seconds, times.dated), seconds, notes)
    order = _order(table, kept, seconds)
    columns = _merged(
        seconds[order], settlement[kept][order], np.nan_to_num(carried(fill))[kept][order], notes
    )
    simulated = facts.text("simulated") == "true"
    signed = simulated or facts.text("compression") == "positive"
    return Plate(
        time=columns[0],
        settlement=columns[1] if signed else _downward(columns[1], notes),
        fill=columns[2],
        name=unmarked(facts.text("plate") or source.path.stem),
        start=start,
        simulated=simulated,
        notes=tuple(dict.fromkeys(notes)),
    )


def _start(facts: Facts) -> datetime | None:
    text = facts.text("time zero")
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError as error:
        raise InputError(
            f"{facts.place}: time zero is not a date such as 2024-01-31. Mend that line."
        ) from error


def _order(table: Table, kept: Indices, seconds: Array) -> Indices:
    """The surveys from time zero on, by time."""
    for column in table.columns:
        if column.content == "word" and (column.index == 0 or "label" in column.meanings):
            names = np.array(table.texts(column), object)[kept]
            repeated = np.unique(seconds).size < 0.75 * seconds.size or (np.diff(seconds) < 0).any()
            if repeated and 1 < len(set(names)) <= names.size / 3:
                raise InputError(
                    f"{table.at(kept[np.argmax(names != names[0])])}: {column} names a second plate. "
                    "Keep one plate to a file or sheet."
                )
    order = np.argsort(seconds, kind="stable")
    if (np.diff(order) < 0).any():
        table.notes.append("Sorted the surveys by time.")
    if early := int((seconds < 0).sum()):
        table.notes.append(f"Dropped {counted(early, 'survey')} from before time zero.")
    if early == seconds.size:
        raise InputError(f"{table.place} has too few surveys: none after time zero. Check --time.")
    return np.asarray(order[early:])


def _merged(time: Array, settlement: Array, fill: Array, notes: list[str]) -> tuple[Array, Array, Array]:
    """One survey for each time, with the mean settlement and the last fill."""
    distinct, group, counts = np.unique(time, return_inverse=True, return_counts=True)
    if distinct.size < time.size:
        notes.append(
            f"Averaged {counted(time.size - distinct.size, 'survey')} with another made at the same time."
        )
    return distinct, np.bincount(group, settlement) / counts, fill[np.cumsum(counts) - 1]


def _downward(settlement: Array, notes: list[str]) -> Array:
    first = settlement[0]
    travel = np.median(settlement[-max(settlement.size // 4, 1) :]) - first
    if first * travel < 0 and abs(first) > 0.2 * abs(travel):
        notes.append(f"The first survey, {first:.6g} m, was taken as the level from which settlement counts.")
        settlement = settlement - first
    if travel < 0:
        notes.append("Flipped the sign of the settlement, so that downward is positive.")
        settlement = 0.0 - settlement
    return settlement
