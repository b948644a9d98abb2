"""How much a test speaks for each law with a yield stress, as a law of the ground's strain."""

from collections.abc import Sequence

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.results.fit import Fit
from bayes_soil.laws import arrays
from bayes_soil.laws.priors import bounded, unbounded
from bayes_soil.records.units import Array

_DRAWS = 200
_REACH = 4.5  # of the grid, in deviations of the posterior either way


def log_support(fits: Sequence[Fit]) -> Array:
    """ln of each law's prior probability times its evidence, but for a constant that they share.

    A law in natural strain has the prior odds `natural_odds` against one in linear strain.

    The evidence of fits by steps is that of the steps' compression and creep alone. The two forms define cv
    over different heights, so one prior of `cv_exponent` expects a steeper fall of the linear one. A peat's
    cv would thus vote for linear strain, though either law follows it once fitted.
    """
    log_odds = np.log(constants("weights")["natural_odds"])
    support = np.array([fit.evidence + (log_odds if fit.law.natural else 0.0) for fit in fits])
    if len(fits) > 1 and all(fit.by_step and "cv_exponent" in fit.priors for fit in fits):
        support -= [log_evidence_of_cv(fit) for fit in fits]
    return support


def log_evidence_of_cv(fit: Fit) -> float:
    """ln of the density of the steps' ln cv, given their compression and creep, in a fit by steps.

        1/p(cv | the rest) = the posterior mean of 1/m(θ),        m(θ) = ∫ L_cv(θ, φ) p(φ) dφ

    φ is `cv` and `cv_exponent`, θ the other parameters, and L_cv the likelihood of the steps' cv. The
    integral is a sum over a grid. Unlike L_cv itself, m changes little from draw to draw, so it is taken
    as lognormal. Its harmonic mean is then steady, where that of the draws would hang on the least of them:
    within about 0.1 of a second fit without cv. The method is the project's own.
    """
    index = fit.spaced(_DRAWS)
    cv, cv_weights = _grid(fit, "cv", 25)
    p = {name: values.ravel()[index, None, None] for name, values in fit.chains.items()} | {"cv": cv[:, None]}
    marginal = np.zeros(index.size)
    for exponent, weight in zip(*_grid(fit, "cv_exponent", 11), strict=True):
        with np.errstate(all="ignore"):
            measures = fit.likelihood.measures(p | {"cv_exponent": exponent}, fit.likelihood.data, arrays)
        marginal += weight * np.exp(measures["step_cv"].log_density(arrays).sum(axis=-1)) @ cv_weights
    return float(np.log(marginal).mean() - np.log(marginal).var() / 2)


def _grid(fit: Fit, name: str, points: int) -> tuple[Array, Array]:
    """Values of a parameter that span its posterior, and the prior probability about each."""
    prior = fit.priors[name]
    if prior.fixed:
        return np.array([prior.low]), np.ones(1)
    draws = unbounded(fit.chains[name], prior.scale)
    values = draws.mean() + draws.std() * np.linspace(-_REACH, _REACH, points)
    z = (values - prior.centre) / prior.spread
    return bounded(values, prior.scale), np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * (z[1] - z[0])
