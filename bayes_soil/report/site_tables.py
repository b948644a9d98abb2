"""Every key of a site as tables. They are found by walking its model, so that no new key is left out."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayes_soil.laws.priors import Prior
from bayes_soil.predict.soil import stated
from bayes_soil.records.load import Load
from bayes_soil.report import columns
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.report.page import Table
from bayes_soil.site.fields import SiteTable, central
from bayes_soil.site.layers import Layer
from bayes_soil.site.lines import Line
from bayes_soil.site.site import Site

_KEYS_BY_UNIT = {
    "m": "base_width bottom bottom_sd buried_at chainages correlation_length crest_level crest_offset "
    "crest_width datum depth diameter extent fill head heads length level levels outline place plates points "
    "radius section spacing start_chainage surface survey_error thickness vertical_correlation_length "
    "verticals water_level water_table width x y",
    "s": "duration end period placed removed start time times until",
    "Pa": "history initial_stress peak pressure static_stress stress undrained_strength",
    "N/m^3": "saturated_unit_weight unit_weight unsaturated_unit_weight water_unit_weight",
    "kg/m^3": "density",
    "m^2/s": "ch cv",
    "m/s": "k speed",
    "": "anisotropy blow_count correlations count damping field_scatter permeability_ratio "
    "permeability_strain poisson rigidity scatter side_slope smear_ratio void_ratio water_content",
}
UNITS = {key: unit for unit, keys in _KEYS_BY_UNIT.items() for key in keys.split()}
"""The SI unit of each key that holds numbers. One that is missing here is still shown, in "SI units"."""
_SHOWN_IN = {"m": ("m", 1.0), "N/m^3": ("kN/m³", 1e3), "kg/m^3": ("kg/m³", 1.0)}
_HEADS = {"water_table": "water table, depth", "bottom": "bottom level", "surface": "surface level"}
_PAIRS = dict.fromkeys(("time", "placed", "removed", "extent"), ("from", "to")) | {
    "head": ("top", "bottom"),
    "heads": ("top", "bottom"),
    "initial_stress": ("top", "bottom"),
    **dict.fromkeys(("verticals", "plates", "place"), ("x", "y")),
}
_TITLES = {"layers": "Layers as given", "water": "Changes of water", "monitoring": "Monitoring as given"}
_LEFT_OUT = ("job", "format")
"""The first heads the report, and the second is the file's and not the site's."""
_STATED = "Stated values and ranges"
_NOTES = {
    "Site": "Levels count upwards from the datum, and depths down from the surface.",
    "Layers as given": "The unit weight is the saturated one. A thickness that varies is that at the point.",
    _STATED: "A range holds 90 % of its distribution. Slopes are of strain, but for Cc, Cr and C_alpha_e.",
    "Lines across the site": "Joined by straight lines. A section is a thickness, and the rest are levels.",
    "Load histories": "Joined by straight lines, and then held.",
}
_WIDEST = 10
"""Columns beside those that name the row. A wider table is parted, to fit a page."""


class Head(NamedTuple):
    """A column's name, and its SI unit; None for words."""

    name: str
    unit: str | None = None


type Row = dict[Head, Any]


@dataclasses.dataclass
class _Sheets:
    """Rows by the title of their table. Each is the cells that name it, and then its values."""

    rows: dict[str, list[tuple[Row, Row]]] = dataclasses.field(default_factory=dict)

    def add(self, title: str, label: Row, values: Row) -> None:
        self.rows.setdefault(title, []).append((label, values))

    def walk(self, title: str, name: str, table: SiteTable, every: bool = True) -> None:
        """A row for a table of the site file. Unless `every`, keys at their defaults are left blank."""
        row: Row = {}
        priors: dict[Head, Prior] = {}
        self.add(title, {Head("of"): name} if name else {}, row)
        for key, field in type(table).model_fields.items():
            value = getattr(table, key)
            usual = isinstance(value, float | int | str) and value == field.default
            if value is None or key in _LEFT_OUT or (usual and not every) or (name and key == "name"):
                continue
            if _is_idle(table, key):
                continue
            found = {key: value} if isinstance(value, Prior) else value
            if isinstance(found, Mapping) and all(isinstance(each, Prior) for each in found.values()):
                priors |= {_prior_head(table, own, key): prior for own, prior in found.items()}
            else:
                row |= self.cells(name or title.lower(), key, value)
        self._priors(name, priors)

    def cells(self, owner: str, key: str, value: Any, part: str = "") -> Row:
        """A value's cells in its owner's row. What needs rows of its own goes to another table."""
        name = _HEADS.get(key, key.replace("_", " ")) + (f", {part}" if part else "")
        number = Head(name, UNITS.get(key, "SI units"))
        match value:
            case None:
                return {}
            case bool():
                return {Head(name): "yes" if value else "no"}
            case int() | float():
                return {number: value}
            case datetime():
                return {Head(name): value.date().isoformat()}
            case str() | Path():
                return {Head(name): str(value)}
            case Line() if len(value.points) == 1:
                return {number: value.points[0][1]}
            case Line():
                for x, height in value.points:
                    label = {Head("of"): owner, Head("line"): name}
                    self.add("Lines across the site", label, {Head("x", "m"): x, Head("value", "m"): height})
            case Load():
                amount = Head("stress" if key == "history" else name, number.unit)
                for time, size in zip(value.time.tolist(), value.stress.tolist(), strict=True):
                    self.add("Load histories", {Head("of"): owner}, {Head("time", "s"): time, amount: size})
            case SiteTable():
                self.walk(_title(key), "", value)
            case Mapping():
                for layer, each in value.items():
                    label = {Head("of"): owner, Head("layer"): str(layer)}
                    self.add(_title(key), label, self.cells(f"{owner}, {layer}", key, each))
            case tuple() if key in _PAIRS and len(value) == 2 and not isinstance(value[0], tuple):
                pair = zip(_PAIRS[key], value, strict=True)
                return {h: x for end, each in pair for h, x in self.cells(owner, key, each, end).items()}
            case tuple():
                self._listed(owner, key, value)
            case _:
                return {Head(name): "given in Python"}
        return {}

    def _listed(self, owner: str, key: str, values: tuple[Any, ...]) -> None:
        for count, each in enumerate(values, 1):
            if isinstance(each, SiteTable):
                name = f"{key.removesuffix('s')} {count}"
                own = getattr(each, "name", "")
                self.walk(_title(key), f"{name} ({own})" if own else name, each, every=False)
                continue
            parts = [(key, each, "")]
            if dataclasses.is_dataclass(each):
                parts = [(name, value, "") for name, value in vars(each).items()]
            elif isinstance(each, tuple) and key not in _PAIRS:
                parts = [(key, value, str(place)) for place, value in enumerate(each, 1)]
            row = {head: cell for part in parts for head, cell in self.cells(owner, *part).items()}
            self.add(f"Stated {key}", {Head("of"): owner}, row)

    def _priors(self, owner: str, priors: dict[Head, Prior]) -> None:
        ranged = {head: prior for head, prior in priors.items() if not prior.fixed}
        rows = {
            "central": {head: central(prior) for head, prior in priors.items()},
            "5 %": {head: prior.low for head, prior in ranged.items()},
            "95 %": {head: prior.high for head, prior in ranged.items()},
        }
        for which, row in rows.items():
            # An infinite cv is only a law's way to say that it has none.
            finite = {head: value for head, value in row.items() if math.isfinite(value)}
            self.add(_STATED, {Head("of"): owner, Head("value"): which}, finite)


def _is_idle(table: SiteTable, key: str) -> bool:
    """Whether this is a default of the site that an investigation overrules, or that no head brings in."""
    if not isinstance(table, Site) or key in table.model_fields_set:
        return False
    if key == "perched_water":
        return not any(any(layer.head) for layer in table.layers) and not any(e.heads for e in table.water)
    return table.investigation is not None and key in ("correlation_length", "surface")


def _title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " ").capitalize())


def _prior_head(table: SiteTable, name: str, key: str) -> Head:
    if key == "parameters" and isinstance(table, Layer):
        return Head(name, stated.unit(table, name))
    return Head(name.replace("_", " "), UNITS.get(name, "SI units"))


def site_tables(site: Site) -> list[Table]:
    """All that the site states, in everyday units, with the defaults that it leaves in force."""
    sheets = _Sheets()
    sheets.walk("Site", "", site)
    return [table for title, rows in sheets.rows.items() for table in _parted(title, rows)]


def _parted(title: str, rows: list[tuple[Row, Row]]) -> Iterator[Table]:
    labels = list(dict.fromkeys(head for label, _ in rows for head in label))
    heads = list(dict.fromkeys(head for _, values in rows for head in values))
    parts = math.ceil(len(heads) / _WIDEST)
    for part in range(parts):
        own = heads[part * len(heads) // parts : (part + 1) * len(heads) // parts]
        kept = [label | values for label, values in rows if values.keys() & own]
        cells = dict(_column(head, [row.get(head) for row in kept]) for head in (*labels, *own))
        name = title if parts == 1 else f"{title}, {part + 1} of {parts}"
        yield columns.table(name, cells, _NOTES.get(title, "") if part == parts - 1 else "", folded=True)


def _column(head: Head, values: list[Any]) -> tuple[str, list[str]]:
    if head.unit is None:
        return head.name, [value or "–" for value in values]
    numbers = np.array(values, float)
    unit, size = _SHOWN_IN.get(head.unit) or everyday_unit(float(np.nanmax(np.abs(numbers))), head.unit)
    if head.unit == "s":
        unit, size = columns.time_unit(numbers)
    return f"{head.name} [{unit}]" if unit else head.name, columns.as_given(numbers / size)
