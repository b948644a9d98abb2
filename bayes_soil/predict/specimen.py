"""An oedometer specimen of an isotache soil, solved as a thin layer of ground."""

from collections.abc import Mapping

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.laws.base import Law
from bayes_soil.laws.loading import Loading
from bayes_soil.laws.priors import Prior
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import FEWEST_DRAWS, Ground
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.layers import Layer
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.site import Site

_RESOLUTION = Resolution(sublayers=(64,), steps=24)
_BLOCK = 2000
"""The most readings that are solved for at once, as the memory grows with readings times steps."""


def drains(law: Law, values: Mapping[str, float]) -> bool:
    """Whether it is an isotache law with a cv. Its strain then varies over the specimen's height."""
    return law.shipped and bool(law.slope_names) and bool(np.isfinite(values["cv"]))


def specimen_strain(law: Law, values: Mapping[str, float], loading: Loading) -> Array:
    """The mean strain at each time, with both faces drained. `values` are all the law's, in SI units.

    It is the settlement over the height, from the solver in `ground/` on 64 sublayers: so the law acts on
    the effective stress at each depth, as the pore water drains.

    As in the law, the load is the whole stress, and σ₀ acts before it and wherever it is smaller.
    """
    law.require(loading.load)
    initial = max(values["sigma_0"], loading.initial_stress)
    height = 2 * loading.drainage_length
    stated = {name: value for name, value in values.items() if name != "sigma_0"}
    # A draw from a law's prior may be steeper than a site may state.
    slopes = {name: Prior(values[name], values[name]) for name in law.slope_names}
    layer = Layer(
        thickness=height,
        law=law.name,
        parameters=stated | slopes,
        initial_stress=(initial, initial),
        drainage="both",
    )
    added = _above(loading.load, initial - loading.initial_stress)
    site = Site.model_validate({"layer": [layer], "load": SurfaceLoad(history=added)})
    column = Ground.draw(site, FEWEST_DRAWS, 0, float(loading.time.max())).column
    blocks = np.split(loading.time, np.arange(_BLOCK, loading.time.size, _BLOCK))
    strain = np.concatenate([column.settlement(time, _RESOLUTION)[0] for time in blocks]) / height
    if np.isnan(strain).any():
        raise InputError(
            f"With these values {law.name} cannot be solved. Check their units.", code="law.unsolvable"
        )
    return np.asarray(strain)


def _above(load: Load, stress: float) -> Load:
    """By how much the load exceeds a stress (Pa), with a corner wherever it crosses that."""
    excess = load.stress - stress
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    share = excess[before] / (excess[before] - excess[before + 1])
    crossing = load.time[before] + share * np.diff(load.time)[before]
    return Load(np.insert(load.time, before + 1, crossing), np.insert(excess, before + 1, 0.0).clip(min=0))
