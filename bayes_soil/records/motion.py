"""An earthquake record, from a network's file or a table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.readers.motions.columns import motion_grid, table_components
from bayes_soil.records.readers.motions.networks import network_components
from bayes_soil.records.readers.motions.trace import (
    MOST_SAMPLES,
    Component,
    Trace,
    acceleration_size,
    chosen_trace,
)
from bayes_soil.records.readers.overflow import refusing_overflow
from bayes_soil.records.readers.sheets.source import Source, decode, open_source
from bayes_soil.records.readers.tables.table import open_grids
from bayes_soil.records.units import GRAVITY, Array, Quantity, positive

_EXAMPLE = '"time [s],acceleration [g]"'


@dataclass(frozen=True, eq=False, kw_only=True)
class Motion:
    """Horizontal acceleration (m/s²) at even steps of time (s).

    Attributes
    ----------
    checksum : the file's SHA-256
    notes : whatever the reader chose or assumed
    """

    acceleration: Array
    step: float
    name: str = "motion"
    checksum: str = ""
    notes: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        acceleration = np.asarray(self.acceleration, float)
        if acceleration.ndim != 1 or not 8 <= acceleration.size <= MOST_SAMPLES:
            raise InputError(
                f"{self.name} has {acceleration.size} samples. Give one series of 8 to {MOST_SAMPLES}.",
                code="motion.out-of-range",
            )
        if not np.isfinite(acceleration).all():
            raise InputError(
                f"{self.name} holds an acceleration that is not finite. Mend that sample.",
                code="motion.invalid",
            )
        if not 0 < (peak := np.abs(acceleration).max() / GRAVITY) < 20:
            raise InputError(
                f"{self.name} peaks at {peak:.3g} g. Check its column and its unit.",
                code="motion.out-of-range",
            )
        if not 1e-6 <= self.step <= 1:
            raise InputError(
                f"{self.name} has a time step of {self.step:g} s. Give one from 1 μs to 1 s.",
                code="time-step.out-of-range",
            )
        object.__setattr__(self, "acceleration", acceleration)
        object.__setattr__(self, "notes", tuple(map(Notice.of, self.notes)))


def read_motion(
    path: str | Path,
    unit: str | None = None,
    *,
    step: Quantity | None = None,
    column: str | int | None = None,
) -> Motion:
    """One component of an earthquake record.

    Parameters
    ----------
    path : PEER AT2, K-NET, KiK-net, USGS SMC, CSMIP Volume 2, COSMOS, ESM, or a table as text or a workbook
    unit : the acceleration's, such as "g" or "cm/s^2", where the file gives none
    step : the time between samples, such as "0.01 s", where the file gives none
    column : the column or channel, by name or number from 1, where the file has several
    """
    try:
        source = open_source(path)
        with refusing_overflow(source.name):
            components = _components(source, by_column=column is not None)
    except InputError as error:
        # That refusal speaks of strain and settlement.
        if error.notice.code != "readings.missing":
            raise
        components = []
    name = Path(path).name
    if not components:
        raise InputError(
            f"{name} holds no motion. Give a file of PEER, K-NET, SMC, CSMIP, COSMOS or ESM, or a table "
            f"headed {_EXAMPLE}.",
            code="motion.missing",
        )
    trace = chosen_trace(components, column, name)
    _check_stated(trace, unit, step, name)
    with refusing_overflow(name):
        acceleration = trace.samples * _size(trace.unit, unit, name)
    motion = Motion(
        acceleration=acceleration,
        step=_step(trace.step, step, name),
        name=name,
        checksum=source.checksum,
    )
    return replace(motion, notes=(*trace.notes, *_offset(motion.acceleration)))


def _components(source: Source, by_column: bool) -> list[Component]:
    if not source.is_workbook:
        text = decode(source, None, [])
        found = network_components(text.lstrip("\n").split("\n"), source.name)
        return found or table_components(motion_grid(text, source.name), by_column)
    sheets = {grid.sheet or "": table_components(grid, by_column) for grid in open_grids(source, {}, [])}
    are_several = sum(map(bool, sheets.values())) > 1
    return [replace(each, sheet=name if are_several else "") for name, own in sheets.items() for each in own]


def _check_stated(trace: Trace, unit: str | None, step: Quantity | None, name: str) -> None:
    """One message asks for all that the file lacks."""
    lacks_unit = not (unit or trace.unit)
    if trace.step is None and step is None:
        also = " Nor does it give a unit of acceleration: give <flag:motion-unit>." if lacks_unit else ""
        raise InputError(
            f"{name} gives no time step, nor times with a unit. Give the step, as in <flag:motion-step> "
            f"0.01s.{also}",
            code="time-step.missing",
        )
    if lacks_unit:
        raise InputError(
            f"{name} gives no unit of acceleration. Head it {_EXAMPLE}, or give <flag:motion-unit>.",
            code="unit.missing",
            subject="acceleration",
        )


def _size(written: str, given: str | None, name: str) -> float:
    """m/s² to one of the file's numbers."""
    sizes = []
    for unit in filter(None, (written, given)):
        if (size := acceleration_size(unit)) is None:
            raise InputError(
                f"{name}: {unit!r} is not a unit of acceleration. Use g, m/s^2, cm/s^2 or gal.",
                code="unit.invalid",
                subject="acceleration",
            )
        sizes.append(size)
    if not np.isclose(sizes[0], sizes[-1]):
        raise InputError(
            f"{name} is in {written}, not {given}. Leave <flag:motion-unit> out.",
            code="unit.conflicting",
            subject="acceleration",
        )
    return sizes[0]


def _step(written: float | None, given: Quantity | None, name: str) -> float:
    steps = [] if written is None else [written]
    if given is not None:
        steps.append(positive(given, "s", "<flag:motion-step>"))
    if abs(steps[0] - steps[-1]) > 0.01 * steps[-1]:
        raise InputError(
            f"{name} has a time step of {written:g} s, not {given}. Leave <flag:motion-step> out.",
            code="time-step.conflicting",
        )
    return steps[0]


def _offset(acceleration: Array) -> list[Notice]:
    """Ground that ends at rest has a mean acceleration of zero."""
    mean = float(acceleration.mean())
    if abs(mean) <= 0.5 * acceleration.std():
        return []
    text = (
        f"The samples do not swing about zero: their mean is {mean / GRAVITY:.2g} g. If that is the "
        "instrument's offset, take it off."
    )
    return [Notice(text, code="motion.offset")]
