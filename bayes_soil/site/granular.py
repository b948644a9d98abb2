"""Sand, gravel and till that have no test: a linear soil, from a blow count or from a name.

    M = f N₆₀

is the confined modulus (Pa). f is that of Kulhawy and Mayne (1990) for sand, of AASHTO for gravel and of
Stroud and Butler (1975) for till. f and N₆₀ are lognormal; `models/constants/granular.toml` has their values.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.laws.base import Parameter
from bayes_soil.laws.priors import Z95, Prior
from bayes_soil.laws.soil_index import IndexValues
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.units import GRAVITY
from bayes_soil.site.fields import central, distribution, quantity
from bayes_soil.site.mistakes import unused
from bayes_soil.site.parameters import STRESS_HISTORY

_GRANULAR = constants("granular")
_MOST_BLOWS = 300

# In English, Dutch and German. Whole words only: "sandy" says nothing of what a soil mainly is.
_NOUNS = {
    "till": r"tills?|moraine|boulder clay|clay till|keileem|geschiebe(lehm|mergel)",
    "sand": r"sands?|zand",
    "gravel": r"gravels?|grind|kies",
    "fine": r"clays?|silts?|peats?|mud|loam|gyttja|klei|veen|leem|ton|schluff|torf",
}
_SOURCES = {"sand": "Kulhawy and Mayne", "gravel": "AASHTO", "till": "Stroud and Butler"}


def _words(layer: Mapping[str, Any]) -> str:
    names = f"{layer.get('name') or ''} {layer.get('soil') or ''}"
    return " ".join(re.findall(r"[^\W\d_]+", names.lower()))


def _kinds_named(words: str) -> list[str]:
    found = []
    for kind, nouns in _NOUNS.items():
        words, count = re.subn(rf"\b({nouns})\b", "", words)
        if count:
            found.append(kind)
    return found


def kind_of(layer: Mapping[str, Any]) -> str | None:
    """Sand, gravel or till: as stated, or as a name has it that names no finer soil. Of two, the softer."""
    if layer.get("kind") is not None:
        kind = str(layer["kind"]).strip().lower()
        return kind if kind in _SOURCES else None
    named = _kinds_named(_words(layer))
    return named[0] if named and "fine" not in named else None


def not_taken_as_sand(layer: Mapping[str, Any]) -> list[Notice]:
    """What to say of a layer that drains at once, as sand does, and has an analysis or the soil of a clay."""
    named = _kinds_named(_words(layer))
    coarse = [kind for kind in named if kind in ("sand", "gravel")]
    if layer.get("result") is not None:
        if not coarse or "fine" in named:
            return []
        text = f"it is named as {coarse[0]}, and has the soil of its analysis. See that the test is of that."
        return [Notice(text, code="soil.named-sand", effect=Effect.INFORMS, option="result")]
    if not coarse and (layer.get("kind") or "fine" in named):
        return []
    return [
        Notice(
            "it drains at once, as sand does, but it is solved as a clay, which may settle a hundred times "
            "as much. If it is sand or gravel, give that as its <key:kind>.",
            code="soil.taken-as-clay",
        )
    ]


def _blows(layer: Mapping[str, Any], kind: str) -> tuple[Prior, str]:
    """N₆₀, and where it came from."""
    if layer.get("blow_count") is not None:
        blows = distribution(layer["blow_count"], Parameter("", "N60"), "<key:blow_count>")
        if central(blows) > _MOST_BLOWS:
            raise InputError(
                f"<key:blow_count> is N60, the blows for 300 mm, and must be {_MOST_BLOWS} at most.",
                code="blow-count.out-of-range",
            )
        return blows, "its blow count"
    classes = _GRANULAR["blows_by_word"]
    words = re.findall(rf"\b({'|'.join(sorted(classes, key=len, reverse=True))})\b", _words(layer))
    ranges = [classes[word] for word in words] or [_GRANULAR["blows"][kind]]
    low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
    return Prior(low, high), f"an assumed <key:blow_count> of {low} to {high}"


def confined_modulus(kind: str, blows: Prior) -> Prior:
    """M (Pa). From Young's modulus, M = E (1 − ν)/((1 + ν)(1 − 2ν))."""
    if kind in _GRANULAR["confined_per_blow"]:
        per_blow = _GRANULAR["confined_per_blow"][kind]
    else:
        ratio = _GRANULAR["poisson"]
        per_blow = _GRANULAR["young_per_blow"][kind] * (1 - ratio) / ((1 + ratio) * (1 - 2 * ratio))
    median = per_blow * math.exp(blows.centre)
    reach = math.exp(Z95 * math.hypot(blows.spread, _GRANULAR["correlation_error"]))
    return Prior(median / reach, median * reach)


class Modulus(NamedTuple):
    """M (Pa), and the note that says where it came from."""

    prior: Prior
    note: Notice


def at_depth(shallow: Modulus, depth: float) -> Modulus | None:
    """That of sand or gravel at this depth z (m); None above z₀, down to which blow counts are correlated.

        M = f N₆₀ + g (z − z₀)

    Deeper sand is old, and is loaded by a small share of its stress. It stays on its line of recompression,
    where M grows in proportion to the stress. The form is the project's own.
    """
    below = depth - _GRANULAR["shallow_depth"]
    if below <= 0:
        return None
    least, most = _GRANULAR["modulus_per_metre"]
    prior = Prior(shallow.prior.low + least * below, shallow.prior.high + most * below)
    note = Notice(
        f"{shallow.note.template} At {depth:.0f} m its overburden raises M to between {prior.low / 1e6:.0f} "
        f"and {prior.high / 1e6:.0f} MPa.",
        code="soil.assumed",
        effect=Effect.INFORMS,
    )
    return Modulus(prior, note)


def _water_content(layer: Mapping[str, Any], kind: str) -> float | None:
    """As stated or from the void ratio. One that no such soil could hold is refused."""
    if "water_content" in layer:
        key, water = "water_content", quantity(layer["water_content"], "", "<key:water_content>")
    elif "void_ratio" in layer:
        voids = quantity(layer["void_ratio"], "", "<key:void_ratio>")
        key, water = "void_ratio", voids / constants("soil")["specific_gravity"]
    else:
        return None
    if water > _GRANULAR["wettest"]:
        raise InputError(
            f"no {kind} has a <key:{key}> of {layer[key]}. "
            'Check it, or give <key:kind> = "clay" or "peat" if it is one.',
            code="water-content.out-of-range",
        )
    return water if water > 0 else None


def check_weight(kind: str, unit_weight: float) -> None:
    """Refuse a weight (N/m³) that only a softer soil could have, as where a name has misled."""
    if unit_weight < _GRANULAR["lightest"]:
        raise InputError(
            f"no {kind} weighs as little as {unit_weight / 1e3:.3g} kN/m³. Give its saturated weight, "
            'or <key:kind> = "clay" or "peat" if it is one.',
            code="unit-weight.out-of-range",
            option="unit_weight",
        )


def with_law(stated: Mapping[str, Any], kind: str) -> tuple[dict[str, Any], list[Notice]]:
    """A layer's keys with the law, weight and drainage of its kind filled in, and what to say of that."""
    layer = {key: value for key, value in stated.items() if value is not None}
    blows, origin = _blows(layer, kind)
    modulus, water = confined_modulus(kind, blows), _water_content(layer, kind)
    notes = [
        Notice(
            f"there is no test, so it is taken as {kind} with M of {modulus.low / 1e6:.3g} to "
            f"{modulus.high / 1e6:.3g} MPa, from {origin} after {_SOURCES[kind]}. Its creep is left out.",
            code="soil.assumed",
            effect=Effect.INFORMS,
        )
    ]
    given = layer.get("parameters", {})
    if not isinstance(given, Mapping) or given.keys() - STRESS_HISTORY.keys():
        raise InputError(
            f"<key:parameters> need a <key:law>. Name one, or remove them to have those of {kind}.",
            code="law.missing",
        )
    if given:
        keys = " and ".join(f"<key:{key}>" for key in given)
        notes.append(unused(f"{keys} is not used, as {kind} is given no yield stress."))
    if not layer.keys() & {"unit_weight", "density"}:
        weight = (
            GRAVITY * IndexValues(water, None).saturated_density if water else _GRANULAR["unit_weight"][kind]
        )
        layer["unit_weight"] = f"{weight} N/m^3"
        notes.append(
            Notice(
                f"its unit weight is taken as {weight / 1e3:.3g} kN/m³.",
                code="unit-weight.assumed",
                effect=Effect.INFORMS,
                option="unit_weight",
            )
        )
    elif water and kind != "till":
        notes.append(unused(f"its water content or void ratio is not used, as it says little of {kind}."))
    if not layer.keys() & {"cv", "k"}:
        if kind != "till":
            layer.setdefault("drainage", "instant")
        elif str(layer.get("drainage")).strip().lower() != "instant":
            layer["cv"] = IndexValues(water or _GRANULAR["till_water_content"], None).prior("cv")
            notes.append(
                Notice(
                    "its <key:cv> is that of other stiff clay, and is known only to a factor of ten.",
                    code="cv.assumed",
                    effect=Effect.INFORMS,
                )
            )
    layer.setdefault("scatter", _GRANULAR["scatter"])
    return layer | {"kind": kind, "law": "consolidation", "parameters": {"M": modulus, "C_alpha": 0}}, notes
