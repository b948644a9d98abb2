"""A measured frequency sweep: shear moduli or damping against frequency, from a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.overflow import refusing_overflow
from bayes_soil.records.readers.sheets.source import Source, open_source
from bayes_soil.records.readers.tables.cells import counted, tidy
from bayes_soil.records.readers.tables.column import BRACKETS, TableColumn
from bayes_soil.records.readers.tables.header import NoTableError, find_layout
from bayes_soil.records.readers.tables.table import SheetTable, open_grids
from bayes_soil.records.units import Array, factor, laboratory_factor

_EXAMPLE = '"frequency [Hz],storage modulus [MPa],loss modulus [MPa]"'
_PRIME = "['′’]"
# What each column may be called. A column is the first of these that its name fits.
_NAMES = {
    "frequency": r"freq|^(f|ω|omega)(?![^\W_])",
    "loss_modulus": rf"loss[ _]?mod|\bg ?({_PRIME}{{2}}|[\"”])",
    "storage_modulus": rf"storage|\bg ?{_PRIME}",
    "inverse_q": r"1/q|\bq\^?[-−]1|inverse[ _]q|\btan(?![a-ce-z])|loss[ _](factor|tangent)",
    "damping": r"damping(?![ _]factor)",
}
_YOUNGS = re.compile(rf"young|tensile|\be ?({_PRIME}|[\"”])", re.I)
_ANGULAR = re.compile(r"ang|circular|omega|ω", re.I)
# For each kind of unit: its name in messages, and what to choose from.
_CHOICES = {
    "Hz": ("frequency", "Hz or rad/s"),
    "Pa": ("modulus", "Pa, kPa or MPa"),
    "": ("damping", "% or ratio"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """Oscillation tests of one material in shear.

    Attributes
    ----------
    frequency : Hz, rising
    measured : those of `storage_modulus` (Pa), `loss_modulus` (Pa) and `inverse_q` that the file determines
    notes : whatever the reader dropped
    checksum : the file's SHA-256
    """

    frequency: Array
    measured: dict[str, Array]
    name: str
    notes: tuple[Notice, ...] = ()
    checksum: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(map(Notice.of, self.notes)))


def read_sweep(path: str | Path, units: Sequence[str] = ()) -> Sweep:
    """A table of frequency with any of G′, G″, 1/Q (tan δ) and the damping ratio, found by their names.

    `units` serve the columns whose names give none, such as ["rad/s", "Pa"].
    """
    source = open_source(path)
    notes: list[Notice] = []
    stated = _stated_sizes(units)
    table, columns = _find_table(source, notes)
    values = {
        name: table.numbers(each, _size(name, each, stated, table.place)) for name, each in columns.items()
    }
    kept = table.usable({columns[name]: each for name, each in values.items()})
    # An instrument at the end of its range gives such values, and no ratio can be taken to them.
    positive = np.all([each > 0 for each in values.values()], axis=0)
    if (dropped := np.flatnonzero(kept & ~positive)).size:
        notes.append(
            Notice(
                f"Dropped {counted(dropped.size, 'row')} not above zero ({table.listed(dropped)}).",
                code="readings.dropped",
                effect=Effect.INFORMS,
            )
        )
    rows = np.flatnonzero(kept & positive)
    if not rows.size:
        raise InputError(
            f"{table.place} has no row whose values are all above zero. Check its columns.",
            code="readings.too-few",
        )
    rows = rows[np.argsort(values["frequency"][rows], kind="stable")]
    frequency = values.pop("frequency")[rows]
    if not (frequency[0] >= 1e-12 and frequency[-1] <= 1e7):
        raise InputError(
            f"{table.place}: frequencies must be from 1e-12 Hz to 10 MHz. Check their unit.",
            code="frequency.out-of-range",
        )
    with refusing_overflow(source.name):
        measured = _completed({name: each[rows] for name, each in values.items()})
    return Sweep(
        frequency=frequency, measured=measured, name=source.name, notes=tuple(notes), checksum=source.checksum
    )


def _find_table(source: Source, notes: list[Notice]) -> tuple[SheetTable, dict[str, TableColumn]]:
    """The first sheet that names a frequency and something measured, with those columns."""
    for grid in open_grids(source, {}, notes):
        try:
            layout = find_layout(grid)
        except NoTableError:
            continue
        columns = _named_columns(layout.columns, grid.place)
        if "frequency" in columns and len(columns) > 1:
            return SheetTable(grid, layout, {}, notes), columns
    raise InputError(
        f"{source.name} holds no sweep: columns named as the frequency and as G′, G″, 1/Q or damping. "
        f"Head it like {_EXAMPLE}.",
        code="sweep.missing",
    )


def _named_columns(columns: Sequence[TableColumn], place: str) -> dict[str, TableColumn]:
    found: dict[str, TableColumn] = {}
    for column in columns:
        label = tidy(column.label)
        name = next((name for name, pattern in _NAMES.items() if re.search(pattern, label, re.I)), None)
        if name is None or column.content != "number":
            continue
        if name.endswith("modulus") and _YOUNGS.search(label):
            raise InputError(
                f"{place}: {column} is not a shear modulus. Divide it by 2 (1 + ν), and name it G.",
                code="modulus.unsupported",
            )
        # Instruments often give the frequency both in hertz and in radians.
        if name in found and name != "frequency":
            raise InputError(
                f"{place}: {found[name]} and {column} are the same quantity. Keep one sweep.",
                code="column.ambiguous",
            )
        found.setdefault(name, column)
    return found


def _unit_size(unit: str, si_unit: str) -> float | None:
    """A unit's size in `si_unit`. "1/s" is written for both Hz and rad/s, so it has none."""
    if si_unit != "Hz":
        return laboratory_factor(unit, si_unit)
    if not re.search("hz|hertz|rad|rpm|cps", unit, re.I):
        return None
    return factor(re.sub("hz", "Hz", unit, flags=re.I), "Hz")


def _stated_sizes(units: Sequence[str]) -> dict[str, float]:
    """The size of each unit that the user gave, by its SI unit."""
    stated: dict[str, float] = {}
    for unit in units:
        sizes = {si_unit: size for si_unit in _CHOICES if (size := _unit_size(unit.strip(), si_unit))}
        if not sizes or sizes.keys() & stated.keys():
            raise InputError(
                f"<flag:sweep-unit> {unit!r} does not fit. Give it once for each kind: Hz or rad/s for the "
                "frequency, such as MPa for the moduli, and % or ratio for damping.",
                code="sweep-unit.invalid",
            )
        stated |= sizes
    return stated


def _size(name: str, column: TableColumn, stated: dict[str, float], place: str) -> float:
    """What turns a column into Hz, Pa or a pure number."""
    si_unit = {"frequency": "Hz", "storage_modulus": "Pa", "loss_modulus": "Pa"}.get(name, "")
    label = tidy(column.label)
    candidates = [*BRACKETS.findall(label), column.unit_text, re.split(r"[\s,_]+", label)[-1]]
    own = next(filter(None, (_unit_size(each.strip(), si_unit) for each in candidates)), None)
    if name == "inverse_q":
        return own or 1.0
    kind, choices = _CHOICES[si_unit]
    if own is None and si_unit == "Pa" and column.strange_unit:
        raise InputError(
            f"{place}: the unit of {column} is unknown. Convert it to {choices}.",
            code="unit.invalid",
            subject=kind,
        )
    size = own or stated.get(si_unit)
    if size is None:
        raise InputError(
            f"{place}: {column} has no clear unit of {kind}. Add one in brackets to its name, or give "
            f"<flag:sweep-unit>: {choices}.",
            code="unit.missing",
            subject=kind,
        )
    if not np.isclose(size, stated.get(si_unit, size), atol=0):
        raise InputError(
            f"{place}: {column} has another unit than <flag:sweep-unit>. Leave that out.",
            code="unit.conflicting",
            subject=kind,
        )
    if name == "frequency" and size == 1 and _ANGULAR.search(label):
        raise InputError(
            f"{place}: {column} is an angular frequency, but its unit is Hz. Mend one of them.",
            code="unit.conflicting",
            subject=kind,
        )
    return size


def _completed(given: dict[str, Array]) -> dict[str, Array]:
    """G′, G″ and 1/Q, as far as they follow from 1/Q = G″/G′ = twice the damping ratio."""
    storage, loss, inverse_q = (given.get(name) for name in ("storage_modulus", "loss_modulus", "inverse_q"))
    if inverse_q is None and storage is not None and loss is not None:
        inverse_q = loss / storage
    if inverse_q is None and "damping" in given:
        inverse_q = 2 * given["damping"]
    if inverse_q is not None and storage is None and loss is not None:
        storage = loss / inverse_q
    if inverse_q is not None and loss is None and storage is not None:
        loss = storage * inverse_q
    found = {"storage_modulus": storage, "loss_modulus": loss, "inverse_q": inverse_q}
    return {name: values for name, values in found.items() if values is not None}
