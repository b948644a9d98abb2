"""The boxes of a site's own keys, and of its water, drains and other small tables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_soil.app.fields import Field, choice

type Tables = dict[str, Any]


@dataclass(frozen=True)
class Switch:
    """A choice that decides which boxes a table has. Its `keys` are set aside when another is chosen.

    Attributes
    ----------
    chosen : the choice that a table's keys stand for
    fresh : the keys to begin a choice with, from that choice and the keys of the last one
    """

    keys: tuple[str, ...]
    chosen: Callable[[Tables], str]
    fresh: Callable[[str, Tables], Tables]


def needed(key: str, label: str, unit: str = "", hint: str = "") -> Field:
    return Field(key, label, unit, hint, required=True)


def pairs(key: str, label: str, *columns: tuple[str, str]) -> Field:
    return Field(key, label, kind="pairs", required=True, columns=columns)


def rare(*boxes: Field) -> list[Field]:
    return [replace(box, tier="rare", required=False) for box in boxes]


def yes_or_no(key: str, label: str, usual: bool, hint: str = "") -> Field:
    choices = {"true": "Yes", "false": "No"} if usual else {"false": "No", "true": "Yes"}
    return choice(key, label, choices, hint)


def level(key: str, label: str, table: Tables, example: str = "") -> Field:
    """One box for a level line, and a table for one that has corners."""
    if table.get(key) and isinstance(table[key], list):
        return replace(pairs(key, label, ("x (m)", "m"), ("Level (m)", "m")), unit="m", required=False)
    return Field(key, label, "m", kind="line", example=example)


def one_of(table: Tables, usual: Field, other: Field) -> list[Field]:
    """Two ways to give one thing. The way in use is needed if the usual one is, and the other is rare."""
    used, spare = (other, usual) if other.key in table else (usual, other)
    required = usual.required and not table.get(spare.key)
    return [replace(used, required=required, tier=usual.tier), *rare(spare)]


NAME = Field("name", "Name", kind="text")
WEIGHT = Field("unit_weight", "Unit weight", "kN/m^3")
WET_WEIGHT = Field(
    "saturated_unit_weight", "Saturated weight", "kN/m^3", "Holds under water", example="the same"
)
_PLACES = (("x (m)", "m"), ("y (m)", "m"))
_OVER_A_PERIOD = "Or a period: 0 to 14"


def head(key: str, label: str, example: str, hint: str = "") -> Field:
    return Field(key, label, "m", hint, "head", example=example)


def site_boxes(site: Tables) -> Iterator[Field]:
    surface = level("surface", "Ground level", site, "0")
    yield from [surface] if "surface" in site else rare(surface)
    stated = bool(site.keys() & {"water_table", "water_level"})
    depth = Field("water_table", "Water table depth", "m", required=stated)
    yield from one_of(site, depth, level("water_level", "Water level", site))
    yield choice("drained_base", "Under the last layer", {"true": "Drained (sand)", "false": "Sealed"})
    yield from rare(
        choice("drained_top", "Above the first layer", {"true": "Drained", "false": "Sealed"}),
        Field("water_unit_weight", "Weight of the water", "kN/m^3", example="9.807"),
        yes_or_no("submerging", "Sunken fill is lighter", True, "Once it is under water"),
        yes_or_no("perched_water", "Perched water", True, "Heads give pressure above the table"),
        choice("spreading", "Spreading of stress", {"boussinesq": "Boussinesq", "buisman": "Buisman"}),
        yes_or_no("spreading_in_fill", "Fill acts on earlier fill", False, "Else on the old ground"),
        choice("region", "Untested soil is like", {"": "Any soil", "netherlands": "Dutch soil"}),
        Field("correlation_length", "Soil is alike in plan over", "m", example="50"),
        Field("vertical_correlation_length", "Soil is alike in depth over", "m"),
        Field("start", "Date of day 0", hint="As 2030-01-31", kind="text"),
        Field("times", "Usual times to report", "d", "Several: 100; 10000", "list"),
        Field("name", "Title in reports", kind="text"),
        pairs("verticals", "Verticals to report", *_PLACES),
    )


def water_change_boxes(change: Tables, layers: list[Tables]) -> Iterator[Field]:
    yield NAME
    yield needed("time", "When", "d", _OVER_A_PERIOD)
    depth = Field("water_table", "New water depth", "m", example="unchanged")
    yield from one_of(change, depth, level("water_level", "New level of the water", change))
    for number, layer in enumerate(layers, 1):
        name = f", {layer['name']}" if layer.get("name") else ""
        yield head(f"heads.{number}", f"Head in layer {number}{name}", "unchanged")


def drain_boxes(drains: Tables) -> list[Field]:
    depth = Field("depth", "Depth", "m", example="all layers")
    return [
        needed("spacing", "Spacing", "m"),
        choice("pattern", "Pattern", {"triangle": "Triangular", "square": "Square"}),
        needed("diameter", "Equivalent diameter", "mm"),
        *one_of(drains, depth, Field("bottom", "Level of the tips", "m")),
        Field("start", "Working from", "d", example="0"),
        Field("extent", "From x to x", "m", example="everywhere"),
        Field("smear_ratio", "Smear zone / drain", example="1"),
        Field("permeability_ratio", "kh / k of the smear", example="1"),
        Field("water_level", "Water stands at level", "m", example="the water table"),
    ]


FIXED_BOXES: Mapping[str, tuple[Field, ...]] = {
    "vacuum": (
        needed("pressure", "Suction", "kPa"),
        needed("start", "From", "d"),
        Field("end", "Until", "d", example="for good"),
        Field("water_level", "Pumped to level", "m", example="not pumped"),
    ),
    "superelevation": (
        needed("placed", "Placed at", "d", _OVER_A_PERIOD),
        needed("until", "Makes up what sinks by", "d"),
        replace(WEIGHT, required=True),
        WET_WEIGHT,
    ),
    "bedrock": (
        needed("density", "Density", "kg/m^3"),
        needed("speed", "Speed of shear waves", "m/s"),
        Field("damping", "Damping ratio", example="0"),
    ),
    "monitoring": (
        Field("times", "Surveys on", "d", "Several: 20; 200", "list"),
        Field("survey_error", "Error of a survey", "mm"),
        replace(pairs("plates", "Places of the plates", *_PLACES), required=False),
    ),
    "job": (
        Field("title", "Job", kind="text"),
        Field("number", "Its number", kind="text"),
        Field("author", "Author", kind="text"),
        Field("checker", "Checker", kind="text"),
        Field("date", "Date", hint="As 2030-01-31", kind="text"),
    ),
}
"""The tables whose boxes do not depend on what they hold."""
