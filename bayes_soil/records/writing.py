"""Records and plates as the plain tables, which read back the same."""

import csv
import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.files import atomic
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.creep.specimen_rows import LARGE_FRACTION
from bayes_soil.records.readers.loads.jitter import steady
from bayes_soil.records.readers.loads.ramps import ramp_rows
from bayes_soil.records.record import Record
from bayes_soil.records.units import DAY, Array

# A record's attribute, and the unit in which the lines on top give it, with that unit's size.
_FACTS = {
    "height": (" mm", 1e-3),
    "precision": ("", 1.0),
    "void_ratio": ("", 1.0),
    "depth": (" m", 1.0),
    "initial_stress": (" kPa", 1e3),
    "water_content": (" %", 1e-2),
    "density": (" kg/m3", 1.0),
}


def write_record(records: Record | Sequence[Record], path: str | Path) -> None:
    """Write `time [s],strain,stress [kPa]`, with a `specimen` column if there are several records.

    What a table cannot show goes on top, in `# key = value` lines, or `# key of NAME = value` where the
    specimens differ. A load that the stress column would not give back is written there too.
    """
    records = [records] if isinstance(records, Record) else list(records)
    names = [_text(record.name) for record in records]
    if not records or len(set(names)) < len(names):
        raise InputError(
            f"Cannot write <file:{path}>: it takes one record or more, each with its own name.",
            code="records.invalid",
        )
    facts = [_facts(record) for record in records]
    shared = {key: value for key, value in facts[0].items() if all(own.get(key) == value for own in facts)}
    lines = [f"{key} = {value}" for key, value in shared.items()]
    for name, own in zip(names, facts, strict=True):
        lines += [f"{key} of {name} = {value}" for key, value in own.items() if key not in shared]
    lines.sort(key=lambda line: not line.startswith("simulated"))
    several = len(records) > 1
    sheared = any(record.normal_stress is not None for record in records)
    if not several and names[0] != "record":
        lines.append(f"specimen = {names[0]}")
    strain = "strain [-]" if any(map(_looks_like_percent, records)) else "strain"
    header = ["time [s]", strain, "stress [kPa]"]
    if sheared:
        header.append("normal stress [kPa]")
    if several:
        header.append("specimen")

    def rows() -> Iterable[list[str]]:
        for name, record in zip(names, records, strict=True):
            rest = []
            if sheared:
                rest.append("" if record.normal_stress is None else f"{record.normal_stress / 1e3:.15g}")
            if several:
                rest.append(name)
            for numbers in _numbers(record.time, record.strain, record.load.at(record.time) / 1e3):
                yield [*numbers, *rest]

    _write(Path(path), lines, header, rows(), sum(record.time.size for record in records))


def write_plate(plate: Plate, path: str | Path) -> None:
    """Write `time [d],settlement [m],fill [m]`, with the name and the date of time zero on top."""
    lines = ["simulated = true"] if plate.simulated else []
    if plate.settlement[0] or plate.settlement[-1] < plate.settlement.max() or plate.settlement.min() < 0:
        lines.append("compression = positive")
    if plate.name != "plate":
        lines.append(f"plate = {_text(plate.name)}")
    if plate.start is not None:
        lines.append(f"time zero = {plate.start.isoformat()}")
    columns = {"time [d]": plate.time / DAY, "settlement [m]": plate.settlement}
    if plate.has_fill:
        columns["fill [m]"] = plate.fill
    _write(Path(path), lines, list(columns), _numbers(*columns.values()), plate.time.size)


def _looks_like_percent(record: Record) -> bool:
    """Whether the reader would doubt or refuse its strain, were no unit written. It trusts a simulation."""
    return bool(np.abs(record.strain).max() > (0.5 if record.simulated else LARGE_FRACTION))


def _text(name: str) -> str:
    """A name on one line, in a form that a spreadsheet does not run as a formula."""
    name = " ".join(name.replace("=", " ").split()) or "record"
    return f"'{name}" if name.startswith(("+", "-", "@")) else name


def _facts(record: Record) -> dict[str, str]:
    facts = {"simulated": "true"} if record.simulated else {}
    if record.test:
        facts["test"] = record.test
    if record.soil:
        facts["soil"] = _text(record.soil)
    if record.region:
        facts["region"] = record.region
    for key, (unit, size) in _FACTS.items():
        if value := getattr(record, key):
            facts[key.replace("_", " ")] = f"{value / size:.15g}{unit}"
    load = record.load
    stress = load.at(record.time)
    held = np.r_[0.0, record.time[:-1][np.diff(stress) != 0]]
    if (record.strain < 0).any() or (load.stress < 0).any():
        facts["compression"] = "positive"
    falls = np.diff(record.strain) < np.where(np.diff(stress) != 0, 0, -0.5 * np.abs(record.strain[:-1]))
    if falls.any():
        facts["step strain"] = "cumulative"
    unsteady = not np.array_equal(steady(stress), stress)
    if load.has_ramps or unsteady or ramp_rows(stress) or not np.array_equal(load.step_times, held):
        points = (f"{time}:{stress}" for time, stress in _numbers(load.time, load.stress / 1e3))
        facts["load history [s:kPa]"] = " ".join(points)
    return facts


def _numbers(*columns: Array) -> Iterable[Sequence[str]]:
    """Rows of text, in the fewest digits that give each number back."""
    texts = ((repr(number).removesuffix(".0") for number in column.tolist()) for column in columns)
    return zip(*texts, strict=True)


def _write(
    path: Path, lines: list[str], header: list[str], rows: Iterable[Sequence[str]], count: int
) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(f"# {line}\n" for line in lines)
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        with progress.task(f"Writing {path.name}", count) as task:
            for batch in itertools.batched(rows, 20_000):
                writer.writerows(batch)
                task.advance(len(batch))
