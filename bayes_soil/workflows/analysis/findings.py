"""An analysis's checks, each as a verdict and a sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_soil.inference.results.checks import LIMITS, Checks
from bayes_soil.inference.results.posterior import Fit, Posterior
from bayes_soil.inference.sampling import diagnostics
from bayes_soil.inference.selection.stacking import differences
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.adequacy import WAVE_MISS, noise_suits, wave_miss
from bayes_soil.predict.step_trend import misses, unseen_drainage, worst_step
from bayes_soil.predict.strain import rupture_chance
from bayes_soil.records.units import Array, duration_text


@dataclass(frozen=True)
class Finding:
    """One check. Those that have not `passed` are the analysis's warnings."""

    check: str
    passed: bool
    sentence: Notice

    def to_dict(self) -> dict[str, Any]:
        return {"check": self.check, "passed": self.passed, "sentence": str(self.sentence)}


def _passed(check: str, template: str, *, code: str) -> Finding:
    return Finding(check, True, Notice(template, code=code, effect=Effect.INFORMS))


def _failed(check: str, template: str, *, code: str, **parts: Any) -> Finding:
    return Finding(check, False, Notice(template, code=code, **parts))


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def named(fit: Fit, keys: Sequence[str]) -> str:
    """Parameters in a sentence. Those of a spectrum are too many to list, and mean little one by one."""
    if fit.law.free_form and len(keys) > 3:
        return f"{len(keys)} of its {len(fit.law.parameters)} parameters"
    return listed(keys)


def findings(posterior: Posterior, checks: Mapping[str, Checks]) -> list[Finding]:
    """Those that do not depend on what is forecast."""
    found = _convergence(posterior)
    if not posterior.comparison.weights:
        return found
    best = checks[next(iter(posterior.weights))]
    found.append(_step_misfit(best.fit) if best.fit.by_step else _misfit(posterior, best))
    if best.fit.by_step:
        found += [Finding("drainage", False, notice) for notice in unseen_drainage(best.fit)]
    if not posterior.observations.by_increment:
        found += _predictive(best)
    return [
        *found,
        *_ranking(posterior),
        _informed(best),
        _sensitivity(best),
        *_conflicts(posterior, checks),
        *_waves(posterior),
    ]


def _convergence(posterior: Posterior) -> list[Finding]:
    # While another law has converged, the answer stands without this one.
    effect = Effect.WEAKENS if posterior.comparison.weights else Effect.INVALIDATES
    failed = [
        _failed(
            "convergence",
            f"{name} has not converged (R-hat {each.r_hat:.3f}, {each.least_ess:.0f} effective draws, "
            f"{each.divergences} divergences) and is left out of forecasts. Do not use its numbers.",
            code="fit.unconverged",
            effect=effect,
            subject=name,
        )
        for name, fit in posterior.fits.items()
        if (each := fit.diagnostics) and not fit.converged
    ]
    limits = f"R-hat ≤ {diagnostics.MOST_R_HAT} and {diagnostics.FEWEST_EFFECTIVE} effective draws"
    sentence = f"Every fit reached {limits}, with divergences under 0.5 %."
    return failed or [_passed("convergence", sentence, code="fit.converged")]


def explained_text(checks: Checks) -> str:
    """The share explained, with as many digits as it takes to differ from 100."""
    digits = int(np.clip(-np.log10(max(1 - checks.explained, 1e-9)) - 0.3, 0, 3))
    return f"{min(100 * checks.explained, 99.999):.{digits}f}"


def _misfit(posterior: Posterior, best: Checks) -> Finding:
    name, share = best.fit.law.name, f"explains {explained_text(best)} % of the curve's variance"
    if best.exact:
        sentence = f"{name} {share}, and what is left cannot be told from noise."
        return _passed("misfit", sentence, code="fit.exact")
    if posterior.noise == "wander":
        carried = "Wander carries that misfit into the forecast"
    else:
        carried = "Use <flag:noise> wander"
    if best.misfit >= 2:
        size = f"misses the readings by {best.misfit:.0f} times their noise"
    else:
        size = "leaves a pattern"
    sentence = f"{name} {share} but {size}, so it is not this soil's exact law. {carried}."
    return _failed("misfit", sentence, code="fit.misfit", subject=name)


def _step_misfit(fit: Fit) -> Finding:
    worst = worst_step(fit)
    if worst is None:
        sentence = "No finished step of first loading follows the first, so none tests the law."
        return _failed("misfit", sentence, code="step.too-few")
    step, ratio = worst
    if not misses(ratio):
        sentence = f"Each later step of first loading is within {abs(ratio - 1):.0%} of {fit.law.name}."
        return _passed("misfit", sentence, code="step.met")
    sentence = (
        f"The step to {step.stress / 1e3:.3g} kPa compresses {ratio:.2g} times {fit.law.name}'s figure. "
        "Check that step, and do not design on the law near that stress."
    )
    return _failed("misfit", sentence, code="step.misfit")


def _predictive(best: Checks) -> list[Finding]:
    """Of the law with reading noise alone, where it was fitted to a curve; and of the errors' model."""
    if best.fit.by_step:
        return [_coverage("posterior predictive", best)]
    return [_replication(best), _coverage("noise model", best)]


def _replication(best: Checks) -> Finding:
    check, name = "posterior predictive", best.fit.law.name
    chance = f"p = {best.predictive_p:.2g}" if best.predictive_p >= 0.001 else "p < 0.001"
    made = f"Records made from {name} with reading noise alone"
    if best.exact:
        return _passed(check, f"{made} look like this one ({chance}).", code="fit.replicated")
    sentence = f"{made} do not look like this one ({chance})."
    return _failed(check, sentence, code="fit.unreplicated", subject=name)


def _coverage(check: str, best: Checks) -> Finding:
    share = best.predictive_coverage
    sentence = (
        f"{100 * share:.0f} % of the readings lie in the 90 % interval that the other readings predict."
    )
    if noise_suits(best):
        return _passed(check, sentence, code="noise.suited")
    return _failed(check, f"{sentence} The noise model does not suit them.", code="noise.unsuited")


def _conflicts(posterior: Posterior, checks: Mapping[str, Checks]) -> list[Finding]:
    """Of the laws that have weight, and of the papers' laws, whose parameters are always shown."""
    found = []
    for name, weight in posterior.weights.items():
        fit = posterior.fits[name]
        if not fit.converged or not (weight >= LIMITS["negligible_weight"] or fit.law.core):
            continue
        if keys := checks[name].conflicts:
            sentence = (
                f"In {name}, the prior conflicts with the data for {named(fit, keys)}: the readings lie "
                "where the prior hardly goes. Check the units, or give a wider range with <flag:priors>."
            )
            found.append(_failed("prior-data conflict", sentence, code="prior.conflicting", subject=name))
    return found


def _ranking(posterior: Posterior) -> list[Finding]:
    if len(posterior.comparison.weights) < 2:
        return []
    gaps = differences(posterior.comparison)
    if posterior.observations.by_increment:
        return []
    if not gaps:
        sentence = "The record is too short to test any forecast, so the weights say only how the laws fit."
        return [_failed("ranking", sentence, code="ranking.untested")]
    few = posterior.observations.strain.size < LIMITS["fewest_to_rank"]
    contenders = [name for name, weight in posterior.weights.items() if weight >= LIMITS["negligible_weight"]]
    close = [name for name in contenders if few or not gaps[name].decisive]
    if len(close) == 1:
        sentence = f"{close[0]} does clearly better than every other law."
        return [_passed("ranking", sentence, code="ranking.clear")]
    recover = {posterior.fits[name].law.recovers for name in close}
    unloading = len(recover) > 1 and not any(record.load.unloads for record in posterior.records)
    test = "holding the load ten times as long"
    if unloading:
        test += ", or an unloading (only some of them recover),"
    sentence = f"These data cannot tell {listed(close)} apart by their forecasts; {test} would help."
    return [_failed("ranking", sentence, code="ranking.tied")]


def _informed(best: Checks) -> Finding:
    name = best.fit.law.name
    kinds = {
        kind: [key for key, each in best.sources.items() if each == kind]
        for kind in ("prior", "partly prior")
    }
    parts = [
        f"{verb} {named(best.fit, kinds[kind])}"
        for kind, verb in (("prior", "do not inform"), ("partly prior", "only bound or loosely set"))
        if kinds[kind]
    ]
    if not parts:
        sentence = f"The data inform every free parameter of {name}."
        return _passed("informed parameters", sentence, code="parameters.informed")
    sentence = f"In {name}, the data {' and '.join(parts)}; the rest is the prior's."
    return _failed("informed parameters", sentence, code="parameters.uninformed", subject=name)


def _sensitivity(best: Checks) -> Finding:
    informed = {key: each for key, each in best.sensitivity.items() if best.sources[key] != "prior"}
    moved = [key for key, each in informed.items() if each >= LIMITS["sensitivity"]]
    name = best.fit.law.name
    if not moved:
        sentence = f"Firmer or looser priors hardly move the informed parameters of {name}."
        return _passed("prior sensitivity", sentence, code="prior.insensitive")
    sentence = f"In {name}, other priors would move {named(best.fit, moved)}."
    return _failed("prior sensitivity", sentence, code="prior.sensitive", subject=name)


def _waves(posterior: Posterior) -> list[Finding]:
    found = []
    for name, fit in posterior.fits.items():
        for wave in posterior.waves if fit.law.can("compliance") else ():
            miss = wave_miss(fit, wave)
            measured = f"the wave measured at {wave.frequency:g} Hz"
            if miss < WAVE_MISS:
                found.append(_passed("measured wave", f"{name} meets {measured}.", code="wave.met"))
            else:
                sentence = f"{name} misses by {miss:.0f} standard deviations {measured}."
                found.append(_failed("measured wave", sentence, code="wave.missed", subject=name))
    return found


def reach(posterior: Posterior, time: Array, strains: Sequence[Array]) -> list[Finding]:
    """How far past the record the specimens' forecasts (draw, time) reach, and what that lets in."""
    specimen = int(np.argmin([record.duration for record in posterior.records]))
    last = posterior.observations.last_stage(specimen)
    held, far = posterior.records[specimen].duration - last.start, float(time.max())
    ratio = (far - last.start) / held
    if ratio <= 1:
        return [_passed("reach", "Every forecast lies within the record.", code="forecast.interpolated")]
    factor = f"{float(f'{ratio:.2g}'):,.{int(ratio < 10)}f}"
    times = f"{factor} times the {duration_text(held)} for which the load was held"
    sentence = f"The forecast at {duration_text(far)} is an extrapolation to {times}."
    if ratio > 100:
        sentence += " Intervals have been tested on real soil only to 100 times."
    found = [_failed("reach", sentence, code="forecast.extrapolated")]
    if (chance := max(rupture_chance(posterior, far, k) for k in range(len(strains)))) >= 0.02:
        sentence = (
            f"Rupture by then has a chance of {100 * chance:.0f} %, perhaps the prior's; "
            "see <command:rupture>."
        )
        found.append(_failed("rupture", sentence, code="rupture.possible"))
    if np.mean(np.abs(strains) >= 0.99, axis=1).max() > 0.05:
        sentence = "The upper bound is cut off at a strain of 100 %: the record sets none."
        found.append(_failed("reach", sentence, code="forecast.unbounded"))
    return found
