"""Heads from a table of well readings, as the changes of water that they stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.options import FileOptions
from bayes_soil.records.units import YEAR, Array, duration_text
from bayes_soil.site.fields import ANY_CASE, FOLDER, PlanPosition, SiteTable, suggestion
from bayes_soil.site.lines import Line
from bayes_soil.site.water import TABLE, WaterChange

_CONSTANTS = constants("wells")
_OF_THE_FILE = ("sheet", "date-order", "decimal")
"""Options of the reader that are keys here."""


class Wells(SiteTable):
    """A table of water levels in time.

    Attributes
    ----------
    columns : the header of the column for each layer, or for the "water table"; by default, their own names
    readings : whether they are levels, which count upwards, or depths, which count down
    datum : the level from which they count; by default zero for levels, and the surface for depths
    unit : of the columns that state none
    """

    file: Any
    columns: dict[str, str] = Field(default_factory=dict)
    readings: Annotated[Literal["levels", "depths"], ANY_CASE] | None = None
    datum: PlanPosition | None = None
    unit: str | None = None
    sheet: str | None = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], ANY_CASE] | None = None
    decimal: Annotated[Literal["point", "comma"], ANY_CASE] | None = None

    @field_validator("file")
    @classmethod
    def _path(cls, stated: Any) -> Path:
        if not isinstance(stated, str | Path):
            raise InputError(
                f'<key:file> must be a path, such as "heads.csv"; got {stated!r}.', code="file.invalid"
            )
        return (FOLDER.get() or Path()) / stated

    def history(self, before: Mapping[str, float], surface: float, start: datetime | None) -> "HeadHistory":
        """`before` is the level (m) that the site gives each layer, and the water table, at time zero."""
        from bayes_soil.records.readers.wells import read_wells

        if unknown := sorted(self.columns.keys() - before.keys()):
            raise InputError(
                f"<key:columns> names no layer {unknown[0]!r}. {suggestion(unknown[0], list(before))}",
                code="layer.missing",
                subject=unknown[0],
            )
        options = FileOptions(sheet=self.sheet, date_order=self.date_order, decimal=self.decimal)
        names = [name for name in before if not name.isdecimal()]
        try:
            table = read_wells(self.file, names, self.columns, start, self.unit, options)
        except InputError as error:
            if error.notice.code == "readings.missing":
                raise InputError(
                    f"{self.file.name} has no readings. It needs rows that hold a date or a time, and the "
                    "water's levels as plain numbers, such as -5.2.",
                    code="readings.missing",
                ) from None
            if error.notice.option not in _OF_THE_FILE:
                raise
            advice = "For this table, give that as a key of [wells]."
            raise InputError(f"{error.notice.template} {advice}", code=error.notice.code) from None

        notes, curves = list(table.notes), {}
        for name, record in table.records.items():
            time, level = record.time, self._levels(record.header, record.readings, surface)
            if time[0] > 0:
                notes.append(_assumed_start(name, before[name], level[0], _when(time[0], start)))
                time, level = np.r_[0.0, time], np.r_[before[name], level]
            notes += _implausible(name, level - surface)
            curves[name] = time, level
        time = np.unique(np.concatenate([[0.0], *(time[time > 0] for time, _ in curves.values())]))
        if time.size < 2:
            raise InputError(
                f"{self.file.name} has no reading after time zero. Give an earlier <key:start>.",
                code="start.out-of-range",
            )
        levels = np.array([np.interp(time, *curve) for curve in curves.values()])
        kept, missed = thinned(time, levels)
        ends = {name: float(own[-1]) for name, (own, _) in curves.items()}
        notes.append(
            Notice(
                f"The heads of {', '.join(curves)} come from {self.file.name}. {kept.size} of its "
                f"{time.size} times carry them to within {missed:.2f} m. {_held(ends, start)}, unless a "
                "later [[water]] moves them.",
                code="heads.read",
                effect=Effect.INFORMS,
            )
        )
        by_name = dict(zip(curves, levels[:, kept], strict=True))
        return HeadHistory(time[kept], by_name, table.checksum, tuple(notes))

    def _levels(self, header: str, readings: Array, surface: float) -> Array:
        if self.readings == "depths":
            return (surface if self.datum is None else self.datum) - readings
        if self.readings is None and "depth" in header.casefold():
            raise InputError(
                f'the column {header!r} speaks of depth. Give <key:readings> = "depths" if its numbers count '
                'down to the water, or "levels" if they count up.',
                code="readings.ambiguous",
            )
        return (self.datum or 0.0) + readings


@dataclass(frozen=True, eq=False)
class HeadHistory:
    """The `levels` (m) of each layer's head, or of the water table, at each `time` (s) from zero on."""

    time: Array
    levels: dict[str, Array]
    checksum: str
    notes: tuple[Notice, ...]

    def first(self, name: str) -> Line | None:
        """The level at time zero, if the table gives one of this name."""
        return Line.flat(float(self.levels[name][0])) if name in self.levels else None

    def changes(self) -> Iterator[WaterChange]:
        """One for the period between each time and the next."""
        for k in range(1, self.time.size):
            lines = {name: Line.flat(float(level[k])) for name, level in self.levels.items()}
            yield WaterChange.model_construct(
                time=(float(self.time[k - 1]), float(self.time[k])),
                water_level=lines.pop(TABLE, None),
                heads={name: (line, line) for name, line in lines.items()},
            )

    def check_apart(self, stated: Sequence[WaterChange], names: Sequence[str]) -> None:
        """Refuse a change of a level that the table still governs, in layers of these names."""

        def places(keys: Any) -> set[object]:
            layers = {index for index, name in enumerate(names) if {name, str(index + 1)} & set(keys)}
            return {*layers, *({TABLE} & set(keys))}

        for change in stated:
            of_table = change.water_table is not None or change.water_level is not None
            moved = places([*change.heads, *[TABLE] * of_table])
            if change.time[0] < self.time[-1] and moved & places(self.levels):
                raise InputError(
                    f"a [[water]] at {duration_text(change.time[0])} moves a level that the table gives up "
                    f"to {self.time[-1] / YEAR:.3f} yr. Give it a later <key:time>, or cut the table short.",
                    code="water.conflicting",
                )


def thinned(time: Array, levels: Array) -> tuple[NDArray[np.intp], float]:
    """The times that carry all `levels` (m; well, time), and the most (m) by which they then miss any.

    Douglas and Peucker's method adds the worst missed until the rest are within a tolerance, or enough are
    kept. Clay yields at a new low, so each year's lowest reading is then kept too, if it is still missed.
    """
    tolerance = _CONSTANTS["tolerance"] * np.ptp(levels, axis=1).max()

    def above(kept: list[int]) -> Array:
        """How far the lines through the kept readings pass above each reading."""
        return np.array([np.interp(time, time[kept], each[kept]) - each for each in levels])

    kept = [0, time.size - 1]
    while (
        len(kept) < _CONSTANTS["most_times"] and (miss := np.abs(above(kept)).max(axis=0)).max() > tolerance
    ):
        kept = sorted([*kept, int(miss.argmax())])
    years = np.split(np.arange(time.size), np.flatnonzero(np.diff(time // YEAR)) + 1)
    for well, level in enumerate(levels):
        lows = np.array([year[level[year].argmin()] for year in years])
        kept = sorted({*kept, *lows[above(kept)[well, lows] > tolerance].tolist()})
    return np.array(kept), float(np.abs(above(kept)).max())


def _when(time: float, start: datetime | None) -> str:
    return duration_text(time) if start is None else str((start + timedelta(seconds=time)).date())


def _held(ends: Mapping[str, float], start: datetime | None) -> str:
    dates = {name: _when(end, start) for name, end in ends.items()}
    if len(set(dates.values())) == 1:
        return f"They are held after {next(iter(dates.values()))}"
    return "They are held after " + ", ".join(f"{date} ({name})" for name, date in dates.items())


def _assumed_start(name: str, before: float, first: float, when: str) -> Notice:
    return Notice(
        f"The first reading of {name} is at {when}. Its level is taken to run straight to that {first:.3g} m "
        f"from {before:.3g} m at time zero. Add rows if more is known.",
        code="heads.assumed",
    )


def _implausible(name: str, above_ground: Array) -> Iterator[Notice]:
    """Depths that were taken for levels, another datum, or a logger's code for no reading."""
    if above_ground.max() > _CONSTANTS["highest"]:
        yield Notice(
            f"The water of {name} rises {above_ground.max():.3g} m above the ground. Check <key:readings> "
            "and <key:datum>.",
            code="heads.high",
        )
    if above_ground.min() < -_CONSTANTS["lowest"]:
        raise InputError(
            f"the water of {name} falls {-above_ground.min():.4g} m below the ground. Empty any cell that "
            "stands for no reading, and check <key:datum> and the unit.",
            code="head.out-of-range",
        )
