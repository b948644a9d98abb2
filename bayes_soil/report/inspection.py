"""The page that shows how a file was understood."""

from collections.abc import Callable
from typing import Any

from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.records.record import Record
from bayes_soil.records.units import DAY, YEAR, duration_text
from bayes_soil.report.numbers import everyday_unit, figures, with_unit
from bayes_soil.report.page import Figure, Page, Section, Table
from bayes_soil.workflows.inspection import Inspection, steps

_MOST_STEPS = 500
_MOST_SURVEYS = 2000


def page(result: Inspection) -> Page:
    first = result.records[0] if result.records else result.plates[0]
    count, kind = len(result.records or result.plates), "specimens" if result.records else "plates"
    tables = [_steps(result.records)] if result.records else [_surveys(result.plates)]
    if any(record.load.has_ramps for record in result.records):
        tables.append(_pieces(result.records))
    sections = [Section("Load", [Figure("Load against time", _drawing("plot_loading", result)), *tables])]
    return Page(
        title="How the file was understood",
        subject=first.source,
        answer=[
            *([f"The file holds {count:,} {kind}."] if count > 1 else []),
            *map(_record, result.records),
            *map(_plate, result.plates),
            *(["Nothing was dropped, flipped or assumed."] if not result.warnings else []),
        ],
        cautions=result.warnings,
        lead=Figure("The readings", _drawing("plot_readings", result)),
        sections=sections,
        provenance={"Input": f"{first.source}, SHA-256 {first.checksum}"},
    )


def previews(result: Inspection) -> list[Figure]:
    """Those of the two usual plots of a test that its readings can give, for the browser page."""
    found = []
    if any(record.time.size > record.step_starts.size + 1 for record in result.records):
        found.append(Figure("Strain against log time", _drawing("plot_log_time", result)))
    loads = ({step["stress"] for step in steps(record) if step["stress"] > 0} for record in result.records)
    if any(len(each) > 1 for each in loads):
        found.append(Figure("Compression against log stress", _drawing("plot_compression", result)))
    return found


def _drawing(name: str, result: Inspection) -> Callable[[Any], Any]:
    def draw(ax: Any) -> Any:
        # The figures' style loads every law, which the terminal has no need to wait for.
        from bayes_soil.report.figures import inspection

        return getattr(inspection, name)(result, ax)

    return draw


def _stress(value: float) -> str:
    return f"{value / 1e3:.6g} kPa"


def _record(record: Record) -> str:
    load, count = record.load, record.step_starts.size
    if load.has_ramps:
        pieces = counted(len(load.pieces(record.duration)), "straight piece")
        loading = f"a varying stress of up to {_stress(load.peak)} in {pieces}"
        loading += f" and {count:,} steps" if count > 1 else ""
    else:
        loading = _stress(load.peak) if count == 1 else f"{count:,} steps of up to {_stress(load.peak)}"
    if record.initial_stress:
        loading += f" on top of {_stress(record.initial_stress)}"
    known = [
        f"{record.test} test" if record.test else "",
        f"height {with_unit(record.height, 'm')}" if record.height else "",
        f"normal stress {_stress(record.normal_stress)}" if record.normal_stress is not None else "",
        f"void ratio {figures(record.void_ratio)}" if record.void_ratio else "",
        record.soil.rstrip("."),
        f"water content {figures(100 * record.water_content)} %" if record.water_content else "",
        f"density {record.density:.0f} kg/m³" if record.density else "",
        f"depth {record.depth:.2f} m" if record.depth else "",
        f"precision {record.precision:.2g}" if record.precision else "",
        "simulated" if record.simulated else "",
    ]
    about = f" ({', '.join(filter(None, known))})" if any(known) else ""
    return (
        f"{record.name}{about}: {record.time.size:,} readings over {duration_text(record.duration)} under "
        f"{loading}, ending at a strain of {with_unit(record.strain[-1], 'strain')}."
    )


def _plate(plate: Plate) -> str:
    since = f" from {plate.start.date()}" if plate.start else ""
    fill = f" under {plate.fill[-1]:.2f} m of fill" if plate.has_fill else ", with no fill stated"
    simulated = " (simulated)" if plate.simulated else ""
    return (
        f"{plate.name}{simulated}: a settlement plate with {plate.time.size:,} "
        f"surveys over {duration_text(plate.time[-1])}{since}, ending at "
        f"{plate.settlement[-1] * 1e3:.0f} mm{fill}."
    )


def _steps(records: tuple[Record, ...]) -> Table:
    listed = [(record, step) for record in records for step in steps(record)]
    unit, size = everyday_unit(max(step["duration"] for _, step in listed), "s")
    rows = [
        [
            record.name,
            str(step["number"]),
            f"{step['stress'] / 1e3:.6g}",
            str(step["readings"]),
            figures(step["duration"] / size),
            figures(100 * step["final_strain"]),
        ]
        for record, step in listed[:_MOST_STEPS]
    ]
    notes = (
        "Stress and strain are those at the end of each step. --specimen and --step take one alone."
        if len(listed) > 1
        else "",
        f"These are the first {_MOST_STEPS} of {len(listed):,}; --json lists all."
        if len(listed) > len(rows)
        else "",
    )
    columns = ["specimen", "step", "stress (kPa)", "readings", f"duration ({unit})", "strain (%)"]
    for title, field, scale in (("cv (m²/yr)", "reported_cv", YEAR), ("Cα (strain)", "reported_creep", 1)):
        reported = [getattr(record, field)[step["number"] - 1 :][:1] or (None,) for record, step in listed]
        if any(value is not None for (value,) in reported):
            columns.append(f"reported {title}")
            for row, (value,) in zip(rows, reported, strict=False):
                row.append("" if value is None else figures(value * scale))
    return Table("Load steps", columns, rows, " ".join(notes).strip(), terminal=True)


def _pieces(records: tuple[Record, ...]) -> Table:
    unit, size = everyday_unit(max(record.duration for record in records), "s")
    rows = [
        [record.name, figures(start / size), figures(end / size), f"{first / 1e3:.5g}", f"{last / 1e3:.5g}"]
        for record in records
        for start, end, first, last in record.load.pieces(record.duration)
    ]
    note = (
        f"These are the first {_MOST_STEPS} of {len(rows):,}; --json lists all."
        if len(rows) > _MOST_STEPS
        else ""
    )
    columns = ["specimen", f"from ({unit})", f"to ({unit})", "from (kPa)", "to (kPa)"]
    return Table("Holds and ramps", columns, rows[:_MOST_STEPS], note, terminal=len(rows) <= 40)


def _surveys(plates: tuple[Plate, ...]) -> Table:
    rows = [
        [plate.name, f"{time / DAY:.6g}", f"{sunk * 1e3:.1f}", f"{fill:.3f}" if plate.has_fill else ""]
        for plate in plates
        for time, sunk, fill in zip(plate.time[:_MOST_SURVEYS], plate.settlement, plate.fill, strict=False)
    ][:_MOST_SURVEYS]
    note = (
        f"These are the first {_MOST_SURVEYS:,} surveys."
        if sum(p.time.size for p in plates) > len(rows)
        else ""
    )
    return Table("Surveys", ["plate", "time (d)", "settlement (mm)", "fill (m)"], rows, note)
