"""The misfit that looks just like a change of a law's parameters, and so sets the width of their intervals.

No reading can show it, so its size is taken from the misfit that does show. But `wander` is learnt from all
of that, most of which is rough, and what hides in a law is smooth. A gauge that drifts leaves almost no rough
residual, and a record that jitters in log time leaves much. So the hidden misfit has the covariance w² H,

    H = (1 − f) K + f ρ² (K + 0.2² D),

where K is that of `wander.py`, D is a slow drift in proportion to the strain, and ρ is how much larger the
smoothest part of the residual is than the whole of it would suggest. f is near 1 where that part stands
out of the noise, and near 0 where it does not and so can say nothing of ρ. The method is this project's own,
and its constants are in `models/constants/wander.toml`.
"""

import math

import numpy as np
from scipy.linalg import block_diag, null_space

from bayes_soil.files import constants
from bayes_soil.inference.model.wander import Wander
from bayes_soil.laws.priors import default_priors
from bayes_soil.records.units import Array

_WANDER = constants("wander")
_WANDERS = np.geomspace(1e-5, 100, 85)
_NOISES = 40
"""The values of w over which means are summed, and how many values of s."""


def hidden_covariance(misfit: Wander, residual: Array, absorbed: Array) -> Array:
    """H (strain²), among the weighted readings.

    `residual` is that of the least-squares curve at each reading, and the columns of `absorbed` span P.
    """
    if not absorbed.size:
        return misfit.weighted
    shape = misfit.weighted + _WANDER["drift_share"] ** 2 * _drift(misfit, residual)
    rest = null_space(absorbed.T)
    if not rest.size:
        return np.asarray(shape)
    seen = rest.T @ (misfit.root_count * residual)

    squares, spectrum = _parts(seen, rest.T @ misfit.weighted @ rest)
    floor = misfit.observations.floor
    noises = np.geomspace(floor, max(floor, 3 * np.sqrt(squares.mean())), _NOISES)
    noise, wander = _sizes(squares, spectrum, noises)

    squares, spectrum = _parts(seen, rest.T @ shape @ rest)
    smoothest = slice(-int(_WANDER["smoothest_parts"]), None)
    _, smooth_wander = _sizes(squares[smoothest], spectrum[smoothest], np.array([noise]))
    clearness = (squares[smoothest].sum() / (_WANDER["clear_of_noise"] * noise**2)) ** 2
    share = clearness / (1 + clearness)
    return np.asarray((1 - share) * misfit.weighted + share * (smooth_wander / wander) ** 2 * shape)


def _drift(misfit: Wander, residual: Array) -> Array:
    """Dᵢⱼ = √(nᵢ nⱼ) gᵢ gⱼ exp(−(xᵢ − xⱼ)²/(2 · 3²)) within a stage, and zero between stages.

    x is ln t, and g is how far the least-squares curve has come since the stage began.
    """
    blocks, first = [], 0
    for stage in misfit.observations.stages:
        rows = slice(first, first + stage.time.size)
        gained = misfit.root_count[rows] * (stage.strain - residual[rows] - stage.before)
        apart = (stage.clock - stage.clock[:, None]) / _WANDER["drift_length"]
        blocks.append(np.outer(gained, gained) * np.exp(-(apart**2) / 2))
        first = rows.stop
    return np.asarray(block_diag(*blocks))


def _parts(residual: Array, covariance: Array) -> tuple[Array, Array]:
    """The squares of a residual's independent parts, and their eigenvalues λ. The smoothest come last."""
    spectrum, vectors = np.linalg.eigh(covariance)
    return (vectors.T @ residual) ** 2, np.maximum(spectrum, 0.0)


def _sizes(squares: Array, spectrum: Array, noises: Array) -> tuple[float, float]:
    """The posterior root mean squares of s and w, from parts that are normal with the variance s² + w² λ.

    w has its default prior, and s is any of `noises` alike.
    """
    prior = default_priors("noise")["wander"]
    variance = noises[:, None, None] ** 2 + _WANDERS[:, None] ** 2 * spectrum
    log_density = -0.5 * np.sum(squares / variance + np.log(variance), axis=-1)
    log_density -= 0.5 * ((np.log(_WANDERS) - prior.centre) / prior.spread) ** 2
    chance = np.exp(log_density - log_density.max())
    chance /= chance.sum()
    return math.sqrt(chance.sum(axis=1) @ noises**2), math.sqrt(chance.sum(axis=0) @ _WANDERS**2)
