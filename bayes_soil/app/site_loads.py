"""The boxes of a load, by its shape and by the way that its size is given."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from bayes_soil.app.fields import Field, choice
from bayes_soil.app.site_boxes import (
    NAME,
    WEIGHT,
    WET_WEIGHT,
    Switch,
    Tables,
    level,
    needed,
    one_of,
    pairs,
    rare,
    yes_or_no,
)

_SHAPES = {
    "uniform": "Very wide",
    "embankment": "Embankment",
    "strip": "Strip",
    "rectangle": "Rectangle",
    "circle": "Circle",
}
_SIZES = {
    "embankment": ("crest_width", "base_width", "side_slope", "crest_offset"),
    "strip": ("width",),
    "rectangle": ("width", "length", "rigidity"),
    "circle": ("diameter", "radius", "rigidity"),
}

# Each way to give a load's size, by the key that marks it: its title, and the keys that it begins with.
_PLAIN: dict[str, tuple[str, Tables]] = {
    "fill": ("Fill in stages", {"unit_weight": "", "fill": [["0 d", "0 m"]]}),
    "thickness": ("One lift of fill", {"unit_weight": "", "thickness": ""}),
    "history": ("Load in stages", {"history": [["0 d", "0 kPa"]]}),
    "stress": ("One load", {"stress": ""}),
    "pulse": ("A blow", {"pulse": "triangle"}),
}
_DRAWN: dict[str, tuple[str, Tables]] = {
    "outline": ("Levels of its top", {"unit_weight": "", "outline": []}),
    "section": ("Thicknesses", {"unit_weight": "", "section": []}),
}
_WEIGHTS = ("unit_weight", "saturated_unit_weight")
_DATES = ("placed", "removed", "initial")
_AMOUNTS = {
    "outline": (pairs("outline", "Top of the fill", ("x (m)", "m"), ("Level (m)", "m")),),
    "section": (pairs("section", "Section of the fill", ("x (m)", "m"), ("Thickness (m)", "m")),),
    "fill": (pairs("fill", "Fill schedule", ("Day", "d"), ("Thickness (m)", "m")),),
    "history": (pairs("history", "Load schedule", ("Day", "d"), ("Pressure (kPa)", "kPa")),),
    "stress": (needed("stress", "Pressure", "kPa"),),
    "thickness": (needed("thickness", "Thickness", "m"),),
    "crest_level": (needed("crest_level", "Level of the crest", "m"),),
    "pulse": (
        choice("pulse", "Form of the blow", {"triangle": "Triangle", "half-sine": "Half a sine"}),
        needed("peak", "Peak", "kPa"),
        needed("duration", "Duration", "s"),
    ),
}
_IN_STAGES = ("fill", "history", "pulse")


def _shape_of(load: Tables) -> str:
    unstated = "embankment" if load.keys() & {"crest_level", "side_slope"} else "uniform"
    return str(load.get("shape", unstated)).strip().lower()


def _fresh_shape(shape: str, last: Tables) -> Tables:
    return {"shape": shape} | {key: last[key] for key in _SIZES.get(shape, ()) if key in last}


def _amount_of(load: Tables) -> str:
    unstated = "fill" if "unit_weight" in load else "history"
    return next((key for key in _AMOUNTS if key in load), unstated)


def _fresh_amount(amount: str, last: Tables) -> Tables:
    keys = deepcopy((_PLAIN | _DRAWN)[amount][1])
    shared = (*(_WEIGHTS if "unit_weight" in keys else ()), *(() if amount in _IN_STAGES else _DATES))
    return keys | {key: last[key] for key in shared if key in last}


LOAD_SWITCHES = {
    "shape": Switch(("shape", *(key for keys in _SIZES.values() for key in keys)), _shape_of, _fresh_shape),
    "amount": Switch(
        (*_AMOUNTS, "peak", "duration", "cut", "buried_at", *_WEIGHTS, *_DATES), _amount_of, _fresh_amount
    ),
}


def load_boxes(load: Tables) -> Iterator[Field]:
    amount = _amount_of(load)
    yield NAME
    if amount not in _DRAWN:
        if amount != "crest_level":
            yield choice("shape", "Shape", _SHAPES)
        yield from _size_boxes(load)
    if amount != "crest_level":
        ways = _DRAWN if amount in _DRAWN else _PLAIN
        yield choice("amount", "Given as", {key: title for key, (title, _) in ways.items()})
    if "unit_weight" in load:
        yield from (replace(WEIGHT, required=True), WET_WEIGHT)
    if amount not in _IN_STAGES:
        yield Field("placed", "Placed at", "d", example="0")
        yield Field("removed", "Removed at", "d")
        yield from rare(yes_or_no("initial", "An old load", False, "It belongs to the stress at the start"))
    # A site with no load history serves a plate, whose own file gives the fill.
    yield from _AMOUNTS[amount] if amount in load else (replace(e, required=False) for e in _AMOUNTS[amount])
    if amount == "outline":
        yield yes_or_no("cut", "Dug out to these levels", False)
    if amount == "section":
        yield level("buried_at", "Buried, down to level", load, "not buried")
    yield from _rarer_boxes(load, centred=amount in _DRAWN or _shape_of(load) == "uniform")


def _size_boxes(load: Tables) -> Iterator[Field]:
    shape = _shape_of(load)
    if shape == "embankment":
        yield needed("crest_width", "Crest width", "m")
        slope = Field("side_slope", "Side slope", hint="The run for a unit rise")
        yield from one_of(load, needed("base_width", "Base width", "m"), slope)
        yield from rare(Field("crest_offset", "Crest is off centre by", "m", example="0"))
    if shape in ("strip", "rectangle"):
        yield needed("width", "Width", "m")
    if shape == "rectangle":
        yield needed("length", "Length", "m")
    if shape == "circle":
        yield from one_of(load, needed("diameter", "Diameter", "m"), Field("radius", "Radius", "m"))
    if shape in ("rectangle", "circle"):
        yield from rare(Field("rigidity", "Rigidity", hint="From 0 (flexible) to 1", example="0"))
    if shape != "uniform":
        yield Field("x", "Centre at x", "m", example="0")


def _rarer_boxes(load: Tables, centred: bool) -> list[Field]:
    shift = [Field("x", "Moved along x by", "m", example="0")] if centred else []
    unit = "s" if "pulse" in load else "d"
    period = [Field("period", "Repeated every", unit)] if load.keys() & {"count", "period"} else []
    return rare(
        *shift,
        Field("y", "Centre at y", "m", example="0"),
        Field("level", "Acts at level", "m", "Such as a footing's base", example="the ground"),
        Field("count", "Times applied", kind="count", example="1"),
        *period,
    )
