"""Bayesian analysis of soil creep, carried into settlement, rupture and seismic waves.

The names below and `bayes_soil.plot` are the public API. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayes_soil.classical.least_squares import least_squares as least_squares
    from bayes_soil.classical.three_point import three_point as three_point
    from bayes_soil.errors import InputError as InputError
    from bayes_soil.laws import law as law
    from bayes_soil.records.load import Load as Load
    from bayes_soil.records.plate import Plate as Plate
    from bayes_soil.records.reading import read as read
    from bayes_soil.records.reading import read_all as read_all
    from bayes_soil.records.reading import read_plate as read_plate
    from bayes_soil.records.record import Record as Record
    from bayes_soil.records.writing import write_record as write_record
    from bayes_soil.report.results import to_html as to_html
    from bayes_soil.report.results import write_report as write_report
    from bayes_soil.workflows.analysis import Analysis as Analysis
    from bayes_soil.workflows.analysis import analyze as analyze
    from bayes_soil.workflows.analysis import load as load
    from bayes_soil.workflows.simulation import simulate as simulate

_MODULES = {
    "classical.least_squares": ("least_squares",),
    "classical.three_point": ("three_point",),
    "errors": ("InputError",),
    "laws": ("law",),
    "records.load": ("Load",),
    "records.plate": ("Plate",),
    "records.reading": ("read", "read_all", "read_plate"),
    "records.record": ("Record",),
    "records.writing": ("write_record",),
    "report.results": ("to_html", "write_report"),
    "workflows.analysis": ("Analysis", "analyze", "load"),
    "workflows.simulation": ("simulate",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module(f"{__name__}.plot")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plot"]
