"""Which coordinates the plates of a job share, and how the site relates them from plate to plate.

| coordinate                                             | correlation between two plates d apart  |
|--------------------------------------------------------|-----------------------------------------|
| a soil's mean, a stated range, laboratory against field | 1                                      |
| a soil's variation                                     | exp(−2d/θ)                              |
| a range from an investigation                          | that of its joint draws                 |
| a parameter of the equivalent layer                    | 1                                       |
| the sizes of the model's misfit                        | 1                                       |
| the survey noise, and when the first fill was placed   | none: each plate has its own            |

`inference.plate.together` adds the scatter that the site does not know of.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.together import SharedGround
from bayes_soil.inference.plate.update import Model
from bayes_soil.predict.plate.layer import UNKNOWNS
from bayes_soil.predict.plate.layout import Layout
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.records.units import Array

_OWN = ("noise", "head start", "first lift")


class _Coordinate(NamedTuple):
    """One `column` of a plate's draws.

    Attributes
    ----------
    varying : the share of its variance that is a soil's variation in space
    draws : of its value in an investigation, if that is its source
    """

    column: int
    varying: float = 0.0
    draws: Array | None = None


def shared_ground(models: Mapping[str, Model], layout: Layout | None) -> SharedGround:
    """For the plates' models, by name."""
    apart = np.where(np.eye(len(models)), 0.0, np.inf)
    if layout and layout.placed:
        rows = [list(layout.places).index(name) for name in models]
        apart = layout.apart[np.ix_(rows, rows)]
    of_plates = [_coordinates(name, model, layout) for name, model in models.items()]
    labels = list(dict.fromkeys(label for each in of_plates for label in each))
    correlations = np.tile(np.eye(len(models)), (len(labels), 1, 1))
    for label, correlation in zip(labels, correlations, strict=True):
        having = [number for number, each in enumerate(of_plates) if label in each]
        among = np.ix_(having, having)
        correlation[among] = _correlation([of_plates[number][label] for number in having], apart[among])
    columns = [{labels.index(label): each.column for label, each in own.items()} for own in of_plates]
    return SharedGround(columns, correlations, apart)


def _correlation(coordinates: list[_Coordinate], apart: Array) -> Array:
    """Of one quantity, among the plates that have it."""
    draws = [each.draws for each in coordinates if each.draws is not None]
    if draws:
        from scipy.stats import rankdata

        return np.atleast_2d(np.corrcoef(rankdata(draws, axis=1)))
    varying = np.mean([each.varying for each in coordinates])
    return np.asarray(1 - varying + varying * np.exp(-2 * apart))


def _coordinates(name: str, model: Model, layout: Layout | None) -> dict[Hashable, _Coordinate]:
    """Those that a plate shares, by a label that is the same at every plate."""
    named = [*MISFIT] if isinstance(model, SiteModel) else [*MISFIT, *UNKNOWNS]
    found: dict[Hashable, _Coordinate] = {
        label: _Coordinate(column) for column, label in enumerate(named) if label not in _OWN
    }
    if not isinstance(model, SiteModel):
        return found
    local = layout.local.get(name) if layout else None
    for column, key in enumerate(model.keys, len(MISFIT) + model.size - len(model.keys)):
        if local and key in local.labels:
            found[local.labels[key]] = _Coordinate(column, draws=local.draws[local.labels[key]])
        else:
            found[key] = _Coordinate(column, model.varying.get(key, 0.0))
    return found
