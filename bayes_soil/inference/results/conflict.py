"""Conflict between a prior and the readings (Evans and Moshonov 2006).

A wide prior gives way, and the posterior then lies in its tail. A firm one holds, and the misfit grows
instead; so there it is asked where the readings would put the parameter if that prior let them.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.model.likelihood import ClosestCurve
from bayes_soil.inference.results.fit import Fit
from bayes_soil.laws.priors import bounded, unbounded
from bayes_soil.records.units import Array

_LIMITS = constants("checks")
_NUDGE = 1e-6


def conflicts(fit: Fit, prior_draws: Mapping[str, Array]) -> list[str]:
    """The parameters that the readings put, or would put, far into a tail of their priors.

    That is |posterior mean − μ| > 3 σ, for a prior of mean μ and deviation σ on its own scale. For a firm
    prior it is also |θ̂ − μ| > 3 √(σ² + se²), where θ̂ is least squares and se its standard error.
    """
    scores = fit.standardized()
    # A law's order shifts its priors, so they are measured by their own draws.
    prior = fit.standardized(prior_draws)
    firm = [name for name in scores if fit.priors[name].spread < _LIMITS["firm_prior"]]
    # In a fit by steps, no parameter moves the curves.
    freed = _with_loose_priors(fit, list(scores)) if firm and not fit.by_step else {}
    found = []
    for name in scores:
        centre, spread = prior[name].mean(), prior[name].std()
        apart = abs(scores[name].mean() - centre) / spread
        if name in firm and freed:
            score, error = freed[name]
            apart = max(apart, abs(score - centre) / np.hypot(spread, error))
        if apart > _LIMITS["conflict"]:
            found.append(name)
    return found


def _with_loose_priors(fit: Fit, names: list[str]) -> dict[str, tuple[float, float]]:
    """Each free parameter by least squares, and its standard error, in deviations of its prior.

    The priors stay, loosened until none is firm, to hold what the readings leave open.
    """
    from scipy.linalg import orth
    from scipy.optimize import least_squares

    likelihood, weights = fit.likelihood, fit.misfit.root_count
    middle = {name: np.median(values) for name, values in fit.chains.items()}
    loosening = np.array([min(fit.priors[name].spread / _LIMITS["firm_prior"], 1) for name in names])

    def misses(places: Array) -> Array:
        """For places (row, parameter): the weighted residuals over the noise, then the loosened scores."""
        p = {name: np.full(len(places), middle[name]) for name in fit.law.parameters}
        p |= {name: bounded(places[:, k], fit.priors[name].scale) for k, name in enumerate(names)}
        residuals = fit.observations.strain - likelihood.curves_at_readings(p)
        scores = np.column_stack(list(fit.standardized(p).values()))
        rows = np.hstack([residuals * weights / middle["noise"], loosening * scores])
        return np.asarray(np.clip(np.nan_to_num(rows, nan=1e9), -1e9, 1e9))

    def slopes(place: Array) -> Array:
        rows = misses(place + _NUDGE * np.eye(place.size + 1, place.size, -1))
        return np.asarray((rows[1:] - rows[0]).T / _NUDGE)

    start = np.array([unbounded(middle[name], fit.priors[name].scale) for name in names])
    with np.errstate(all="ignore"):
        best = least_squares(lambda place: misses(place[None])[0], start, slopes, max_nfev=40)

    # The conflict itself swells the misfit, so the errors are those about the curve that was found.
    readings, priors = slice(weights.size), slice(weights.size, None)
    if likelihood.closest is not None:
        residual = best.fun[readings] * middle["noise"] / weights
        likelihood = replace(likelihood, closest=ClosestCurve(residual, orth(best.jac[readings], _NUDGE)))
    pulls = best.jac[priors] @ np.linalg.pinv(best.jac) / loosening[:, None]
    axes = likelihood.diagonal[0] / weights
    variances = likelihood.variance(middle, likelihood.data, np) / middle["noise"] ** 2
    errors = np.sqrt((pulls[:, readings] @ axes.T) ** 2 @ variances)
    return dict(zip(names, zip(best.fun[priors] / loosening, errors, strict=True), strict=True))
