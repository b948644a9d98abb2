"""What is to be built on the investigated ground: a site whose alignment stands in place of layers."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from bayes_soil.app import site_form
from bayes_soil.app.fields import Field, choice
from bayes_soil.app.folder import WorkItem
from bayes_soil.app.investigations import logs
from bayes_soil.app.site_boxes import NAME, Tables, pairs, rare, site_boxes
from bayes_soil.app.site_faults import Fault, faults, placed
from bayes_soil.app.site_form import FormPart
from bayes_soil.app.sites import Draft, listed_tables
from bayes_soil.errors import InputError
from bayes_soil.site.alignment import Alignment, Station, read_waypoint
from bayes_soil.site.files import SITE_FORMAT, read_tables
from bayes_soil.site.reading import as_in_a_file, read_site
from bayes_soil.site.site import Site

GROUND = "ground"
"""The item's folder for the result of `investigate`."""

POINTS = replace(
    pairs("points", "Points of the alignment", ("x (m)", "m"), ("y (m)", "m")),
    hint="In their order along it. You can paste from Excel.",
)
_FRAMES = {"alignment": "Across the alignment", "grid": "Along the grid's x"}
_ALIGNMENT = (
    POINTS,
    Field("spacing", "A station every", "m", "The settlement is found at each", example="at each point"),
    Field("start_chainage", "Chainage of the first point", "m", example="0"),
    *rare(
        NAME,
        Field("count", "Number of stations", hint="In place of a spacing", kind="count"),
        Field("chainages", "Chainages of the stations", "m", "In place of a spacing: 0; 45; 90", "list"),
        choice("frame", "The loads' x runs", _FRAMES),
        pairs("levels", "Surveyed level of the ground", ("Chainage (m)", "m"), ("Level (m)", "m")),
    ),
)
_OF_STATED_LAYERS = ("region", "correlation_length", "vertical_correlation_length", "perched_water")
_FROM_THE_HOLES = ("water_table", "water_level", "surface")
_UNREADABLE = ("quantity", "unit", "point", "value")


def _site_boxes(site: Tables) -> Iterator[Field]:
    for box in site_boxes(site):
        if box.key in _FROM_THE_HOLES:
            yield replace(box, required=False, example="from the holes")
        elif box.key not in _OF_STATED_LAYERS or box.key in site:
            yield box


@dataclass
class Works(Draft):
    """Its `tables` are those of any site, with no layer. The file adds the `alignment` and the ground."""

    alignment: Tables = field(default_factory=dict)

    @classmethod
    def blank(cls, item: WorkItem) -> Self:
        tables: Tables = {"format": SITE_FORMAT, "name": item.name, "layer": [], "load": [], "job": {}}
        site_form.act(tables, "add bank")
        return cls(item, tables, alignment={"points": [], "spacing": "25 m"})

    @classmethod
    def saved(cls, item: WorkItem) -> Self:
        draft = super().saved(item)
        draft.tables.pop("investigation", None)
        alignment = draft.tables.pop("alignment", {})
        return cls(item, draft.tables, draft.notes, draft.aside, alignment=alignment)

    @classmethod
    def from_file(cls, item: WorkItem, file: Path) -> Self:
        """From a sound site file, put on this item's ground whatever investigation it names."""
        site, stated = read_site(file), read_tables(file)
        if site.layers:
            raise InputError(
                f"<file:{file}> has layers of its own. Drop it under “Ground and settlement”.",
                code="layer.conflicting",
            )
        tables = {"name": item.name, "job": {}} | listed_tables(stated.tables)
        del tables["investigation"]
        tables.pop("alignment", None)
        holes = logs.read(logs.version_of(logs.files(item))).holes
        line = _as_table(site.alignment, {hole.name: hole.place for hole in holes}) if site.alignment else {}
        return cls(item, tables, stated.notes, alignment=line)

    @property
    def file(self) -> Path:
        return self.item.path / "site.toml"

    @property
    def stated(self) -> Tables:
        return self.tables | {"investigation": GROUND, "alignment": self.alignment}

    @cached_property
    def parts(self) -> list[FormPart]:
        site, *others = site_form.parts(self.tables, {}, self.aside)
        line = FormPart("alignment.", "Alignment", self.alignment, lambda _: _ALIGNMENT)
        return [line, replace(site, own_boxes=_site_boxes), *others]

    @cached_property
    def faults(self) -> list[Fault]:
        line, *others = self.parts
        found = faults(others, self.tables)
        try:
            self._stations()
            if not (found or self.missing()):
                with as_in_a_file():
                    Site(**self.stated)
        except InputError as error:
            found.insert(0, self._placed(error, line))
        return found

    def _placed(self, error: InputError, line: FormPart) -> Fault:
        notice = error.notice
        if notice.code in ("water-table.missing", "head.unsupported"):
            return placed(notice, self.parts)
        template = notice.template.replace("<key:alignment>", "<key:points>")
        option = "points" if notice.option == "alignment" else notice.option
        fault = placed(notice.changed(template=template, option=option, label="[alignment]"), [line])
        if fault.box == POINTS and notice.code.partition(".")[0] in _UNREADABLE:
            text = "Each row takes two numbers: x and y on the holes' grid."
            return replace(fault, notice=fault.notice.changed(template=text))
        return fault

    @cached_property
    def corners(self) -> list[tuple[float, float]]:
        """x and y (m) of the alignment's points; none while they cannot all be read."""
        whole = (point for point in self.alignment.get("points", ()) if all(point))
        try:
            with as_in_a_file():
                return [read_waypoint(point, "point").located({}) for point in whole]
        except InputError:
            return []

    @cached_property
    def stations(self) -> list[Station]:
        """None while the alignment is unfinished or unsound."""
        try:
            return self._stations()
        except InputError:
            return []

    def _stations(self) -> list[Station]:
        if self.parts[0].missing:
            return []
        with as_in_a_file():
            return Alignment(**deepcopy(self.alignment)).stations({})

    def missing(self) -> list[str]:
        return [f"{part.title}: {', '.join(part.missing)}" for part in self.parts if part.missing]

    def act(self, action: str) -> None:
        points = self.alignment.get("points", [])
        if action == "remove last point":
            del points[-1:]
        elif action == "remove all points":
            points.clear()
        else:
            super().act(action)


def _as_table(line: Alignment, holes: dict[str, tuple[float, float] | None]) -> Tables:
    """An alignment under the one spelling that the form knows: every point is an x and a y."""
    table: Tables = {"points": [_metres(point.located(holes)) for point in line.points]}
    if line.levels:
        table["levels"] = [_metres(pair) for pair in line.levels.points]
    elif line.points[0].level is not None:
        at_points = line.model_copy(update={"spacing": None, "count": None, "chainages": ()}).stations(holes)
        table["levels"] = [_metres((each.chainage, each.level or 0.0)) for each in at_points]
    for key in line.model_fields_set & {"spacing", "start_chainage"}:
        table[key] = f"{getattr(line, key)!r} m"
    if line.chainages:
        table["chainages"] = _metres(line.chainages)
    return table | {key: getattr(line, key) for key in line.model_fields_set & {"count", "frame", "name"}}


def _metres(lengths: tuple[float, ...]) -> list[str]:
    return [f"{each:.12g} m" for each in lengths]
