"""Records from the plain table."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.load import Load
from bayes_soil.records.readers.options import RecordOptions
from bayes_soil.records.readers.source import Source, decode
from bayes_soil.records.record import Record
from bayes_soil.records.units import factor, to_si


@dataclass
class Specimen:
    name: str
    build: Callable[[], Record]


def table_records(source: Source, options: RecordOptions) -> list[Specimen]:
    lines = decode(source, None, []).splitlines()
    facts = dict(line[2:].split(" = ", 1) for line in lines if line[:1] == "#" and " = " in line)
    rows = list(csv.reader(line for line in lines if line and line[0] != "#"))
    header = rows.pop(0) if rows[0][0][:1].isalpha() else []

    def column(spec: object, name: str, si_unit: str, rows: list[list[str]]) -> np.ndarray:
        found = [f"{i + 1} {h[len(name) :]}" for i, h in enumerate(header) if h.startswith(name)]
        if not (spec or found):
            raise InputError(f"{source.name} has no {name}. Give --{name}.")
        number, unit = re.findall(r"(\d+)[ :,\[]*([^\]]*)", str(spec or found[0]))[0]
        if (size := factor(unit, si_unit)) is None:
            raise InputError(f"{source.name}: {name} has no unit.")
        return np.array([float(row[int(number) - 1]) for row in rows]) * size

    def specimen(name: str, rows: list[list[str]]) -> Specimen:
        time = column(options.get("time"), "time", "s", rows)
        if given := options.get("stress"):
            load = Load.constant(given)
        else:
            stress = column(options.get("load"), "stress", "Pa", rows)
            changes = np.flatnonzero(np.diff(stress))
            load = Load.staircase(np.r_[0, time[changes]], stress[np.r_[0, changes + 1]])
        sheared = "normal stress [kPa]" in header
        record = Record(
            time=time,
            strain=column(options.get("strain"), "strain", "", rows),
            load=load,
            name=name,
            simulated="simulated" in facts,
            test=facts.get("test", "shear" if sheared else None),  # type: ignore[arg-type]
            height=to_si(facts["height"], "m", "height") if "height" in facts else None,
            precision=float(facts["precision"]) if "precision" in facts else None,
            normal_stress=column(None, "normal stress", "Pa", rows)[0] if sheared else None,
        )
        return Specimen(name, lambda: record)

    if "specimen" not in header:
        return [specimen(facts.get("specimen", source.path.stem), rows)]
    at = header.index("specimen")
    return [specimen(n, [r for r in rows if r[at] == n]) for n in dict.fromkeys(r[at] for r in rows)]
