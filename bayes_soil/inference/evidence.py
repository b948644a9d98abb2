"""Fitting the laws that can fail, each with its evidence.

The evidence is the product of every reading's forecast from the readings before it. So it scores the late
record, which cuts at a tenth of the time never reach.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.inference import sampling
from bayes_soil.inference.fitting import Fitter, _exact, generator
from bayes_soil.inference.modes import find_modes
from bayes_soil.inference.observations import Observations
from bayes_soil.inference.posterior import Fit
from bayes_soil.inference.priors import NOISE, Prior
from bayes_soil.inference.starts import SeededTarget
from bayes_soil.inference.target import Target
from bayes_soil.inference.wander import Wander
from bayes_soil.laws.failing import Failing, Unanchored

log = logging.getLogger("bayes_soil")

_ODDS_UNANCHORED = 0.05
"""The prior odds that a record's clock or gauge did not start at loading."""
# ln of the odds against a law at which it is not sampled. They come from its peak alone, so they are rough.
_HOPELESS, _HOPELESS_UNANCHORED = 10.0, 3.0


@dataclass(frozen=True, eq=False)
class Rival:
    """A fit, with ln of its evidence times its prior odds."""

    fit: Fit
    log_evidence: float


def weigh_laws(observations: Observations, laws: Sequence[Failing], fitter: Fitter) -> list[Rival]:
    """Each law on one specimen, anchored at time zero and not; without those that the readings refute."""
    targets = [law_target(observations, law, fitter) for law in laws]
    # The user's priors are stated for a clock that starts at loading.
    targets += [
        _unanchored(target, law)
        for target, law in zip(targets, laws, strict=True)
        if fitter.overrides.get(law.name, {}).keys() <= {law.failure_strain}
    ]
    rough = [_rough_evidence(target, fitter.seed) for target in targets]
    if not math.isfinite(max(rough)):
        raise InputError("No law gives a finite strain for this record. Widen or free the priors.")
    return [
        weigh(target, fitter.seed)
        for target, own in zip(targets, rough, strict=True)
        if own > max(rough) - (_HOPELESS_UNANCHORED if isinstance(target.law, Unanchored) else _HOPELESS)
    ]


def law_target(observations: Observations, law: Failing, fitter: Fitter) -> Target:
    return SeededTarget(law, Wander(observations), fitter.priors(law, observations))


def weigh(target: Target, seed: int) -> Rival:
    """Sample a target, and integrate it."""
    log.info("Fitting %s.", target.law.name)
    rng = generator(seed, target.law.name)
    chains, diagnostics = sampling.sample(target, rng)
    values = _exact(chains.values, target)
    fit = Fit(target.law, target.wander, target.priors, values, chains.stats, diagnostics)
    return Rival(fit, sampling._log_mass(target, chains, rng) + _log_odds(target))


def _unanchored(target: Target, law: Failing) -> Target:
    observations = target.wander.observations
    (stage,), (record,) = observations.stages, observations.records
    free = law.unanchored(law, record)
    priors = {name: target.priors[name] for name in (*free.parameters, *NOISE) if name in target.priors}
    priors |= {name: Prior(*ends, free.parameters[name].scale) for name, ends in free.ranges.items()}
    # Wander runs on the logarithm of time, so it too must count from where the readings start.
    start = max(record.time[0] - (record.time[1] - record.time[0]), 0.0)
    moved = replace(stage, start=start, before=float(stage.strain[0]))
    return Target(free, Wander(replace(observations, stages=(moved,))), priors)


def _rough_evidence(target: Target, seed: int) -> float:
    """Laplace's estimate."""
    modes = find_modes(target.density, target.guesses(240, generator(seed, target.law.name, "rough")), 12)
    if not modes:
        return -math.inf
    return modes[0].log_mass + len(target.free) / 2 * math.log(2 * math.pi) + _log_odds(target)


def _log_odds(target: Target) -> float:
    """The law's prior odds, over the share of its priors that its parameters' order leaves."""
    rng, parameters = np.random.default_rng(0), target.law.parameters
    drawn = {name: target.priors[name].draw(4000, rng) for name in parameters}
    ordered = np.all([drawn[name] <= drawn[each.below or name] for name, each in parameters.items()], axis=0)
    odds = _ODDS_UNANCHORED if isinstance(target.law, Unanchored) else 1.0
    return math.log(odds / max(ordered.mean(), 1e-3))
