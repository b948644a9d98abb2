"""The fill that each station needs to stand at a design level."""

from collections.abc import Sequence

import numpy as np

from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.predict.settlement.level import NeededFill
from bayes_soil.predict.settlement.risk import at_risk
from bayes_soil.predict.settlement.sample import Sample, first_draws
from bayes_soil.predict.settlement.stages import Stages
from bayes_soil.records.units import Array

_NEAR = 0.15
"""A thickness within this share of one that was solved is interpolated, and not solved itself."""


def needed_fill(
    ground: Ground, resolution: Resolution, level: float, time: float, top: Array, count: int
) -> NeededFill | None:
    """For the first `count` draws, which are the same at every station. None where no new fill stays.

    `top` holds all draws of the level (m) that the site's own fill reaches at the `time` (s).
    """
    stages = Stages.of(ground.column.section)
    if stages.thickness(time) <= stages.raised(0).thickness(time):
        return None
    return NeededFill.of(Sample(first_draws(ground, count), resolution), stages, level, time, top, _NEAR)


def fill_for_all(needed: Sequence[Array], risk: float) -> Array:
    """A thickness (m) for each station, such that the chance that any of them ends low is the `risk`.

    Each station gets its median need m, and the same multiple k of its own margin for that risk:

        fill = m + k (q − m),    k = the (1 − risk) quantile of the largest (need − m)/(q − m) of a draw

    q is the (1 − risk) quantile of the station's need. This is the usual band of a studentised maximum.
    """
    draws = np.array(needed)
    middle = np.median(draws, axis=1)
    with np.errstate(invalid="ignore"):
        margin = np.quantile(draws, max(1 - risk, 0.75), axis=1, method="inverted_cdf") - middle
        margin = np.where(np.isfinite(margin), np.maximum(margin, 1e-3), np.inf)
        excess = np.nan_to_num((draws - middle[:, None]) / margin[:, None], nan=0.0, posinf=np.inf)
        return np.asarray(
            np.nan_to_num(middle + at_risk(excess.max(axis=0), risk) * margin, nan=np.inf, posinf=np.inf)
        )
