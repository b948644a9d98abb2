"""A record from the parts that hold one specimen's readings."""

import re
from dataclasses import replace
from typing import Any, cast

import numpy as np

from bayes_soil.errors import InputError, NoStressError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.load import Load
from bayes_soil.records.readers.creep.creep_columns import Gauge
from bayes_soil.records.readers.creep.gauges import Gauging
from bayes_soil.records.readers.creep.rezeroing import cumulative
from bayes_soil.records.readers.creep.row_order import Series, elapsed, end_to_end, from_loading, in_order
from bayes_soil.records.readers.creep.specimen_rows import Indices, SpecimenRows
from bayes_soil.records.readers.creep.timeline import Readings, merge_repeats
from bayes_soil.records.readers.loads.jitter import steady
from bayes_soil.records.readers.loads.ramps import meant_load
from bayes_soil.records.readers.options import RecordOptions, flag, stated_stresses
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.records.readers.tables.metadata import Facts, kind_of_test, unmarked
from bayes_soil.records.record import Record, Test
from bayes_soil.records.units import Array, positive, to_si

_LENGTHS = ("displacement", "dial", "height")


def assemble(name: str, parts: list[SpecimenRows], options: RecordOptions, notes: list[Notice]) -> Record:
    first = parts[0]
    places = [part.place for part in parts]
    facts = first.facts
    history = _history(facts, name) if options.get("load") is None else None
    series = _series(parts, options, notes, exact=history is not None)
    if (
        not _is_signed(facts, name)
        and np.median(series.stress) < 0
        and series.stress.max() <= -0.02 * series.stress.min()
    ):
        notes.append(
            Notice(
                "Flipped the sign of the stress, so that compression is positive.",
                code="stress.flipped",
                effect=Effect.INFORMS,
            )
        )
        series = replace(series, stress=0.0 - series.stress)
    series, runs = in_order(series, places, notes)
    before = None
    if history is None:
        if not series.stress.any():
            raise InputError(
                f"{first.place}: the stress on {name} is zero throughout. Give <flag:stress> or <flag:load>.",
                code="stress.missing",
            )
        series, runs, before = from_loading(series, runs, notes)
    if not series.time.size:
        raise InputError(
            f"{first.place}: too few readings. {name} has none after time zero. Check <flag:time>.",
            code="readings.too-few",
        )
    gauging = gauging_of(first.roles.kind, first.place, facts, name, options, notes, before, first.height)
    series = replace(series, gauge=gauging.strain(series))
    said = options.get("step_strain") or facts.text("step strain", name)
    if history is not None or _is_simulated(facts, name) or first.roles.kind in ("void ratio", "height"):
        said = said or "cumulative"
    strain = cumulative(series, runs, said, gauging.offset, places, notes)
    time = end_to_end(series.time, runs, notes)
    readings = merge_repeats(Readings(time, strain, series.stress), notes)
    if history is not None:
        load = _checked(history, readings, first.place, options)
    else:
        readings, load = meant_load(readings, time[series.stages - 1], notes)
    normal = first.normal_stress
    if normal is None:
        normal = facts.quantity("normal stress", notes, name)
    sheared = "shear" if first.roles.sheared else None
    return Record(
        time=readings.time,
        strain=readings.strain,
        load=load,
        name=name,
        test=cast(Test | None, kind_of_test(facts.text("test", name)) or sheared),
        normal_stress=normal,
        initial_stress=facts.quantity("initial stress", notes, name) or 0.0,
        **described(facts, name, gauging, notes),
        notes=tuple(notes),
    )


def described(facts: Facts, name: str, gauging: Gauging, notes: list[Notice]) -> dict[str, Any]:
    """The fields of a record that tell of its specimen."""
    measured = ("precision", "depth", "water content", "density")
    return {
        "height": gauging.height,
        "void_ratio": gauging.void_ratio,
        "simulated": _is_simulated(facts, name),
        "soil": unmarked(facts.text("soil", name) or ""),
        "region": (facts.text("region", name) or "").strip().casefold() or None,
        **{key.replace(" ", "_"): facts.quantity(key, notes, name) for key in measured},
    }


def _is_signed(facts: Facts, name: str) -> bool:
    return facts.text("compression", name) == "positive" or _is_simulated(facts, name)


def _is_simulated(facts: Facts, name: str) -> bool:
    return (facts.text("simulated", name) or "no").casefold() not in ("false", "no", "0")


def part_stress(part: SpecimenRows, options: RecordOptions, notes: list[Notice]) -> Array:
    """The stress on each row: from the table, or else from the user or the lines above it."""
    known = np.isfinite(part.stress)
    given = next(iter(stated_stresses(options)), None)
    if known.all() and (given is None or part.stress.any()):
        return part.stress
    if known.any() and part.stress[known].any():
        start = int(known.argmax())
        if start > 1 and part.times.seconds[start - 1] > 0 and np.ptp(steady(part.stress[known])) > 0:
            raise InputError(
                f"{part.place}, row {part.rows[0]}: the stress is missing. Fill it in there.",
                code="stress.missing",
            )
        return np.where(known, part.stress, part.stress[start])
    stress = part.facts.quantity("stress", notes, part.specimen) if given is None else given
    if given is not None and any(fact.quantity != stress for fact in part.facts.of("stress", part.specimen)):
        notes.append(
            Notice(
                "<flag:stress> replaced the stress that is written above the readings.",
                code="stress.replaced",
                effect=Effect.INFORMS,
            )
        )
    if stress is None and not part.roles.sheared and part.roles.kind != "strain":
        stress = part.facts.quantity("normal stress", notes, part.specimen)
    if stress is None:
        raise _no_stress(part, options)
    return np.full(part.stress.size, stress)


def _no_stress(part: SpecimenRows, options: RecordOptions) -> NoStressError:
    """The refusal, which also asks for whatever else would be found missing next."""
    whose = f" for {part.specimen}" if part.specimen else ""
    template = (
        f'{part.place} gives no stress{whose}. Give it, as in <flag:stress> "28.3 kPa", or name its '
        'column, as in <flag:load> "3 kPa".'
    )
    numbered = re.fullmatch(r"\D{0,9}\d+", part.title)
    clock_restarts = (np.diff(part.times.seconds) < 0).any()
    if numbered or np.ptp(part.step) or clock_restarts:
        template += " Give <flag:stress> once for each step, in order."
    has_height = options.get("height") or part.height or part.facts.of("height", part.specimen)
    if part.roles.kind in ("displacement", "dial") and not has_height:
        template += ' Its displacements need a height too, as in <flag:height> "20 mm".'
    return NoStressError(template, code="stress.missing")


def _series(parts: list[SpecimenRows], options: RecordOptions, notes: list[Notice], exact: bool) -> Series:
    first = parts[0]
    for part in parts:
        if (part.roles.kind, part.times.dated) != (first.roles.kind, first.times.dated):
            raise InputError(
                f"{part.place}, row {part.rows[0]}: the columns measure other things than in {first.place}. "
                "Name them with <flag:time> and <flag:strain>, or read one <flag:sheet>.",
                code="column.conflicting",
            )
    given = stated_stresses(options)
    if len(given) == 1 and len({part.facts.text("stress") for part in parts}) > 1:
        raise InputError(
            f"{first.place}: the steps have stresses of their own. Leave <flag:stress> out.",
            code="stress.conflicting",
        )
    index = np.repeat(np.arange(len(parts)), [part.rows.size for part in parts])
    step = np.concatenate([part.step for part in parts]) * len(parts) + index
    logged = np.concatenate([part_stress(part, options, notes) for part in parts])
    stress = logged if exact else steady(logged, np.flatnonzero(np.diff(step)) + 1)
    if len(given) > 1:
        stress = _one_a_step(given, parts, index, step, stress, notes)
    elif (moved := np.abs(stress - logged).max()) > 1e-5 * np.abs(logged).max():
        notes.append(
            Notice(
                f"Replaced the stress's jitter, drift and overshoot, of up to {moved / 1e3:.4g} kPa, by the "
                "mean of each step.",
                code="stress.smoothed",
                effect=Effect.INFORMS,
            )
        )
    times = replace(first.times, seconds=np.concatenate([part.times.seconds for part in parts]))
    return Series(
        time=elapsed(times, stress, notes),
        gauge=np.concatenate([part.gauge for part in parts]),
        stress=stress,
        step=step,
        part=index,
        row=np.concatenate([part.rows for part in parts]),
    )


def _one_a_step(
    given: list[float],
    parts: list[SpecimenRows],
    index: Indices,
    step: Indices,
    stress: Array,
    notes: list[Notice],
) -> Array:
    """The stresses that the user gave, laid on whichever of the file's divisions has as many steps."""
    restarts = np.diff(np.concatenate([part.times.seconds for part in parts])) < 0
    divisions = [np.diff(index) != 0, np.diff(step) != 0, restarts, np.diff(stress) != 0]
    for begins in divisions:
        if begins.sum() + 1 == len(given):
            if divisions[-1].any():
                notes.append(
                    Notice(
                        "<flag:stress> replaced the file's stresses.",
                        code="stress.replaced",
                        effect=Effect.INFORMS,
                    )
                )
            return np.array(given)[np.r_[0, np.cumsum(begins)]]
    found = next((int(begins.sum()) for begins in divisions if begins.any()), 0) + 1
    raise InputError(
        f"{parts[0].place}: <flag:stress> has {len(given)} values, and the readings fall into "
        f"{counted(found, 'step')}. Give one for each sheet, block, numbered step or restart of the clock.",
        typed=f"It was given {len(given)} times.",
        code="stress.conflicting",
    )


def gauging_of(
    kind: Gauge,
    place: str,
    facts: Facts,
    name: str,
    options: RecordOptions,
    notes: list[Notice],
    before: float | None,
    height: float | None = None,
) -> Gauging:
    """What the user and the file say of a gauge. `height` is one that a column gives."""
    known: dict[str, float | None] = {}
    for key, given, si_unit, needed in (
        ("height", options.get("height"), "m", kind in _LENGTHS),
        ("void ratio", options.get("void_ratio"), "", kind == "void ratio"),
    ):
        if given is not None:
            known[key] = positive(given, si_unit, flag(key))
            continue
        try:
            value = (height if key == "height" else None) or facts.quantity(key, notes, name)
            value = value or facts.quantity(f"ring's {key}", notes, name)
        except InputError:
            if needed:
                raise
            value = None
        known[key] = value if value and value > 0 else None
    if (given := options.get("zero")) is None:
        zero = facts.quantity("zero", notes, name) if kind in ("dial", "displacement") else None
    elif kind in ("void ratio", "compliance"):
        raise InputError(
            f"<flag:zero> does not apply to a column of {kind}. Leave it out.", code="zero.unsupported"
        )
    else:
        zero = 0.0 if given == "0" else to_si(given, "m" if kind in _LENGTHS else "", "<flag:zero>")
    return Gauging(
        kind=kind,
        place=place,
        notes=notes,
        height=known["height"],
        void_ratio=known["void ratio"],
        zero=zero,
        before=before,
        signed=_is_signed(facts, name),
    )


def _history(facts: Facts, name: str) -> Load | None:
    if (text := facts.text("load history [s:kPa]", name)) is None:
        return None
    try:
        time, stress = np.array(re.split(r"[\s:]+", text), float).reshape(-1, 2).T
        return Load(time, stress * 1e3)
    except ValueError as error:
        raise InputError(
            f"{facts.place}: the load history on top is not pairs of rising seconds and kPa, such as "
            "0:0 60:100. Mend that line or remove it.",
            code="load-history.unreadable",
        ) from error


def _checked(history: Load, readings: Readings, place: str, options: RecordOptions) -> Load:
    agrees = np.abs(history.at(readings.time) - readings.stress).max() <= 1e-3 * abs(history.peak)
    if not agrees and options.get("stress") is None:
        raise InputError(
            f"{place}: the column of stress disagrees with the load history on top. Remove that line, or "
            "name the column with <flag:load>.",
            code="load-history.conflicting",
        )
    return history
