"""Values that no ground can have, and that come from a slip of the unit or of the decimal point."""

import math
from collections.abc import Mapping

from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.records.units import GRAVITY

_MOST = constants("possible")


def check_size(number: float, unit: str, what: str) -> None:
    """Any length, time or stress of a site, in its SI `unit`. `what` names it, with its key marked."""
    if abs(number) > _MOST["largest"].get(unit, math.inf):
        raise InputError(
            f"{what} is far too large for any site. Check it and its unit.", code="size.out-of-range"
        )


def check_ground_weight(key: str, weight: float | None) -> None:
    """The unit weight (N/m³) of a layer or of its water."""
    _check_weight(key, weight, _MOST["heaviest_ground"])


def check_fill_weight(key: str, weight: float | None) -> None:
    """The unit weight (N/m³) of a load."""
    _check_weight(key, weight, _MOST["heaviest_fill"])


def _check_weight(key: str, weight: float | None, most: float) -> None:
    if weight is not None and weight > most:
        raise InputError(
            f"<key:{key}> is {weight / 1e3:.4g} kN/m³, and soil weighs about 10 to 23. Check its unit: "
            "1500 kg/m³ is 14.7 kN/m³.",
            code="weight.out-of-range",
            subject=key,
        )


def check_density(density: float | None) -> None:
    """That of a layer (kg/m³)."""
    if density is not None and GRAVITY * density > _MOST["heaviest_ground"]:
        raise InputError(
            f"<key:density> is {density:.5g} kg/m³, and soil has about 1000 to 2300. Check its unit.",
            code="weight.out-of-range",
            subject="density",
        )


def check_thickness(key: str, thickness: float | None, of: str) -> None:
    """That (m) of a "layer" or a "fill"."""
    if thickness is not None and thickness > _MOST[f"thickest_{of}"]:
        raise InputError(
            f"<key:{key}> reaches {thickness:.5g} m, and no {of} is so thick. Check its unit.",
            code="thickness.out-of-range",
        )


def check_void_ratio(void_ratio: float) -> None:
    if void_ratio >= _MOST["loosest"]:
        raise InputError(
            f"<key:parameters.e0> is {void_ratio:.4g}, and even peat has a void ratio under 30. Check it.",
            code="parameter.out-of-range",
            subject="e0",
        )


def check_slopes(slopes: Mapping[str, float], void_ratio: float = 0.0) -> None:
    """Slopes of strain against the logarithm of stress or time; with a `void_ratio`, slopes of that."""
    most = _MOST["steepest_slope"] * (1 + void_ratio)
    for key, slope in slopes.items():
        if slope > most:
            raise InputError(
                f"<key:parameters.{key}> is {slope:.4g}, and above {most:.3g} the soil would lose more than "
                "its thickness. If it is a percentage, give it as a fraction or with its % sign.",
                code="parameter.out-of-range",
                subject=key,
            )
