"""The readings of one sheet, or of one block of a sheet, as columns in SI units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np
from numpy.typing import NDArray

from bayes_soil.errors import InputError, NoStressError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.creep.creep_columns import Gauge, Roles, find_roles
from bayes_soil.records.readers.options import RecordOptions, stated_stresses
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.tables.cells import content, count_values, counted, quoted
from bayes_soil.records.readers.tables.clocks import RowTimes, read_times
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.column_search import Choice, needs_telling
from bayes_soil.records.readers.tables.header import TableLayout, find_layout, is_reading
from bayes_soil.records.readers.tables.metadata import Facts, read_facts, unmarked
from bayes_soil.records.readers.tables.missing_units import together
from bayes_soil.records.readers.tables.table import SheetTable
from bayes_soil.records.units import Array, positive

type Indices = NDArray[np.intp]

LARGE_FRACTION = 0.2
"""Few soils but peat reach this strain, so a plain table that passes it may well be in percent."""
_DIVISIONS = re.compile(r"(?<![^\W_])(div(s|isions?)?|skt|skalenteile|дел(ени[йя])?)(?![^\W_])|格", re.I)


@dataclass(frozen=True)
class SpecimenRows:
    """One specimen's rows in one table. NaN marks a stress that the table does not give.

    Attributes
    ----------
    title : the sheet's name or the block's heading
    specimen : the name in the table's column of specimens
    gauge : what `roles.kind` names, before its zero or sign is known
    step : changes where the file says that a new step begins
    """

    place: str
    title: str
    specimen: str | None
    roles: Roles
    facts: Facts
    times: RowTimes
    gauge: Array
    stress: Array
    step: Indices
    rows: Indices
    normal_stress: float | None
    height: float | None


def read_parts(grid: Grid, options: RecordOptions, notes: list[Notice]) -> list[SpecimenRows]:
    """A part for each specimen of each block."""
    layout = find_layout(grid)
    own: list[Notice] = []
    table = SheetTable(grid, layout, options, own)
    roles = find_roles(table, options)
    facts = read_facts(grid, layout.above)
    title = grid.sheet or (" ".join(grid.cells(layout.above[-1])).strip() if layout.above else "")
    table.prepare(choice.column for choice in roles.choices)
    times, *_ = together(
        partial(read_times, table, roles.time),
        partial(gauge_values, table.with_own_notes(), roles.gauge, roles.kind, facts),
        partial(_stress_unit, table, roles.stress, options),
    )
    if not (starts := _block_starts(table, roles, times)):
        parts = list(_parts(table, roles, times, facts, title))
        notes += own
        return parts
    parts = []
    for start, stop in pairwise([0, *starts, len(table.lines)]):
        block = table.part(start, stop)
        inner = _block_layout(block, layout) if start else replace(layout, above=[], start=0)
        each = SheetTable(block, inner, options, notes)
        roles = find_roles(each, options)
        heading = " ".join(block.cells(inner.above[0])).strip() if inner.above else title
        known = read_facts(replace(block, sheet=None), inner.above).over(facts)
        parts += _parts(each, roles, read_times(each, roles.time), known, heading)
    return parts


def _stress_unit(table: SheetTable, choice: Choice | None, options: RecordOptions) -> None:
    if choice and choice.unit is None and options.get("stress") is None:
        raise choice.no_unit(table)


def _block_layout(block: Grid, first: TableLayout) -> TableLayout:
    """A block without names of its own keeps those of the first."""
    layout = find_layout(block)
    if any(column.meanings & {"time", "date"} or column.unit for column in layout.columns if column.names):
        return layout
    return replace(
        first, above=[i for i in range(layout.start) if block.lines[i].strip()], start=layout.start
    )


def _block_starts(table: SheetTable, roles: Roles, times: RowTimes) -> list[int]:
    """Where text between the readings gives a new header, stress or specimen."""
    timeless = np.flatnonzero(np.isnan(times.seconds))
    breaks = np.flatnonzero(np.diff(timeless, prepend=-2, append=-2) != 1).tolist()
    blank = f"{table.grid.separator} \t"
    starts = []
    whole = replace(table.grid, sheet=None)
    for first, after in pairwise(breaks):
        run = range(timeless[first], timeless[after - 1] + 1)
        if run[0] == 0 or run[-1] == len(table.lines) - 1:
            continue
        lines = [index for index in run[: limits.HEADER_ROWS] if table.lines[index].strip(blank)]
        texts = [index for index in lines if not is_reading(table.cells(index)) or table.grid.spaced]
        texts = [index for index in texts if content(table.cells(index)[0]) not in ("number", "missing")]
        if not texts or not is_reading(table.cells(run[-1] + 1)):
            continue
        found = read_facts(whole, (table.rows[texts] - whole.first_row).tolist()).found
        headed = any(_is_header(table.cells(index), roles) for index in texts)
        if headed or ("stress", None) in found or ("specimen", None) in found:
            starts.append(texts[0])
        if len(starts) > limits.BLOCKS:
            raise InputError(
                f"{table.place} passes the limit of {limits.BLOCKS:,} blocks. Keep one header, at the top.",
                code="file.out-of-range",
            )
    return starts


def _is_header(cells: list[str], roles: Roles) -> bool:
    columns = [TableColumn(index, (cell,)) for index, cell in enumerate(cells) if cell]
    named = any(c.meanings & {"time", "date"} or c.label in roles.time.column.names for c in columns)
    return named and len(columns) > 1 and not count_values(cells)


def carried(values: Array) -> Array:
    """Each gap filled with the last value before it."""
    return values[np.maximum.accumulate(np.where(np.isfinite(values), np.arange(values.size), 0))]


def labels(table: SheetTable, column: TableColumn | None) -> tuple[list[str], Indices]:
    """The distinct texts of a column, and which one each row has. An empty cell repeats the one above."""
    if column is None:
        return [], np.zeros(len(table.lines), np.intp)
    known: dict[str, int] = {"": -1}
    codes = np.array([known.setdefault(text.strip(), len(known) - 1) for text in table.texts(column)], float)
    codes[codes < 0] = np.nan
    names = [" ".join(text.split()) for text in list(known)[1:]]
    distinct = {name: code for code, name in enumerate(dict.fromkeys(names))}
    merged = np.array([distinct[name] for name in names] or [0], np.intp)
    return list(distinct), merged[np.nan_to_num(carried(codes)).astype(np.intp)]


def gauge_values(table: SheetTable, choice: Choice, kind: Gauge, facts: Facts) -> Array:
    """A column of strain or the like, in SI units."""
    if choice.unit is not None:
        return choice.values(table)
    if kind == "void ratio":
        return table.numbers(choice.column)
    if _DIVISIONS.search(choice.column.label):
        raise choice.no_unit(table, "0.01 mm", fault="counts a dial's divisions, whose size is not given")
    if kind != "strain" or choice.unit_text or choice.column.strange_unit:
        raise choice.no_unit(table, {"strain": "%", "compliance": "1/MPa"}.get(kind, "mm"))
    return _as_fraction(table, choice, facts)


def _as_fraction(table: SheetTable, choice: Choice, facts: Facts) -> Array:
    """A strain with no unit. It is a fraction on a sheet that gives other units, or if the user chose it."""
    values = table.numbers(choice.column, 1.0, "")
    sizes = np.nan_to_num(np.abs(values))
    # One wild reading does not make a column of fractions a column of percentages.
    if (sizes > 1).sum() > 0.02 * np.isfinite(values).sum():
        index = int(np.argmax(sizes > 1))
        fault = f"has no unit, and {values[index]:.6g} in row {table.rows[index]} is too large for a fraction"
        raise choice.no_unit(table, "%", fault)
    has_units = any(column.unit or column.force_unit for column in table.columns)
    if not (has_units or facts.of("stress", None) or table.options.get("strain") is not None):
        fault = "has no unit, and may be in percent (%) or a fraction (-)"
        raise choice.no_unit(table, "%", fault, may_be_fraction=True)
    is_plain_table = has_units and choice.column.label == "strain"
    if not is_plain_table or (sizes.max() > LARGE_FRACTION and not facts.text("simulated")):
        table.notes.append(
            Notice(
                f"The strain, {choice.column}, has no unit and was taken as a fraction, and not as percent.",
                typed=f'If it is in percent, give <flag:strain> "{choice.column.index + 1} %".',
                code="unit.assumed",
                effect=Effect.WEAKENS,
                subject="strain",
            )
        )
    return values


def stress_values(table: SheetTable, choice: Choice | None, facts: Facts) -> Array:
    """A column of stress or of force, as stress (Pa); NaN where there is none."""
    if choice is None:
        return np.full(len(table.lines), np.nan)
    options = cast(RecordOptions, table.options)
    if choice.unit is None and (given := stated_stresses(options)):
        # Without a unit the column still shows where the steps are.
        values = table.numbers(choice.column)
        size = np.median(np.abs(values[np.isfinite(values)]))
        return values * given[0] / float(size or 1)
    values = choice.values(table)
    if not choice.unit or choice.unit[0] != "N":
        return values
    if (stated := options.get("diameter")) is not None:
        diameter: float | None = positive(stated, "m", "<flag:diameter>")
    else:
        diameter = facts.quantity("diameter", table.notes)
    area = np.pi / 4 * diameter**2 if diameter else facts.quantity("area", table.notes)
    if not area or area < 0:
        raise NoStressError(
            f"{table.place}: {choice.column} holds a force, in "
            f"{quoted(choice.stated or choice.column.force_unit)}, and stress needs the specimen's area. "
            'Give its diameter, as in <flag:diameter> "70 mm", or give <flag:stress>.',
            code="diameter.missing",
        )
    table.notes.append(
        Notice(
            f"The stress is the force over the first area, {area * 1e4:.4g} cm², with no lever.",
            code="stress.from-force",
            effect=Effect.INFORMS,
        )
    )
    return values / area


def _mind_gaps(table: SheetTable, column: TableColumn, values: Array, timed: NDArray[np.bool_]) -> None:
    gaps = np.flatnonzero(np.isnan(values) & timed)
    texts = table.texts(column) if gaps.size else []
    for index in gaps.tolist():
        if texts[index] and content(texts[index]) == "word" and texts[index].strip() not in '"〃':
            raise InputError(
                f"{table.at(index)}: the stress {quoted(texts[index])} is not a number. Mend it.",
                code="cell.unreadable",
                subject="stress",
            )
    if gaps.size:
        table.notes.append(
            Notice(
                f"Carried the stress down into {counted(gaps.size, 'row')} without one.",
                code="stress.carried",
                effect=Effect.INFORMS,
            )
        )


def _typical(values: Array | None, rows: Indices) -> float | None:
    known = np.empty(0) if values is None else values[rows][np.isfinite(values[rows])]
    return float(np.median(known)) if known.size else None


def _parts(
    table: SheetTable, roles: Roles, times: RowTimes, facts: Facts, title: str
) -> Iterator[SpecimenRows]:
    if needs_telling(table, roles.choices) or "volumetric" in roles.gauge.column.meanings:
        table.notes.append(Notice(roles.describe(), code="column.chosen", effect=Effect.INFORMS))
    gauge = gauge_values(table, roles.gauge, roles.kind, facts)
    usable = table.usable({roles.time.column: times.seconds, roles.gauge.column: gauge})
    stress = stress_values(table, roles.stress, facts)
    if roles.stress:
        _mind_gaps(table, roles.stress.column, stress, usable)
    normal = roles.normal.values(table) if roles.normal else None
    height = table.numbers(roles.height, roles.height.unit[1]) if roles.height and roles.height.unit else None
    names, specimens = labels(table, roles.specimen)
    if len(names) > limits.SPECIMENS:
        raise InputError(
            f"{table.place} passes the limit of {limits.SPECIMENS:,} specimens. Split the file.",
            code="file.out-of-range",
        )
    step = labels(table, roles.step)[1]
    if np.count_nonzero(np.diff(step)) > step.size / 2:
        # A program calls each of its readings a step.
        step = 0 * step
    order = np.argsort(specimens, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(specimens[order])) + 1):
        kept = rows[usable[rows]]
        if kept.size:
            yield SpecimenRows(
                place=table.place,
                title=title,
                specimen=unmarked(names[specimens[rows[0]]]) if names else None,
                roles=roles,
                facts=facts,
                times=replace(times, seconds=times.seconds[kept]),
                gauge=gauge[kept],
                stress=carried(stress[rows])[usable[rows]],
                step=step[kept],
                rows=table.rows[kept],
                normal_stress=_typical(normal, rows),
                height=_typical(height, rows),
            )
