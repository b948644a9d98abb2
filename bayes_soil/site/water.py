"""The groundwater: its table, the heads in the layers, and their changes in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from bayes_soil.errors import InputError
from bayes_soil.records.units import Array
from bayes_soil.site.fields import Period, PlanPosition, SiteTable, suggestion
from bayes_soil.site.lines import Line, Polyline, read_line

TABLE, DRY = "water table", "dry"

type Head = InstanceOf[Line] | str | None
"""A level, `TABLE` or `DRY`; or None, for a head that runs straight between those above and below."""


def _head(stated: Any) -> Head:
    if isinstance(stated, str) and (word := stated.strip().lower().replace("_", " ")) in (TABLE, DRY):
        return word
    return None if stated is None else read_line(stated, "<key:head>")


def _heads(stated: Any) -> tuple[Head, Head]:
    if not isinstance(stated, Mapping):
        return _head(stated), _head(stated)
    if stated.keys() - {"top", "bottom"}:
        raise InputError(
            '<key:head> must be a level, or a table such as { top = "-1 m", bottom = "0.5 m" }.',
            code="head.invalid",
        )
    return _head(stated.get("top")), _head(stated.get("bottom"))


type Heads = Annotated[tuple[Head, Head], BeforeValidator(_heads)]


@dataclass(frozen=True, eq=False, init=False)
class Levels(Line):
    """A line in each of many states of the groundwater, under one point: `values` (m) shaped (state, 1)."""

    values: Array

    def __init__(self, values: Array) -> None:
        object.__setattr__(self, "points", ())
        object.__setattr__(self, "values", values)

    def at(self, x: Any) -> Array:
        return self.values


@dataclass(frozen=True)
class Water:
    """The water table's `level` and each layer's `heads`, which are reached over the period `time` (s)."""

    time: tuple[float, float]
    level: Line
    heads: tuple[tuple[Head, Head], ...]

    def by_name(self, names: Sequence[str]) -> dict[str, float]:
        """The level (m) of the table, and of each layer's head by its name and by its number."""
        levels = {TABLE: self.level.value(0.0)}
        for index, (name, (head, _)) in enumerate(zip(names, self.heads, strict=True)):
            level = head.value(0.0) if isinstance(head, Line) else levels[TABLE]
            levels |= dict.fromkeys(filter(None, (name, str(index + 1))), level)
        return levels


class WaterChange(SiteTable):
    """At a `time`, or over a period, a new water table or new `heads`, by the layer's name or number."""

    time: Period
    name: str = ""
    water_table: PlanPosition | None = None
    water_level: Polyline | None = None
    heads: dict[str, Heads] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        levels = (self.water_table is not None) + (self.water_level is not None)
        if levels > 1 or not (levels or self.heads):
            raise InputError(
                "give a new <key:water_table> or <key:water_level>, or <key:heads>, as heads = "
                '{ sand = "-2 m" }.',
                code="water.ambiguous",
            )
        return self

    def after(self, before: Water, surface: Line, names: Sequence[str]) -> Water:
        """The groundwater that this change leaves, in layers of these names."""
        heads = list(before.heads)
        for key, new in self.heads.items():
            named = [index for index, name in enumerate(names) if key in (name, str(index + 1))]
            if not named:
                known = [name or str(index + 1) for index, name in enumerate(names)]
                raise InputError(
                    f"[[water]]: <key:heads> names no layer {key!r}. {suggestion(key, known)}",
                    code="layer.missing",
                    subject=key,
                )
            for index in named:
                heads[index] = new
        level = self.water_level if self.water_table is None else surface.lowered(self.water_table)
        return Water(self.time, level or before.level, tuple(heads))
