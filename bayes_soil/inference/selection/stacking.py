"""The laws' weights, by stacking the scores of held-out forecasts; and how sure a ranking is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.results.fit import Fit
from bayes_soil.inference.results.posterior import Comparison, stands
from bayes_soil.inference.selection.trend import still_draining
from bayes_soil.records.units import Array

_WEIGHTS = constants("weights")


def stack(scores: Array, prior: Array) -> Array:
    """The weights π of stacking, from log scores S (model, window) and prior counts α. They maximise

        η Σⱼ ln Σₖ πₖ exp(Sₖⱼ) + Σₖ αₖ ln πₖ,

    by expectation–maximisation. η is what one window is worth, since neighbours share their errors.
    """
    density = np.exp(scores - scores.max(axis=0))
    weights = prior / prior.sum()
    for _ in range(200):
        credit = weights[:, None] * density
        responsibility = credit / np.maximum(credit.sum(axis=0), 1e-300)
        counts = _WEIGHTS["window_worth"] * np.sum(responsibility, axis=1) + prior
        weights = counts / counts.sum()
    return np.asarray(weights)


def compare(fits: Mapping[str, Fit], scores: Mapping[str, Array], trend: Array | None) -> Comparison:
    """Weights for the laws in `scores`, and the trend's share, from its scores if it can forecast.

    A law that is not refuted has the shortfall d = ln(1 + the best ln evidence − its own). It is stacked with

        the scores γ (S − 0.3 d),        and a prior count in proportion to exp(γ (mean S − d)).

    The counts sum to 3. γ is the number of readings over 20, kept from 0.4 to 1. These adjustments are this
    project's own, and their constants are in `models/constants/weights.toml`.
    """
    if not scores:
        return Comparison({}, {})
    evidence = np.nan_to_num([fits[name].evidence for name in scores], nan=-1e6, neginf=-1e6)
    # Wander can carry a wrong law through a forecast, so one that the whole record refutes is not scored.
    standing = [name for name, kept in zip(scores, stands(evidence), strict=True) if kept]
    table = np.array([scores[name] for name in standing])
    # The rest are held back by their shortfall. The logarithm keeps that from deciding alone.
    shortfall = np.log1p(evidence.max() - evidence[stands(evidence)])
    # A few readings make the scores and the evidence alike a matter of luck, and of the priors' widths.
    readings = next(iter(fits.values())).observations.strain.size
    trust = np.clip(readings / _WEIGHTS["enough_readings"], _WEIGHTS["least_trust"], 1)
    # The prior counts go by one window's score: close laws keep a share, and a poor law loses it.
    mean_score = table.mean(axis=1) if table.size else 0
    merit = trust * (mean_score - shortfall)
    prior = np.maximum(np.exp(merit - merit.max()), 1e-12)
    penalised = trust * (table - _WEIGHTS["evidence_penalty"] * shortfall[:, None])
    weights = stack(penalised, _WEIGHTS["prior_count"] * prior / prior.sum())

    share = 0.0
    if trend is not None:
        share = _trend_share([fits[name] for name in standing], weights, table, trend)
    by_law = dict.fromkeys(scores, 0.0) | dict(zip(standing, weights.tolist(), strict=True))
    return Comparison(by_law, dict(scores), share)


def _trend_share(fits: Sequence[Fit], weights: Array, scores: Array, trend: Array) -> float:
    """The trend's weight when it is stacked against the laws' mixture, with 12 prior counts.

    Its share of those counts is 0.03 + 0.82 p² (3 − 2p), where p is the least chance, among the leading laws,
    of a wander like real soil's. So only readings that rule that out let the laws have the future alone.
    A step that is still draining rules nothing out, and has p = 1: many laws follow √t, and part after it.
    """
    leaders = [fit for fit, weight in zip(fits, weights, strict=True) if weight > weights.max() / 3]
    chance = min(np.mean(fit.chains["wander"] > _WEIGHTS["soil_like_wander"]) for fit in leaders)
    if still_draining(leaders[0].observations, float(np.median(leaders[0].chains["noise"]))):
        chance = 1.0
    least, most = _WEIGHTS["trend_share"]
    expected = least + (most - least) * chance**2 * (3 - 2 * chance)
    counts = _WEIGHTS["trend_prior_count"] * np.array([expected, 1 - expected])
    best = scores.max(axis=0)
    mixture = np.log(weights @ np.exp(scores - best) + 1e-300) + best
    scored = np.isfinite(trend)
    return float(stack(np.array([trend, mixture])[:, scored], counts)[0])


@dataclass(frozen=True)
class Difference:
    """A law's mean log score less the best law's, with its standard error."""

    value: float
    error: float

    @property
    def decisive(self) -> bool:
        return -self.value > max(2 * self.error, _WEIGHTS["least_difference"])


def differences(comparison: Comparison) -> dict[str, Difference]:
    """For each law; empty where nothing could be held out.

    The error is the deviation of the gaps over the N windows, divided by √(η N), with η as in `stack`.
    """
    if not any(scores.size for scores in comparison.scores.values()):
        return {}
    best = comparison.scores[max(comparison.weights, key=comparison.weights.__getitem__)]
    found = {}
    for name, scores in comparison.scores.items():
        gaps = scores - best
        error = gaps.std(ddof=1) / np.sqrt(_WEIGHTS["window_worth"] * gaps.size)
        found[name] = Difference(float(gaps.mean()), float(error))
    return found
