"""The boxes of a layer, by where its soil comes from."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from bayes_soil import laws
from bayes_soil.app.fields import Field, choice, shown
from bayes_soil.app.site_boxes import NAME, WEIGHT, Switch, Tables, head, level, needed, one_of, rare
from bayes_soil.laws.base import Parameter
from bayes_soil.site import granular
from bayes_soil.site.parameters import INDICES, known_parameters

_DRAINAGE = {"": "Consolidates", "instant": "At once (sand)", "both": "Top and bottom"}
_DRAINAGE |= {"top": "Top only", "bottom": "Bottom only"}
_GRANULAR = {"sand": "Sand, untested", "gravel": "Gravel, untested", "till": "Till, untested"}
_KINDS = {"": "As its name says"} | {kind: kind.title() for kind in ("clay", "peat", *_GRANULAR)}
_TESTS = {"": "Not stated", "oedometer": "Oedometer", "uniaxial": "Uniaxial or triaxial", "shear": "Shear"}

# Each way to give values: its title, its law, and the parameters asked for.
_VALUES = {
    "isotache": ("Values: RR, CR, Cα", "isotache", ("RR", "CR", "C_alpha")),
    "indices": ("Values: Cr, Cc, Cα, e₀", "isotache", ("Cr", "Cc", "C_alpha_e", "e0")),
    "isotache-abc": ("Values: a, b, c", "isotache-abc", ("a", "b", "c")),
    "consolidation": ("Values: modulus M, cv, Cα", "consolidation", ("M", "cv", "C_alpha")),
    "standard-solid": ("Values: E, H, n", "standard-solid", ("E", "H", "n")),
}
_LABELS = {
    "C_alpha": "Cα (strain)",
    "C_alpha_e": "Cα (void ratio)",
    "e0": "e₀",
    "sigma_0": "σ′₀",
    "t_ref": "Reference time",
    "rounding": "Rounding of the yield",
    "cv_exponent": "Power of stress in cv",
    "returning": "Creep after unloading, factor",
}
_UNITS = {"Pa": "kPa", "m^2/s": "m^2/yr"}
_HISTORY = {
    "OCR": Field("parameters.OCR", "OCR"),
    "POP": Field("parameters.POP", "POP", "kPa", "In place of the OCR"),
}


def source_of(layer: Tables) -> str:
    """The path of an analysis, a key of `_VALUES` or another law, a kind of granular soil, or "water"."""
    if "result" in layer:
        return str(layer["result"])
    if "law" not in layer:
        return granular.kind_of(layer) or "water"
    law = str(layer["law"]).strip().lower()
    return "indices" if law == "isotache" and "e0" in layer.get("parameters", {}) else law


def _fresh_source(source: str, last: Tables) -> Tables:
    """The stress history goes on to any soil that has one."""
    history = {key: value for key, value in last.get("parameters", {}).items() if key in _HISTORY}
    if source in _GRANULAR:
        return {}
    if source in _VALUES:
        _, law, names = _VALUES[source]
        known = known_parameters(laws.law(law))
        kept = {key: value for key, value in history.items() if key in known}
        return {"law": law, "parameters": dict.fromkeys(names, "") | kept}
    return {"parameters": history} | ({} if source == "water" else {"result": source})


def overrule_name(layer: Tables, source: str) -> None:
    """A name such as "sand" gives a layer its soil, unless the user has chosen otherwise."""
    if source in _GRANULAR:
        layer["kind"] = source
    elif source == "water" and source_of(layer) != "water":
        layer["kind"] = "clay"


_DESCRIBING = ("water_content", "void_ratio", "kind", "blow_count", "soil")
_SOIL_KEYS = ("result", "law", "parameters", "correlations", "sigma_p_at", "test", "poisson", *_DESCRIBING)
LAYER_SWITCHES = {"source": Switch(_SOIL_KEYS, source_of, _fresh_source)}


def layer_boxes(layer: Tables, analyses: Mapping[str, str], earlier: Iterable[str] = ()) -> Iterator[Field]:
    """`analyses` are titles by a layer's `result`, and `earlier` the sources that this layer has had."""
    source = source_of(layer)
    has_law = "law" in layer and "result" not in layer
    known = known_parameters(laws.law(source.replace("indices", "isotache"))) if has_law else {}
    thickness = replace(needed("thickness", "Thickness", "m"), tier="row")
    yield replace(NAME, tier="row")
    yield from one_of(layer, thickness, level("bottom", "Bottom level", layer))
    yield from one_of(layer, replace(WEIGHT, tier="row"), Field("density", "Density", "kg/m^3"))
    sources = choice("source", "Soil from", _sources(layer, analyses, earlier))
    yield replace(sources, required=True, tier="row")
    drainage = _DRAINAGE | ({"": "As its soil"} if source in _GRANULAR else {})
    yield replace(choice("drainage", "Drainage", drainage), tier="row")
    yield from _description_boxes(layer, source)
    yield from _parameter_boxes(layer, known)
    yielding = "OCR" in known if has_law else source not in _GRANULAR
    yield from (box for key, box in _HISTORY.items() if yielding or key in layer.get("parameters", {}))
    if "sigma_p" in known:
        yield Field("parameters.sigma_p", "σ′p", "kPa", "In place of either")
    yield from _flow_boxes(layer, known)
    yield Field("unsaturated_unit_weight", "Weight above water", "kN/m^3", example="the same")
    yield head("head", "Head", "not given", "Its water rises to this level. Or two: top / bottom")
    yield from rare(*_rarer_boxes(layer, known))


def _sources(layer: Tables, analyses: Mapping[str, str], earlier: Iterable[str]) -> dict[str, str]:
    source = source_of(layer)
    sources = {**analyses, "water": "Its water content", **_GRANULAR}
    sources |= {key: title for key, (title, _, _) in _VALUES.items()}
    for name, law in laws.all_laws().items():
        if name in (source, *earlier):
            sources.setdefault(name, f"Values: {law.title}")
    return sources if source in sources else {source: "Choose an analysis…"} | sources


def _description_boxes(layer: Tables, source: str) -> Iterator[Field]:
    """What describes a soil that has no test. Beside a test or a law, only what a dropped file has."""
    untested = source == "water" or source in _GRANULAR
    if source in _GRANULAR or "blow_count" in layer:
        yield Field("blow_count", "Blow count N₆₀", example="assumed")
    if untested or "water_content" in layer:
        needs = source == "water" and not layer.keys() & {"unit_weight", "density", "void_ratio"}
        yield Field("water_content", "Water content", "%", required=needs)
    if untested or "void_ratio" in layer:
        yield from rare(Field("void_ratio", "Void ratio"))
    if source not in _GRANULAR and (untested or "kind" in layer):
        yield from rare(choice("kind", "Kind of soil", _KINDS))


def _parameter_boxes(layer: Tables, known: Mapping[str, Parameter]) -> Iterator[Field]:
    given = layer.get("parameters", {})
    for name in dict.fromkeys([*given, *known]):
        if name not in known or name in (*_HISTORY, "sigma_p"):
            continue
        parameter = known[name]
        label = _LABELS.get(name, name.replace("_", " "))
        box = Field(f"parameters.{name}", label, _UNITS.get(parameter.unit, parameter.unit))
        if name == "cv":
            if name in given:
                needs = not _drainage_is_given(layer)
                yield replace(box, label="cv of the law" if "cv" in layer else "cv", required=needs)
        elif parameter.default is not None or name == "sigma_0":  # which the ground's weight gives
            if parameter.default is not None and math.isfinite(parameter.default):
                box = replace(box, example=shown(f"{parameter.default} {parameter.unit}", box.unit))
            yield from rare(box if name in _LABELS else replace(box, hint=parameter.meaning))
        elif name in given:
            yield replace(box, required=True)


def _drainage_is_given(layer: Tables) -> bool:
    return bool(layer.get("cv") or layer.get("k")) or layer.get("drainage") == "instant"


def _flow_boxes(layer: Tables, known: Mapping[str, Parameter]) -> Iterator[Field]:
    permeability = Field("k", "Permeability", "m/s")
    if "cv" in layer.get("parameters", {}) and not layer.keys() & {"cv", "k"}:
        yield from rare(permeability)
    else:
        # Left empty, it would mean that the layer drains at once, which the user must say outright.
        needs = "cv" in known and "cv" not in layer.get("parameters", {})
        needs = needs and layer.get("drainage") != "instant"
        cv = Field("cv", "cv", "m^2/yr", example="" if known else "from the soil", required=needs)
        yield from one_of(layer, cv, permeability)
    yield from one_of(layer, Field("anisotropy", "ch / cv", example="1"), Field("ch", "ch", "m^2/yr"))
    yield from rare(Field("permeability_strain", "Strain for a tenth of k", hint="Ck / (1 + e₀)"))


def _rarer_boxes(layer: Tables, known: Mapping[str, Parameter]) -> Iterator[Field]:
    if "result" in layer:
        titles = {name: law.title for name, law in laws.all_laws().items()}
        yield choice("law", "Only this law of the test", {"": "All, by their weights", **titles})
    if "sigma_p" in known or layer.keys() & {"result", "sigma_p_at"}:
        yield choice("sigma_p_at", "Yield stress holds", {"": "All through", "middle": "At the middle"})
    if layer.keys() & {"result", "law", "test", "poisson"}:
        yield choice("test", "Moduli come from", _TESTS)
        yield Field("poisson", "Poisson's ratio")
    yield Field("scatter", "Scatter", hint="From place to place, in ln strain")
    yield Field("field_scatter", "Field against laboratory", hint="Standard deviation of ln strain")
    yield Field("bottom_sd", "Spread of its bottom", "m", "Standard deviation", example="0")
    example = "Such as RR CR 0.7; C_alpha CR 0.2" if "CR" in known else "Such as a b 0.7"
    yield Field("correlations", "Correlations", hint=example, kind="correlations")
    yield Field("soil", "One soil with", hint="Layers with the same word vary together", kind="text")
    yield Field("initial_stress", "Initial effective stress", "kPa", "Top to bottom: 24 to 36")
    yield Field("undrained_strength", "Undrained strength", "kPa", "For the check on bearing")
    if "static_stress" in layer:
        yield Field("static_stress", "Stress for waves", "kPa")


def stand_ins(key: str) -> list[str]:
    """The keys of the boxes that may give what a refusal calls `key`."""
    name = key.removeprefix("parameters.")
    indices = [f"parameters.{index}" for index, ratio in INDICES.items() if ratio == name]
    return [key, f"parameters.{name}", *indices, *(["source"] if key in _SOIL_KEYS else [])]
