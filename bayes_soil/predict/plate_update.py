"""A model of the ground updated by a plate's surveys, and carried forward."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from bayes_soil.inference import plate_sampler
from bayes_soil.inference.diagnostics import Diagnostics
from bayes_soil.inference.plate_misfit import MISFIT, Misfit
from bayes_soil.inference.plate_surveys import Surveys
from bayes_soil.records.units import Array

_PILOT = 200


class Model(Protocol):
    """Ground whose unknowns are `size` standard normal coordinates, and whose size may be off by `slack`."""

    @property
    def size(self) -> int: ...

    @property
    def slack(self) -> float: ...

    def curves(self, normal: Array, surveys: Surveys) -> tuple[Array, Array]:
        """Settlement (m) shaped (draw, step), and any further log prior of each draw."""

    def parameters(self, normal: Array, surveys: Surveys) -> dict[str, tuple[str, Array]]:
        """Each parameter's unit and draws."""


@dataclass(frozen=True, eq=False)
class Course:
    """Draws of a plate's settlement from its first survey on, counted as the surveys count it.

    Attributes
    ----------
    surveys : with the times to come
    normal : (draw, coordinate), the misfit's coordinates and then the model's
    settlement : m, (draw, step), free of survey error
    error : m, the error of a survey, one for each draw
    modelled : m, (draw, step), by the model alone and since filling began
    strays : for each step up to the last survey, the chance that its survey is a stray
    """

    surveys: Surveys
    normal: Array
    settlement: Array
    error: Array
    modelled: Array
    strays: Array

    def surveyed(self, time: Array) -> Array:
        """Settlement (m) as it would be surveyed, shaped (draw, time)."""
        steps = self.surveys.time
        place = np.interp(time, steps, np.arange(steps.size))
        before = np.minimum(place.astype(int), steps.size - 2)
        low, high = self.settlement[:, before], self.settlement[:, before + 1]
        return np.asarray(low + (place - before) * (high - low) + self.error[:, None])


def update(model: Model, surveys: Surveys, end: float, seed: int) -> tuple[Course, Diagnostics]:
    """The course up to `end` (s), from checked chains."""
    rng = np.random.default_rng(seed)
    likelihood = partial(log_likelihood, model, surveys)
    normal, diagnostics = plate_sampler.sample(likelihood, len(MISFIT) + model.size, rng)
    return _carry(model, surveys.onward(end), normal, rng), diagnostics


def sketch(model: Model, surveys: Surveys, end: float, seed: int) -> Course:
    """The same from a short run, unchecked."""
    rng = np.random.default_rng((seed, surveys.seen))
    normal = plate_sampler.sketch(partial(log_likelihood, model, surveys), len(MISFIT) + model.size, rng)
    return _carry(model, surveys.onward(end), normal, rng)


def log_likelihood(model: Model, surveys: Surveys, normal: Array) -> Array:
    own, ground = np.hsplit(normal, [len(MISFIT)])
    curves, prior = model.curves(ground, surveys)
    return np.asarray(prior + Misfit.of(own, model.slack).log_likelihood(surveys, curves))


def _carry(model: Model, surveys: Surveys, normal: Array, rng: np.random.Generator) -> Course:
    # Fill that goes on sinking weighs less. All draws take the sinking to come from a pilot's median.
    pilot, now = normal[:: max(len(normal) // _PILOT, 1)], surveys.seen - 1
    for _ in range(3):
        ahead = np.median(
            _follow(model, surveys, pilot, np.random.default_rng(0)).settlement[:, now:], axis=0
        )
        sunk = (surveys.sunk[now:] + 2 * (surveys.sunk[now] + ahead - ahead[0])) / 3
        surveys = replace(surveys, sunk=np.r_[surveys.sunk[:now], np.maximum(sunk, 0)])
    return _follow(model, surveys, normal, rng)


def _follow(model: Model, surveys: Surveys, normal: Array, rng: np.random.Generator) -> Course:
    curves = model.curves(normal[:, len(MISFIT) :], surveys)[0]
    solved = np.isfinite(curves).all(axis=1)
    normal, curves = normal[solved], curves[solved]
    misfit = Misfit.of(normal[:, : len(MISFIT)], model.slack)
    error = misfit.noise * rng.standard_normal(len(normal))
    settlement, strays = misfit.follow(surveys, curves, rng)
    return Course(surveys, normal, settlement, error, curves, strays)
