"""A site that the page keeps. Its site file is the draft too, so it may be unfinished."""

import json
import posixpath
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from bayes_soil.app import selections, site_form
from bayes_soil.app.folder import Choices, WorkFolder, WorkItem
from bayes_soil.app.pictures import picture, plot_site
from bayes_soil.app.site_boxes import Tables
from bayes_soil.app.site_form import FormPart
from bayes_soil.errors import InputError
from bayes_soil.files import atomic
from bayes_soil.site.fields import FOLDER
from bayes_soil.site.files import SITE_FORMAT, read_tables
from bayes_soil.site.reading import read_site
from bayes_soil.site.site import Site
from bayes_soil.site.writing import site_text

_TO_TOP = "../../"


@dataclass
class Draft:
    """A site's tables, in which `layer` and `load` are always lists, and the notes that stay with it."""

    item: WorkItem
    tables: Tables
    notes: Sequence[str] = ()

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
        site.refuse_investigation("This page")
        stated = read_tables(item.file)
        draft, unopened = cls(item, _listed(stated.tables), stated.notes), []
        for number, layer in enumerate(draft.tables["layer"], 1):
            if "result" in layer and layer["result"] not in draft.analyses:
                unopened.append(
                    f"Layer {number} named the analysis {layer['result']!r}, which is not in the work "
                    "folder and was not opened. Choose its soil under “Soil from”."
                )
                layer["result"] = ""
        item.remember(notes=list(stated.notes), unopened=unopened)
        return draft

    @classmethod
    def saved(cls, item: WorkItem) -> "Draft":
        stated = read_tables(cls(item, {}).file)
        # Before format 3 a site file had no place for notes, and the item alone kept them.
        return cls(item, _listed(stated.tables), stated.notes or item.note.get("notes", ()))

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

    @property
    def parts(self) -> list[FormPart]:
        return list(site_form.parts(self.tables, self.analyses))

    def save(self) -> None:
        text = site_text(self.tables, self.notes)
        with atomic(self.file) as scratch:
            scratch.write_text(text.lstrip(), encoding="utf-8")

    def change(self, posted: Choices, action: str) -> None:
        before = repr(self.tables)
        for part in self.parts:
            part.take(posted)
        site_form.act(self.tables, action)
        if repr(self.tables) != before:
            self.save()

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
        _site(self.tables)
        # An untouched project is run as it is, so that its report names the project's own file.
        project = self.item.file.suffix.lower() == ".sli"
        untouched = project and self.tables == _listed(read_tables(self.item.file).tables)
        files = ([self.item.file] if untouched else []) + [self.file]
        return [*map(self.item.named, files), *(f"{e.removeprefix(_TO_TOP)}/posterior.nc" for e in results)]

    def cross_section(self) -> str:
        """A picture of as much as has been described, or nothing."""
        ground = _filled(self.tables, "surface", "water_table", "water_level")
        shapes = [_filled(layer, "thickness", "bottom") for layer in self.tables["layer"]]
        if not any(shapes):
            return ""
        # Only shapes are drawn, so stand-ins serve for the soils and weights that are yet to come.
        ground["layer"] = [
            (shape or {"thickness": "1 mm"}) | _filled(layer, "name") | {"kind": "clay", "water_content": 1}
            for shape, layer in zip(shapes, self.tables["layer"], strict=True)
        ]
        loads = [e | {"unit_weight": "1 kN/m^3"} if "unit_weight" in e else e for e in self.tables["load"]]
        return _cross_section(json.dumps([ground, loads, self.tables.get("drains")], default=str))


def _filled(table: Tables, *keys: str) -> Tables:
    return {key: table[key] for key in keys if table.get(key)}


def _listed(tables: Tables) -> Tables:
    """The tables under the one spelling that the form knows, with each `result` as its plain folder."""
    tables = {**tables, "format": SITE_FORMAT}
    for key in ("layer", "load"):
        rows = tables.pop(key, tables.pop(f"{key}s", []))
        tables[key] = rows if isinstance(rows, list) else [rows]
        if not all(isinstance(row, dict) for row in tables[key]):
            raise InputError(
                f"In the site file, each {key} must be a table under [[{key}]].", code="site.invalid"
            )
    for layer in (each for each in tables["layer"] if each.get("result")):
        path = posixpath.normpath(str(layer["result"]).replace("\\", "/"))
        layer["result"] = path.removesuffix("/posterior.nc")
    return tables


def _site(tables: Tables) -> Site:
    """Checked as a file is, in which every quantity needs its unit."""
    token = FOLDER.set(Path())
    try:
        return Site(**tables)
    finally:
        FOLDER.reset(token)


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
