"""Plates from the plain table."""

import numpy as np

from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.options import FileOptions, PlateOptions
from bayes_soil.records.readers.source import Source
from bayes_soil.records.units import DAY


def holds_plate(source: Source, options: FileOptions) -> bool:
    return b"settlement [m],fill [m]" in source.content


def table_plate(source: Source, options: PlateOptions) -> Plate:
    lines = [line for line in source.content.decode().splitlines() if line[:1].isdigit()]
    time, settlement, fill = np.loadtxt(lines, delimiter=",").T
    return Plate(time=time * DAY, settlement=settlement, fill=fill)
