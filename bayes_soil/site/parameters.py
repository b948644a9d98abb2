"""A layer's parameters as written in a site file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.laws.base import Law, Parameter
from bayes_soil.laws.priors import Prior
from bayes_soil.laws.skeleton import IsotachePart, Memory, SkeletonPart
from bayes_soil.site import possible
from bayes_soil.site.fields import Centred, central, distribution, suggestion

STRESS_HISTORY = {
    "OCR": Parameter("", "preconsolidation stress over initial stress"),
    "POP": Parameter("Pa", "preconsolidation stress less initial stress", scale="linear"),
}
INDICES = {"Cc": "CR", "Cr": "RR", "C_alpha_e": "C_alpha"}
"""Slopes in void ratio, and the slopes in strain that they give when divided by 1 + e0."""
VOID_RATIO = {"e0": Parameter("", "initial void ratio")}


def _probe(law: Law, names: list[str]) -> list[SkeletonPart]:
    """The skeleton from these parameters alone. It raises KeyError for one that it lacks."""
    one = np.ones(1)
    with np.errstate(all="ignore"):
        parts = law.skeleton(dict.fromkeys(names, one / 2))
        for part in parts:
            if isinstance(part, Memory):
                part.kernel(one)
                (part.drive or abs)(one)
    return parts


def read_stress_history(stated: Mapping[str, Any]) -> dict[str, Prior]:
    """OCR or POP, where one is among the parameters."""
    priors = {
        key: distribution(stated[key], parameter, f"<key:parameters.{key}>")
        for key, parameter in STRESS_HISTORY.items()
        if key in stated
    }
    if len(priors) > 1:
        raise InputError("parameters: give <key:OCR> or <key:POP>, not both.", code="yield-stress.ambiguous")
    for key, least in (("OCR", 1), ("POP", 0)):
        if (
            key in priors
            and (central(priors[key]) if isinstance(priors[key], Centred) else priors[key].low) < least
        ):
            raise InputError(
                f"<key:parameters.{key}> must be at least {least}, which is normally consolidated.",
                code="yield-stress.out-of-range",
            )
    return priors


def known_parameters(law: Law) -> dict[str, Parameter]:
    """All that a site file may state for this law."""
    parts = _probe(law, list(law.parameters)) if law.can("skeleton") else []
    known = dict(law.parameters)
    if any(isinstance(part, IsotachePart) for part in parts):
        known |= STRESS_HISTORY
    if "CR" in known:
        known |= {index: known[ratio] for index, ratio in INDICES.items()} | VOID_RATIO
    return known


def as_ratios(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with the ratio that each index among them gives."""
    ratios = {
        ratio: values[index] / (1 + values["e0"]) for index, ratio in INDICES.items() if index in values
    }
    return {**values, **ratios}


def _check_possible(law: Law, values: Mapping[str, float]) -> None:
    slopes = {*(law.slope_names or ()), "C_alpha"}
    possible.check_slopes({key: value for key, value in values.items() if key in slopes})
    if "e0" in values:
        possible.check_void_ratio(values["e0"])
        possible.check_slopes({key: values[key] for key in INDICES if key in values}, values["e0"])


def read_parameters(law: Law, stated: Mapping[str, Any]) -> dict[str, Prior]:
    """A prior for each parameter that is stated or has a default; those the ground needs must be there."""
    known = known_parameters(law)
    for key in stated:
        if key not in known:
            raise InputError(
                f"<key:parameters>: {law.name} has no {key!r}. {suggestion(key, list(known))}",
                code="parameter.unsupported",
                subject=key,
            )
        if key in INDICES and (INDICES[key] in stated or "e0" not in stated):
            raise InputError(
                f"parameters: give either <key:{key}> with <key:e0>, or <key:{INDICES[key]}>.",
                code="parameter.ambiguous",
            )
    priors = {}
    for key, parameter in known.items():
        if key in stated and key not in STRESS_HISTORY:
            priors[key] = distribution(stated[key], parameter, f"<key:parameters.{key}>")
        elif parameter.default is not None:
            priors[key] = Prior(parameter.default, parameter.default, parameter.scale)
    # A `Prior` comes from a program, and so is no slip of the hand.
    _check_possible(
        law, {key: central(priors[key]) for key in priors if not isinstance(stated.get(key), Prior)}
    )
    void_ratio = {"e0": central(priors["e0"])} if "e0" in priors else {}
    low, high = (
        as_ratios({key: getattr(prior, end) for key, prior in priors.items()} | void_ratio)
        for end in ("low", "high")
    )
    try:
        parts = _probe(law, list(low)) if law.can("skeleton") else []
    except KeyError as error:
        key = error.args[0]
        raise InputError(
            f"<key:parameters.{key}> is missing ({law.parameters[key].meaning}). Add it.",
            code="parameter.missing",
            subject=key,
        ) from None
    for key, parameter in law.parameters.items():
        if key in low and (above := parameter.below) in high and low[key] > high[above]:
            raise InputError(
                f"<key:parameters.{key}> must not exceed {above}. Change one of the two.",
                code="parameter.conflicting",
                subject=key,
            )
    history = read_stress_history(stated)
    if any(isinstance(p, IsotachePart) and (p.preconsolidation is None) != bool(history) for p in parts):
        raise InputError(
            "parameters: give exactly one of <key:OCR>, <key:POP> and the preconsolidation stress.",
            code="yield-stress.ambiguous",
        )
    return priors | history
