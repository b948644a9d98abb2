"""What the user said of a specimen, which outranks the file."""

import re
from dataclasses import replace

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.load import Load
from bayes_soil.records.readers.options import RecordOptions, stated_stresses
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.records.record import Record
from bayes_soil.records.units import Quantity, bulk_density, factor, positive


def overridden(record: Record, options: RecordOptions) -> Record:
    notes = list(record.notes)
    if levels := stated_stresses(options):
        record = replace(record, load=_load(record, levels, notes))
    if (height := options.get("height")) is not None:
        record = replace(record, height=positive(height, "m", "<flag:height>"))
        notes = [note for note in notes if note.code not in ("height.assumed", "height.unknown")]
    if (void_ratio := options.get("void_ratio")) is not None:
        record = replace(record, void_ratio=positive(void_ratio, "", "<flag:void-ratio>"))
    if (water := options.get("water_content")) is not None:
        record = replace(record, water_content=_water_content(water))
    if (weight := options.get("unit_weight")) is not None:
        record = replace(record, density=_density(weight))
    if (region := options.get("region")) is not None:
        record = replace(record, region=None if region == "any" else region)  # type: ignore[arg-type]
    if (precision := options.get("precision")) is not None:
        record = replace(record, precision=_precision(precision, record.height))
    if (test := options.get("test")) is not None:
        if record.test not in (None, test):
            notes.append(
                Notice(
                    f"<flag:test> {test} replaced the file's {record.test}.",
                    code="test.replaced",
                    effect=Effect.INFORMS,
                )
            )
        record = replace(record, test=test)  # type: ignore[arg-type]
    return replace(record, notes=tuple(dict.fromkeys(notes)))


def _load(record: Record, levels: list[float], notes: list[Notice]) -> Load:
    starts = record.step_starts
    load = record.load
    if len(levels) == 1:
        # A stress that changes at most readings may be a noisy load cell, which the user may overrule.
        if 1 < starts.size <= record.time.size / 2:
            raise InputError(
                f"{record.source}: the stress on {record.name} changes, so one <flag:stress> cannot stand "
                "for it. Leave <flag:stress> out and take one step with <flag:step>, or give <flag:stress> "
                "for each step.",
                code="stress.conflicting",
            )
        starts = starts[:1]
    elif np.array_equal(
        load.levels, Load.staircase(np.arange(len(levels), dtype=float), np.array(levels)).levels
    ):
        return load
    elif len(levels) != starts.size:
        raise InputError(
            f"{record.source}: {record.name} has {counted(starts.size, 'step')}, and <flag:stress> has "
            f"{len(levels)} values. Give one for each step.",
            code="stress.conflicting",
        )
    if len(levels) > 1 or not np.allclose(load.levels, levels[0], rtol=1e-9):
        notes.append(
            Notice(
                f"<flag:stress> replaced the file's stress, of up to {load.peak / 1e3:.6g} kPa.",
                code="stress.replaced",
                effect=Effect.INFORMS,
            )
        )
    return Load.staircase(starts, np.array(levels))


def _water_content(value: Quantity) -> float:
    water = positive(value, "", "<flag:water-content>")
    if water > 30 or (water > 1 and isinstance(value, str) and value.strip()[-1].isdigit()):
        raise InputError(
            f'<flag:water-content> {value} is out of range or lacks its unit. Write it as in "85 %".',
            code="water-content.out-of-range",
        )
    return water


def _density(value: Quantity) -> float:
    if not 200 < (density := bulk_density(value, "<flag:unit-weight>")) < 4000:
        raise InputError(
            f'<flag:unit-weight> {value} is no soil\'s. Clay weighs about "16 kN/m^3".',
            code="unit-weight.out-of-range",
        )
    return density


def _precision(value: Quantity, height: float | None) -> float:
    unit = re.sub(r"^[-+\d.\s]*(?:[eE][-+]?\d+)?\s*", "", value).strip() if isinstance(value, str) else ""
    if not unit or factor(unit, "") is not None or factor(unit, "m") is None:
        return positive(value, "", "<flag:precision>")
    if height is None:
        raise InputError(
            f"<flag:precision> {value} is a length. Give <flag:height> too, or a strain such as 5e-5.",
            code="height.missing",
            option="height",
        )
    return positive(value, "m", "<flag:precision>") / height
