"""A site: layers from the top down, and what stands on them. All values are held in SI units."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.load import Load
from bayes_soil.records.record import Region
from bayes_soil.records.units import GRAVITY, Array
from bayes_soil.site import investigated, limits, possible
from bayes_soil.site.alignment import Alignment
from bayes_soil.site.bedrock import Bedrock
from bayes_soil.site.dates import read_date, undated
from bayes_soil.site.drains import Drains
from bayes_soil.site.fields import (
    ANY_CASE,
    ONE_OR_MORE,
    Duration,
    Length,
    PlanPosition,
    SiteTable,
    UnitWeight,
)
from bayes_soil.site.files import SITE_FORMAT
from bayes_soil.site.job import Job
from bayes_soil.site.layers import Layer
from bayes_soil.site.lines import Line, Polyline
from bayes_soil.site.loads import Superelevation, SurfaceLoad
from bayes_soil.site.mistakes import layer_label, no_layers, unused
from bayes_soil.site.monitoring import Monitoring
from bayes_soil.site.water import TABLE, Water, WaterChange
from bayes_soil.site.wells import Wells

_THINNEST = 1e-6


class Site(SiteTable):
    """Layered ground. Levels count upwards from the datum of `surface`, and depths down from the surface.

    Attributes
    ----------
    water_table, water_level : its depth, negative for open water, or its level; at the surface if not given
    water : later changes of the water table and of the layers' heads, with those that `wells` give
    wells : a table of the water's levels in time
    start : the date of time zero
    perched_water : whether a layer's head gives pore pressure above the water table
    submerging : whether fill and soil that sink below a stated water table lose weight
    drained_top, drained_base : whether water leaves there, where the layer's `drainage` does not say
    spreading : whose solution spreads the loads with depth
    spreading_in_fill : whether a fill acts on top of the fill before it, and not at the old ground level
    correlation_length : the distance in plan over which a soil's scatter stays alike
    region : whose soils set the priors of layers that have no test; None for those of any soil
    vertical_correlation_length : the same in depth
    verticals, times : the places in plan, as x and y, and the times of most interest
    investigation : in place of layers, the folder of an investigation's result, or in Python that result
    alignment : the places in plan at which `settlement` solves the ground
    """

    format: int = Field(default=SITE_FORMAT, ge=1, strict=True)
    name: str = "site"
    layers: tuple[Layer, ...] = Field((), alias="layer", max_length=limits.LAYERS)
    loads: Annotated[tuple[SurfaceLoad, ...], ONE_OR_MORE] = Field((), alias="load", max_length=limits.EVENTS)
    water_table: PlanPosition | None = None
    drained_base: bool = Field(default=True, strict=True)
    correlation_length: Length = 50.0
    drains: Drains | None = None
    bedrock: Bedrock | None = None
    surface: Polyline = Line.flat(0.0)
    water_level: Polyline | None = None
    water: Annotated[tuple[WaterChange, ...], ONE_OR_MORE] = Field((), max_length=limits.WATER_CHANGES)
    water_unit_weight: UnitWeight = 1000 * GRAVITY
    submerging: bool = Field(default=True, strict=True)
    drained_top: bool = Field(default=True, strict=True)
    spreading: Annotated[Literal["boussinesq", "buisman"], ANY_CASE] = "boussinesq"
    superelevation: Superelevation | None = None
    verticals: tuple[tuple[PlanPosition, PlanPosition], ...] = Field((), max_length=limits.VERTICALS)
    times: Annotated[tuple[Duration, ...], ONE_OR_MORE] = Field((), max_length=limits.EVENTS)
    spreading_in_fill: bool = Field(default=False, strict=True)
    region: Annotated[Region, ANY_CASE] | None = None
    vertical_correlation_length: Length | None = None
    job: Job | None = None
    monitoring: Monitoring | None = None
    investigation: Any = None
    alignment: Alignment | None = None
    start: datetime | None = None
    wells: Wells | None = None
    perched_water: bool = Field(default=True, strict=True)
    _source: dict[str, str] = PrivateAttr(default_factory=dict)
    _notes: tuple[Notice, ...] = PrivateAttr(default=())
    _x: float = PrivateAttr(default=0.0)

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        if self.wells:
            self._take_wells(self.wells)
        self.waters()
        # A load on the surface bears most on a layer's top, and a change of the heads on all of it alike.
        depths = self.depths[:-1]
        if any(change.heads for change in self.water):
            depths = depths + np.diff(self.depths) / 2
        vars(self)["layers"] = tuple(map(Layer.at_depth, self.layers, depths.tolist()))

    @model_validator(mode="before")
    @classmethod
    def _dates_as_times(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or not (water := values.get("water")):
            return values
        changes = water if isinstance(water, list | tuple) else [water]
        return {**values, "water": [undated(change, values.get("start")) for change in changes]}

    @field_validator("start", mode="before")
    @classmethod
    def _date(cls, stated: Any) -> Any:
        return None if stated is None else read_date(stated, "<key:start>")

    @field_validator("water_unit_weight")
    @classmethod
    def _possible(cls, weight: float) -> float:
        possible.check_ground_weight("water_unit_weight", weight)
        return weight

    @field_validator("wells", mode="before")
    @classmethod
    def _file_alone(cls, stated: Any) -> Any:
        return {"file": stated} if isinstance(stated, str | Path) else stated

    @field_validator("verticals", mode="before")
    @classmethod
    def _x_alone(cls, points: Any) -> Any:
        if not isinstance(points, list | tuple):
            return points
        return [point if isinstance(point, list | tuple) else (point, "0 m") for point in points]

    @field_validator("investigation")
    @classmethod
    def _path(cls, stated: Any) -> Any:
        return investigated.read_investigation(stated)

    @field_validator("alignment", mode="before")
    @classmethod
    def _points_alone(cls, stated: Any) -> Any:
        return stated if stated is None or isinstance(stated, Mapping | Alignment) else {"points": stated}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.investigation is not None:
            if self.layers:
                raise InputError("give <key:investigation> or [[layer]], not both.", code="layer.conflicting")
            investigated.check_water(self.water, self.wells, self.drains, self.has_water_table)
        elif not self.layers:
            raise no_layers()
        if self.water_table is not None and self.water_level is not None:
            raise InputError(
                "give <key:water_table> (a depth) or <key:water_level>, not both.",
                code="water-table.ambiguous",
            )
        vars(self)["layers"] = self.at(0.0).layers
        vars(self)["loads"] = tuple(load.on(self.surface) for load in self.loads)
        for index, thickest in enumerate(-np.diff(self.levels(self.corners), axis=0).min(axis=1)):
            if thickest < _THINNEST:
                raise InputError(
                    "its <key:bottom> is nowhere below its top. "
                    "Levels count upwards, from the same datum as <key:surface>.",
                    code="bottom.out-of-range",
                    label=self.label(index),
                )
        return self

    def _take_wells(self, wells: Wells) -> None:
        """The table's levels at time zero are those before loading, and its later ones are changes."""
        names = [layer.name for layer in self.layers]
        try:
            history = wells.history(self.first_water().by_name(names), self.surface.value(0.0), self.start)
            history.check_apart(self.water, names)
        except InputError as error:
            raise error.about("[wells]") from None
        if table := history.first(TABLE):
            vars(self).update(water_table=None, water_level=table)
        layers, replaced = [], []
        for index, layer in enumerate(self.layers):
            line = history.first(layer.name) or history.first(str(index + 1))
            if line and any(layer.head) and layer.head != (line, line):
                replaced.append(self.about(index, unused("<key:head> is not used, as [wells] gives it.")))
            layers.append(layer.model_copy(update={"head": (line, line)}) if line else layer)
        vars(self).update(layers=tuple(layers), water=(*history.changes(), *self.water))
        self.note_source(wells.file, history.checksum, (*history.notes, *replaced))

    def note_source(self, path: Path, checksum: str, notes: Sequence[Notice]) -> None:
        """Record a file that the site was read from, and what its reader has to say."""
        self._source = {path.name: f"SHA-256 {checksum}"} | self._source
        self._notes = (*notes, *self._notes)

    def refuse_investigation(self, job: str) -> None:
        """Stop a job that needs the layers to be stated."""
        if not self.layers:
            raise InputError(
                f"{job} needs a site of [[layer]]s, and {self.name} has an <key:investigation> in their "
                "place. Write the layers at the place of interest, which <command:settlement> lists.",
                code="investigation.unsupported",
            )

    @property
    def load(self) -> SurfaceLoad | None:
        """The first load."""
        return self.loads[0] if self.loads else None

    @property
    def provenance(self) -> dict[str, str]:
        """The file that it was read from, if any, with its checksum."""
        return dict(self._source)

    @property
    def notes(self) -> tuple[Notice, ...]:
        """What the reader has to say of how it took the file, and each layer of its keys."""
        own = (self.about(index, note) for index, layer in enumerate(self.layers) for note in layer.notes)
        overruled = (
            Notice(f"<key:{key}> is not used, as the investigation brings its own.", code="key.unused")
            for key in ("correlation_length", "vertical_correlation_length", "region")
            if self.investigation is not None and getattr(self, key) != Site.model_fields[key].default
        )
        return (*self._notes, *own, *overruled)

    @property
    def x(self) -> float:
        """Where `depths` and the layers' thicknesses hold: zero, unless the site came from `at`."""
        return self._x

    @property
    def depths(self) -> Array:
        """The depth (m) of the surface and of each layer's bottom."""
        return np.cumsum([0.0, *(layer.thickness for layer in self.layers)])

    @property
    def corners(self) -> Array:
        """Each x (m) at which the surface or a layer's bottom bends."""
        return np.unique(np.concatenate([self.surface.x, *(e.bottom.x for e in self.layers if e.bottom)]))

    def levels(self, x: Any) -> Array:
        """The level (m) of the surface and of each layer's bottom, shaped (boundary, *x.shape)."""
        levels = [self.surface.at(x)]
        for layer in self.layers:
            bottom = levels[-1] - layer.thickness if layer.bottom is None else layer.bottom.at(x)
            levels.append(np.where(bottom < levels[-1] - _THINNEST, bottom, levels[-1]))
        return np.array(levels)

    def at(self, x: float) -> Self:
        """The same site, with each layer's thickness as it is at this x: zero where the layer has ended."""
        layers = tuple(
            layer if layer.bottom is None else layer.model_copy(update={"thickness": abs(float(thickness))})
            for layer, thickness in zip(self.layers, np.diff(self.levels(x)), strict=True)
        )
        site = self.model_copy(update={"layers": layers})
        site._x = x
        return site

    def refuse_slopes(self, job: str) -> None:
        """Stop a job that knows only level layers."""
        if np.ptp(self.levels(self.corners), axis=1).any():
            raise InputError(
                f"{job} takes level layers only. Give each a <key:thickness>, and no sloping <key:surface>.",
                code="layer.unsupported",
            )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A new `load` replaces all the loads, and the layers take the region."""
        update = dict(update or {})
        if "load" in update:
            update["loads"] = (load,) if (load := update.pop("load")) else ()
        region, layers = update.get("region", self.region), update.get("layers", self.layers)
        update["layers"] = tuple(layer.within(region) for layer in layers)
        return super().model_copy(update=update, deep=deep)

    def changed(self, **fields: Any) -> Self:
        """The site with other `loads`, `drains` or the like, which are not checked again."""
        return self.model_copy(update=fields)

    def under(self, history: Load) -> Self:
        """The site with its first load alone, on the shape of which the stress follows this history."""
        first = self.load if self.load and self.load.shape != "section" else SurfaceLoad()
        return self.changed(
            loads=(first.following(Load(history.time, history.stress / (first.unit_weight or 1))),)
        )

    def nominal(self) -> Self:
        """The site with every stated central value, and no scatter."""
        loads = tuple(load.model_copy(update={"ranges": {}}) for load in self.loads)
        return self.changed(layers=tuple(layer.nominal() for layer in self.layers), loads=loads)

    @property
    def has_water_table(self) -> bool:
        return self.water_table is not None or self.water_level is not None

    def first_water(self) -> Water:
        """The groundwater before loading."""
        level = self.water_level or self.surface.lowered(self.water_table or 0.0)
        return Water((0.0, 0.0), level, tuple(layer.head for layer in self.layers))

    def waters(self) -> list[Water]:
        """The groundwater before loading, and after each of its changes."""
        states, names = [self.first_water()], [layer.name for layer in self.layers]
        for change in sorted(self.water, key=lambda change: change.time):
            states.append(change.after(states[-1], self.surface, names))
        return states

    def label(self, index: int) -> str:
        """How messages name the layer at `index`, such as "layer 2 (peat)"."""
        return layer_label(index, self.layers[index].name)

    def about(self, index: int, remark: str) -> Notice:
        """A notice or a plain sentence, said of the layer at `index`."""
        return Notice.of(remark).about(f"L{self.label(index)[1:]}")
