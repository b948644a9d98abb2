"""A project's soils, as the keys of a layer."""

import math
from dataclasses import dataclass
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.site.d_settlement.blocks import Block, measured

_NORMAL, _LOGNORMAL = 2, 3
_BY_CV, _FALLING_K = 0, 2
_RIGID = 1e-9
"""Stands for a slope of zero, with which no stress could be found from the strain."""
_HISTORY = {0: ("OCR", "OCR", ""), 1: ("sigma_p", "Pc", "kPa"), 2: ("POP", "POP", "kPa")}
_SLOPES = {
    "abc": {"a": "PriCompIndex", "b": "SecCompIndex", "c": "SecCompRate"},
    "ratios": {"RR": "RRatio", "CR": "CRatio", "C_alpha": "Ca"},
    "indices": {"Cr": "CrIndex", "Cc": "CcIndex", "C_alpha": "Ca"},
}
_CORRELATIONS = {
    ("a", "b"): "PriCompIndexSecCompIndex",
    ("c", "b"): "SecCompRateSecCompIndex",
    ("RR", "CR"): "RRatioCRatio",
    ("Cr", "Cc"): "CrIndexCcIndex",
    ("C_alpha", "CR"): "CaCcIndexOrCRatio",
    ("C_alpha", "Cc"): "CaCcIndexOrCRatio",
}


@dataclass(frozen=True)
class ProjectMethod:
    """The project's choices that bear on a soil. Its times are in units of which `per_day` make a day."""

    abc: bool
    terzaghi: bool
    probabilistic: bool
    per_day: float
    drains: bool


def soil_keys(block: Block, method: ProjectMethod) -> dict[str, Any]:
    """A layer's weights, law and drainage."""

    def stated(key: str, unit: str = "", least: float = 0.0) -> Any:
        mean, spread = max(block.keyed(f"Soil{key}"), least), block.keyed(f"SoilStd{key}", 0)
        kind = block.keyed("SoilDistdPc" if key == "Pc" else f"SoilDist{key}", 0)
        centre, deviation = (measured(value, unit) if unit else value for value in (mean, spread))
        drawn = method.probabilistic and kind in (_NORMAL, _LOGNORMAL) and spread > 0 and mean > least
        return {"mean": centre, "sd": deviation} if drawn else centre

    form = "abc" if method.abc else "ratios" if block.keyed("SoilCompRatio") else "indices"
    (swelling, elastic), (virgin, plastic), (creep, rate) = _SLOPES[form].items()
    parameters = {
        swelling: stated(elastic, least=_RIGID),
        virgin: stated(plastic, least=_RIGID),
        creep: stated(rate),
    }
    if form == "indices":
        parameters["e0"] = max(block.keyed("SoilInitialVoidRatio"), _RIGID)
    if block.keyed("SoilUseEquivalentAge", 0) and block.keyed(f"Soil{plastic}") > block.keyed(
        f"Soil{elastic}"
    ):
        slope = (block.keyed(f"Soil{plastic}") - block.keyed(f"Soil{elastic}")) / (
            1 + parameters.get("e0", 0)
        )
        age = max(block.keyed("SoilEquivalentAge") / method.per_day, 1.0)
        parameters["OCR"] = round(math.exp(min(math.log(age) * block.keyed(f"Soil{rate}") / slope, 20)), 6)
    elif history := _HISTORY.get(int(block.keyed("SoilPreconIsotacheType"))):
        parameters[history[0]] = stated(*history[1:], least=float(history[0] == "OCR"))
    else:
        raise InputError(
            f"the soil {block.rows[0][1]!r} has no OCR, POP or preconsolidation stress. Give it one.",
            code="yield-stress.missing",
            subject=block.rows[0][1],
        )

    keys = {"unit_weight": stated("GamWet", "kN/m^3")}
    if block.keyed("SoilGamDry") != block.keyed("SoilGamWet"):
        keys["unsaturated_unit_weight"] = stated("GamDry", "kN/m^3", _RIGID)
    keys |= {"law": "isotache-abc" if method.abc else "isotache", "parameters": parameters}
    if "sigma_p" in parameters:
        keys["sigma_p_at"] = "middle"
    correlations: list[list[Any]] = [
        [*pair, value]
        for pair, key in _CORRELATIONS.items()
        if all(isinstance(parameters.get(name), dict) for name in pair)
        and (value := block.keyed(f"SoilCor{key}", 0))
    ]
    if len(correlations) == 2:
        # The project ties each to the virgin slope alone, and through that they are tied to each other.
        (one, _, first), (other, _, second) = correlations
        correlations.append([one, other, round(first * second, 12)])
    if correlations:
        keys["correlations"] = correlations
    if block.keyed("SoilDrained"):
        return keys | {"drainage": "instant"}
    storage = _BY_CV if method.terzaghi else block.keyed("SoilStorageType")
    keys |= {"cv": stated("Cv", "m^2/s")} if storage == _BY_CV else {"k": stated("PermeabilityVer", "m/d")}
    if storage == _FALLING_K:
        keys["permeability_strain"] = block.keyed("SoilPermeabilityStrainModulus")
    if method.drains:
        keys["anisotropy"] = stated("PermeabilityHorFactor", least=_RIGID)
    return keys
