"""A site that the page keeps. Its site file is the draft too, so it may be unfinished."""

import json
import os
import posixpath
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from bayes_soil.app import selections, site_form
from bayes_soil.app.fields import Field
from bayes_soil.app.folder import Choices, WorkFolder, WorkItem
from bayes_soil.app.pictures import picture, plot_site
from bayes_soil.app.site_boxes import Tables
from bayes_soil.app.site_faults import Fault, faults, placed, remarks
from bayes_soil.app.site_form import Aside, FormPart
from bayes_soil.app.site_levels import bare_layers, filled
from bayes_soil.errors import InputError
from bayes_soil.files import atomic
from bayes_soil.notices import Notice
from bayes_soil.site.files import SITE_FORMAT, read_tables
from bayes_soil.site.reading import as_in_a_file, read_site
from bayes_soil.site.site import Site
from bayes_soil.site.writing import site_text

_TO_TOP = "../../"


@dataclass
class Draft:
    """A site's tables, in which `layer` and `load` are always lists, and the notes that stay with it.

    What is set `aside` is kept in the item's note, so that it is never in the file and cannot count.
    `refusal` is a command's, of a site that passed its own checks.
    """

    item: WorkItem
    tables: Tables
    notes: Sequence[str] = ()
    aside: Aside = field(default_factory=dict)
    refusal: str = ""

    @classmethod
    def blank(cls, item: WorkItem) -> "Draft":
        draft = cls(item, {"format": SITE_FORMAT, "water_table": "", "layer": [], "load": []})
        for action in ("add layer", "add fill"):
            site_form.act(draft.tables, action)
        return draft

    @classmethod
    def dropped(cls, item: WorkItem) -> "Draft":
        """From the item's site file or D-Settlement project, which must be sound."""
        site = read_site(item.file)  # which checks a layer's `result` no further than that it is text
        if not site.layers:
            raise InputError(
                f"<file:{item.file}> takes its ground from an investigation. Under “Site investigations”, "
                "drop it together with that investigation's files.",
                code="investigation.unsupported",
            )
        stated = read_tables(item.file)
        draft, unopened = cls(item, listed_tables(stated.tables), stated.notes), []
        for number, layer in enumerate(draft.tables["layer"], 1):
            if "result" in layer and layer["result"] not in draft.analyses:
                unopened.append(
                    f"Layer {number} named the analysis {layer['result']!r}, which is not in the work "
                    "folder and was not opened. Choose its soil under “Soil from”."
                )
                layer["result"] = ""
        if wells := draft.tables.get("wells"):  # whose table lies beside the dropped file
            wells["file"] = f"input/{wells['file']}"
        item.remember(notes=list(stated.notes), unopened=unopened)
        return draft

    @classmethod
    def saved(cls, item: WorkItem) -> "Draft":
        stated = read_tables(cls(item, {}).file)
        # Before format 3 a site file had no place for notes, and the item alone kept them.
        notes = stated.notes or item.note.get("notes", ())
        return cls(item, listed_tables(stated.tables), notes, item.note.get("aside", {}))

    @property
    def file(self) -> Path:
        return self.item.path / f"{self.item.name}.toml"

    @property
    def analyses(self) -> dict[str, str]:
        """The title of each analysis in the work folder, by the `result` that names it."""
        return {
            _TO_TOP + place: f"Test: {title}"
            for place, title in selections.short_titles(WorkFolder(self.item.top).analyses).items()
        }

    @cached_property
    def parts(self) -> list[FormPart]:
        return list(site_form.parts(self.tables, self.analyses, self.aside))

    @cached_property
    def faults(self) -> list[Fault]:
        return faults(self.parts, self.tables, self.item.path)

    @property
    def has_sections(self) -> bool:
        return any(load.keys() & {"outline", "section", "crest_level"} for load in self.tables["load"])

    def fault_at(self, part: FormPart, box: Field | None) -> str:
        """What is wrong with a box, or with the part as a whole."""
        return next((each.notice for each in self._marks if each.part is part and each.box == box), "")

    @cached_property
    def _marks(self) -> list[Fault]:
        refused = placed(self.refusal, self.parts)
        return self.faults or ([refused] if refused.box else [])

    def remarks(self, part: FormPart) -> list[Notice]:
        return remarks(part) if part.kind == "layer" else []

    def worded(self, text: str) -> Notice:
        """A note on the site, or a command's refusal of it, in the form's words."""
        return placed(text, self.parts).in_full

    def labels(self, keys: Collection[str]) -> dict[str, str]:
        """The label of the box for each of these keys of the site file that has one."""
        named = {box.key.removeprefix("parameters."): box.label for part in self.parts for box in part.boxes}
        named |= dict.fromkeys(("result", "kind"), named.get("source", ""))
        return {key: label for key, label in named.items() if key in keys}

    @property
    def stated(self) -> Tables:
        """All that its file holds."""
        return self.tables

    def save(self) -> None:
        text = site_text(self.stated, self.notes)
        with atomic(self.file) as scratch:
            scratch.write_text(text.lstrip(), encoding="utf-8")

    def change(self, posted: Choices, action: str) -> None:
        before = repr(self.stated)
        for part in self.parts:
            part.take(posted)
        self.act(action)
        for stale in ("parts", "faults", "_marks"):
            vars(self).pop(stale, None)
        aside = {prefix: each for prefix, each in self.aside.items() if each}
        if aside != self.item.note.get("aside", {}):
            self.item.remember(aside=aside)
        if repr(self.stated) != before:
            self.save()

    def act(self, action: str) -> None:
        site_form.act(self.tables, action, self.aside)

    def missing(self) -> list[str]:
        """What is still to be filled in."""
        lacking = [f"{part.title}: {', '.join(part.missing)}" for part in self.parts if part.missing]
        return lacking + (["A layer"] if not self.tables["layer"] else [])

    def inputs(self) -> list[str]:
        """The file for a command to read, then all else on which its answer rests.

        Raises
        ------
        InputError : the site is unfinished or unsound, or names an analysis that is not in the work folder
        """
        if lacking := self.missing():
            raise InputError(
                f"The ground is not yet described. Still to fill in: {'; '.join(lacking)}.",
                code="site.missing",
            )
        results, known = (
            [layer["result"] for layer in self.tables["layer"] if "result" in layer],
            self.analyses,
        )
        if not set(results) <= known.keys():
            raise InputError(
                "A layer's analysis is not in the work folder. Choose again under “Soil from”.",
                code="analysis.missing",
            )
        if self.faults:
            raise InputError(self.faults[0].in_full)
        # An untouched project is run as it is, so that its report names the project's own file.
        project = self.item.file.suffix.lower() == ".sli"
        untouched = project and self.tables == listed_tables(read_tables(self.item.file).tables)
        files = ([self.item.file] if untouched else []) + [self.file]
        files += self._wells()
        return [*map(self.item.named, files), *(f"{e.removeprefix(_TO_TOP)}/posterior.nc" for e in results)]

    def _wells(self) -> list[Path]:
        """The table of wells, if there is one. A run and a parcel take only the site's own files along."""
        if "wells" not in self.tables:
            return []
        file = Path(os.path.normpath(self.item.path / self.tables["wells"]["file"]))
        if not file.is_relative_to(self.item.path) or Path(self.tables["wells"]["file"]).anchor:
            raise InputError(
                f"The wells' table <file:{file}> lies outside the site's folder. Drop it together with the "
                "site file.",
                code="file.missing",
            )
        return [file]

    def cross_section(self) -> str:
        """A picture of as much as has been described, or nothing."""
        if not any(filled(layer, "thickness", "bottom") for layer in self.tables["layer"]):
            return ""
        # Only shapes are drawn, so stand-ins serve for the soils and weights that are yet to come.
        ground = filled(self.tables, "surface", "water_table", "water_level")
        ground["layer"] = bare_layers(self.tables["layer"])
        loads = [e | {"unit_weight": "1 kN/m^3"} if "unit_weight" in e else e for e in self.tables["load"]]
        return _cross_section(json.dumps([ground, loads, self.tables.get("drains")], default=str))


def listed_tables(tables: Tables) -> Tables:
    """The tables under the one spelling that the form knows, with each `result` as its plain folder."""
    tables = {**tables, "format": SITE_FORMAT}
    for key in ("layer", "load"):
        tables[key] = _rows(tables.pop(key, tables.pop(f"{key}s", [])), key)
    if "water" in tables:
        tables["water"] = _rows(tables["water"], "water")
        _number_heads(tables)
    if isinstance(tables.get("wells"), str):
        tables["wells"] = {"file": tables["wells"]}
    if "vacuum" in tables.get("drains", ()):
        tables["drains"]["vacuum"] = _rows(tables["drains"]["vacuum"], "drains.vacuum")
    for table, key in ((tables, "verticals"), (tables.get("monitoring", {}), "plates")):
        if isinstance(table.get(key), list):
            table[key] = [place if isinstance(place, list) else [place, "0 m"] for place in table[key]]
    for load in (each for each in tables["load"] if "height" in each and "thickness" not in each):
        load["thickness"] = load.pop("height")
    for layer in (each for each in tables["layer"] if each.get("result")):
        path = posixpath.normpath(str(layer["result"]).replace("\\", "/"))
        layer["result"] = path.removesuffix("/posterior.nc")
    return tables


def _rows(stated: Any, key: str) -> list[Tables]:
    rows = stated if isinstance(stated, list) else [stated]
    if not all(isinstance(row, dict) for row in rows):
        raise InputError(
            f"In the site file, each {key} must be a table under [[{key}]].", code="site.invalid"
        )
    return rows


def _number_heads(tables: Tables) -> None:
    """Name each new head by its layer's number, so that the layer may be renamed."""
    numbers: dict[str, list[str]] = {}
    for number, layer in enumerate(tables["layer"], 1):
        numbers.setdefault(str(layer.get("name")), []).append(str(number))
    for change in (each for each in tables["water"] if "heads" in each):
        heads = change["heads"].items()
        change["heads"] = {
            number: head
            for key, head in heads
            for number in ([key] if key.isdecimal() else numbers.get(key, [key]))
        }


def _site(tables: Tables) -> Site:
    with as_in_a_file():
        return Site(**tables)


@lru_cache(maxsize=8)
def _cross_section(described: str) -> str:
    ground, loads, drains = json.loads(described)
    try:
        site = _site(ground)
    except InputError:
        return ""
    extras: list[dict[str, Any]] = [{"drains": drains}, *({"load": load} for load in loads)]
    for extra in extras:
        with suppress(InputError):
            added = _site(ground | extra)
            for load in added.loads:
                load.amount()  # which refuses one that has none yet
            site = site.changed(loads=site.loads + added.loads, drains=site.drains or added.drains)
    try:
        return picture(lambda ax: plot_site(site, ax))
    except InputError:
        return ""
