"""What keeps the pace from standing in for the equivalent layer, where a fill sinks far.

The pace multiplies the layer's settlement, and so escapes what ends real settlement: the fill sinks under
water, and the ground stiffens. A layer that had settled half as much as its plate, at twice the pace, would
forecast metres that no ground could give. So the prior asks that the layer have sunk the fill about as far
as the plate has. With s the plate's settlement so far, m the layer's and h the highest fill:

    min(s, h) − min(m, h) ~ Normal(0, (sinking_error × h)²)

That asks next to nothing of a plate which has settled a tenth of its fill.

After the last survey, the pace and the spurts may take the plate beyond the layer, by x. That sinks the fill
further, and so unloads the ground by the share b x/q, where q is the load and b the weight lost under water.
Unloading slows the layer's creep by exp(−R b x/q), so the excess grows only as its logarithm beyond
L = q/(R b). It is taken as L asinh(x/L), which leaves a small excess as it is, since the ground needs time
to answer. Both rules are the project's own.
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


def held_back(surveys: Surveys, curves: Array, ahead: Array, buoyancy: float, relief: Array) -> Array:
    """`ahead`, the plate's settlement (m) since the last survey, with L asinh(x/L) in place of x."""
    so_far, fill = curves[:, surveys.seen - 1], surveys.fill.peak
    # Fill as heavy as water would otherwise leave no load at all.
    load = np.maximum(fill - buoyancy * np.minimum(so_far, fill), _ERROR * fill)
    reach = (load / (relief * buoyancy))[:, None]
    excess = np.maximum(ahead - (curves[:, surveys.seen :] - so_far[:, None]), 0)
    return np.asarray(ahead - excess + reach * np.arcsinh(excess / reach))
