"""A pooled soil as TOML: a layer for a site file, and priors for the next test."""

import math

from bayes_soil.predict.summary import quantiles
from bayes_soil.report.numbers import with_unit
from bayes_soil.workflows import pool_findings
from bayes_soil.workflows.pool import Pool


def _value(number: float | None, unit: str) -> str:
    return f'"{number:.6g} {unit}"' if unit else f"{number:.6g}"


def _line(result: Pool, name: str) -> str:
    """A parameter's value, or its 90 % interval in a new specimen."""
    kind, prior = result.law.parameters[name], result.space.priors[name]
    if prior.fixed:
        return f"{name} = {_value(prior.low, kind.unit)}"
    ends = quantiles(result[name].new)
    between = f"[{_value(ends['q05'], kind.unit)}, {_value(ends['q95'], kind.unit)}]"
    if kind.exponent:
        between = f"{{ between = {between}, at_stress = {_value(prior.stress, 'Pa')} }}"
    return f"{name} = {between}" + "  # not measured: the prior's" * (result[name].source == "prior")


def _text(result: Pool, purpose: list[str], lines: list[str]) -> str:
    simulated = "simulated " * any(member.record.simulated for member in result.members)
    comments = [
        f"A new specimen at {with_unit(result.stress, 'Pa')}, from `bayes-soil pool` of "
        f"{len(result.specimens)} {simulated}specimen{'s' * (len(result.specimens) > 1)}.",
        "Each range holds 90 %. The parameters are drawn apart, so their correlations are lost.",
        *purpose,
        *(f"Caution: {warning}" for warning in pool_findings.cautions(result)),
    ]
    printable = ["".join(c if c.isprintable() else " " for c in comment) for comment in comments]
    return "\n".join([*(f"# {comment}" for comment in printable), "", *lines, ""])


def _finite(result: Pool) -> list[str]:
    return [name for name, prior in result.space.priors.items() if math.isfinite(prior.low)]


def layer_toml(result: Pool) -> str:
    """One `[[layer]]` of a site file, which lacks only what the laboratory cannot know."""
    test = result.reference.test
    return _text(
        result,
        ["Copy this into a site file, and add the layer's thickness, density and drainage."],
        [
            "[[layer]]",
            f'law = "{result.law.name}"',
            *[f'test = "{test}"'] * bool(test),
            "",
            "[layer.parameters]",
            *(_line(result, name) for name in _finite(result)),
        ],
    )


def priors_toml(result: Pool) -> str:
    """Priors for `analyze --priors`. What the records did not measure keeps its default."""
    names = [
        name for name in _finite(result) if name not in result.space.names or result[name].source != "prior"
    ]
    return _text(
        result,
        ["For `analyze --priors` on a specimen at about this stress that was not pooled here."],
        [f"[{result.law.name}]", *(_line(result, name) for name in names)],
    )
