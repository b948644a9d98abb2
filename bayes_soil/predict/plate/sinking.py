"""What keeps the pace from standing in for the equivalent layer, where a fill sinks far.

The pace multiplies the layer's settlement, and so escapes what ends real settlement: the fill sinks under
water, and the ground stiffens. A layer that had settled half as much as its plate, at twice the pace, would
forecast metres that no ground could give. So the prior asks that the layer have sunk the fill about as far
as the plate has. With s the plate's settlement so far, m the layer's and h the highest fill:

    min(s, h) − min(m, h) ~ Normal(0, (sinking_error × h)²)

That asks next to nothing of a plate which has settled a tenth of its fill. The rule is the project's own.
"""

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.records.units import Array

_AT_EACH_END = 3
"""So many surveys give s by their median, so that one outlier does not."""
_ERROR = constants("plates")["sinking_error"]


def log_sunk_alike(surveys: Surveys, curves: Array) -> Array:
    """ln of that density, to a constant, for the layer's settlements (m) shaped (draw, step)."""
    read = np.flatnonzero(np.isfinite(surveys.settlement))
    first, last = (
        np.median(surveys.settlement[steps] - curves[:, steps], axis=1)
        for steps in (read[:_AT_EACH_END], read[-_AT_EACH_END:])
    )
    of_layer = curves[:, read[-1]]
    of_plate = of_layer + last - first
    fill = surveys.fill.peak
    apart = np.minimum(of_plate, fill) - np.minimum(of_layer, fill)
    return np.asarray(-((apart / (_ERROR * fill)) ** 2) / 2)
