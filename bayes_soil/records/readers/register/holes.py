"""The boreholes of a file of the Dutch subsurface register, with their layers and tests."""

import re
from xml.etree.ElementTree import Element

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.investigation import POSSIBLE, Measured, Measurement, Stratum, WaterStrike
from bayes_soil.records.readers.logged import (
    DEEPEST,
    GEOGRAPHIC,
    NATIONAL,
    LoggedHole,
    left_out,
    without_overlaps,
)
from bayes_soil.records.readers.register.fields import code, measure, parse
from bayes_soil.records.readers.register.oedometer import specimens_under
from bayes_soil.records.readers.register.sample import soil_name
from bayes_soil.records.readers.sheets.source import Source

# Each quantity's field, the schema's unit and the SI unit.
_FIELDS: dict[Measured, tuple[str, str, str]] = {
    "water_content": ("waterContentDetermination//waterContent", "%", ""),
    "density": ("volumetricMassDensityDetermination/volumetricMassDensity", "g/cm3", "kg/m^3"),
    "liquid_limit": ("liquidLimit", "%", ""),
    "plastic_limit": ("plasticLimit", "%", ""),
    "organic_content": ("organicMatterContent", "%", ""),
    "strength": ("maximumUndrainedShearStrength", "kPa", "Pa"),
}
_QUALITIES = {
    "zeerSlap": "very soft",
    "slap": "soft",
    "matigSlap": "soft to firm",
    "matigStevig": "firm",
    "stevig": "firm",
    "stijf": "stiff",
    "zeerStijf": "very stiff",
    "hard": "hard",
    "zeerHard": "hard",
    "zwakOrganisch": "slightly organic",
    "sterkOrganisch": "very organic",
}


def register_holes(source: Source, notes: list[Notice]) -> list[LoggedHole]:
    """Each borehole in the file."""
    parts = ("boring", "boreholeSampleDescription", "boreholeSampleAnalysis")
    boreholes = [each for each in parse(source).iter() if any(child.tag in parts for child in each)]
    if not boreholes:
        raise InputError(
            f"{source.name} is XML, but holds no geotechnical borehole (BHR-GT) of the Dutch subsurface "
            "register. Leave it out; cone tests are not read.",
            code="file.unsupported",
        )
    faults: list[InputError] = []
    holes = []
    for borehole in boreholes:
        name = code(borehole, "broId") or code(borehole, "objectIdAccountableParty") or source.path.stem
        hole = LoggedHole(name=name, file=source.name, places=_places(borehole), grid="RD")
        hole.level = _length(borehole, "deliveredVerticalPosition/offset", name, faults)
        hole.depth = _length(borehole, "finalDepthBoring", name, faults)
        hole.strata = _strata(borehole, name, faults)
        for interval in borehole.iter("investigatedInterval"):
            hole.measurements += _measurements(interval, name, faults)
        if (water := _length(borehole, "groundwaterLevel", name, faults)) is not None:
            hole.strikes.append(WaterStrike(water, water))
        for specimen in specimens_under(borehole, source, notes):
            hole.add_specimen(specimen, notes)
        holes.append(hole)
    notes += left_out(faults)
    return holes


def _length(parent: Element, path: str, hole: str, faults: list[InputError]) -> float | None:
    try:
        length = measure(parent, path, "m", "m", hole)
    except InputError as error:
        faults.append(error)
        return None
    return length if length is not None and abs(length) <= DEEPEST else None


def _places(borehole: Element) -> dict[str, tuple[float, float]]:
    """On land a place is delivered on the national grid, RD. At sea it is a latitude and a longitude."""
    places = {}
    for tag in ("standardizedLocation", "deliveredLocation"):
        pair = re.fullmatch(r"(-?\d{1,8}(?:\.\d*)?)\s+(-?\d{1,8}(?:\.\d*)?)", code(borehole, f"{tag}//pos"))
        if not pair:
            continue
        first, second = float(pair[1]), float(pair[2])
        if max(abs(first), abs(second)) <= 90:
            places[GEOGRAPHIC] = (second, first)
        else:
            places[NATIONAL] = (first, second)
    return places


def _strata(borehole: Element, hole: str, faults: list[InputError]) -> list[Stratum]:
    """The laboratory's log where it reaches, as it is finer than the driller's."""
    logs = borehole.iter("descriptiveBoreholeLog")
    strata = []
    for log in sorted(logs, key=lambda log: code(log, "descriptionLocation") != "lab"):
        for layer in log.iter("layer"):
            top = _length(layer, "upperBoundary", hole, faults)
            bottom = _length(layer, "lowerBoundary", hole, faults)
            if top is not None and bottom is not None and 0 <= top < bottom:
                strata.append(Stratum(top, bottom, _description(layer)))
    return without_overlaps(strata, hole)


def _description(layer: Element) -> str:
    """In English, in the order of a British log, such as "firm slightly organic clay"."""
    tags = ("fineSoilConsistency", "organicSoilConsistency", "organicMatterContentClass")
    words = [_QUALITIES.get(code(layer, tag), "") for tag in tags]
    words.append(soil_name(layer) or code(layer, "specialMaterial"))
    if layer.find("rock") is not None:
        words.append(f"rock ({code(layer, 'rockType')})")
    if code(layer, "anthropogenic") == "ja":
        words.insert(0, "Made ground:")
    return " ".join(filter(None, words))


def _measurements(interval: Element, hole: str, faults: list[InputError]) -> list[Measurement]:
    top = _length(interval, "beginDepth", hole, faults)
    bottom = _length(interval, "endDepth", hole, faults)
    if top is None or bottom is None:
        return []
    depth = round((top + bottom) / 2, 6)
    where = f"{hole} at {depth:g} m"
    found = []
    for quantity, (path, unit, si_unit) in _FIELDS.items():
        try:
            value = measure(interval, path, unit, si_unit, where)
        except InputError as error:
            faults.append(error)
            continue
        least, most = POSSIBLE[quantity]
        if value is not None and least <= value <= most:
            method = "hand vane or penetrometer" if quantity == "strength" else ""
            found.append(Measurement(quantity, depth, value, method))
        elif value is not None:
            faults.append(
                InputError(
                    f"{where}: no soil has that {quantity.replace('_', ' ')}. Check it and its unit.",
                    code="cell.out-of-range",
                    subject=quantity,
                )
            )
    return found
