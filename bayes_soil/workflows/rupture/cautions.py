"""What not to trust in a forecast of failure."""

from collections.abc import Iterator

import numpy as np

from bayes_soil.inference.results.checks import Checks
from bayes_soil.inference.rupture.structure import MOST_JUMPS
from bayes_soil.laws.base import stress_levels
from bayes_soil.laws.failing import Unanchored
from bayes_soil.laws.series import accelerates, leading_specimen
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.rupture.failure import FailureForecast
from bayes_soil.records.units import Array, duration_text
from bayes_soil.workflows.analysis.findings import listed
from bayes_soil.workflows.rupture.model_comparison import usable
from bayes_soil.workflows.rupture.outlook import RuptureOutlook

_SLIGHT_WANDER = 0.05
_FEW_LIVES = 30


def cautions(result: RuptureOutlook) -> Iterator[Notice]:
    if result.confined:
        yield Notice(
            "An oedometer specimen is confined and cannot fail, so no law was fitted.",
            code="test.confined",
            effect=Effect.INFORMS,
        )
        return
    yield from _readings(result)
    if result.basis == "rate":
        yield from _rate(result)
    elif result.forecast:
        yield from _priors(result, result.forecast)
        yield from _fit(result)
    yield from _convergence(result)
    yield from _series(result)
    yield from _fates(result)
    yield Notice(
        "The forecast assumes that stress and pore pressure stay as they are.",
        code="stress.held",
        effect=Effect.INFORMS,
    )
    yield Notice(
        "Forecasts of failure are tested on simulated records and one real landslide.",
        code="failure.little-tested",
        effect=Effect.INFORMS,
    )
    yield from map(Notice.of, result.sampled.notes)
    if not result.laws and (outliers := result.rate.windows.outliers).size:
        last = duration_text(result.start + outliers[-1])
        yield Notice(
            f"Stray readings were left out: {outliers.size}, the last at {last}.",
            code="readings.dropped",
            effect=Effect.INFORMS,
        )


def _earliest(times: Array) -> float:
    return float(np.quantile(times, 0.05, method="inverted_cdf"))


def _readings(result: RuptureOutlook) -> Iterator[Notice]:
    held, hand = result.held[result.specimen], result.inverse_velocity.failure_time
    if held.strain[-1] > held.strain[-2] and held.duration in result.rate.windows.outliers:
        yield Notice(
            "The last reading was left out as a fault. If it is real, failure may be near: read again now.",
            code="last-reading.dropped",
        )
    end = result.record.duration
    if result.answered and hand is not None and hand - end < 0.8 * (_earliest(result.times) - end):
        yield Notice(
            f"Fukuzono's {duration_text(hand)} is before this forecast's 5 % time. Late is unsafe.",
            code="failure.sooner-by-hand",
        )
    if result.start and result.record.load.last_change:
        yield Notice(
            f"Only the last hold is used, so a law's own times count from {duration_text(result.start)}.",
            code="hold.last-only",
            effect=Effect.INFORMS,
        )


def _rate(result: RuptureOutlook) -> Iterator[Notice]:
    if result.trend == "slowing":
        yield Notice(
            "Creep may slow for most of its life and then turn, with no sign beforehand. How often it does "
            "is assumed, so this is no proof of safety: keep reading.",
            code="failure.unforeseen",
        )
    elif result.trend == "steady":
        yield Notice(
            "Rupture can follow a steady stage without warning, though some slopes creep steadily for very "
            "long. How often each happens is assumed. Act on the 5 % time, not the median, and keep reading.",
            code="failure.steepening",
        )
    else:
        yield Notice(
            "Creep often steepens late, with little sign beforehand. Act on the 5 % time, not the median, "
            "and forecast again with each new reading.",
            code="failure.steepening",
        )
    if result.season:
        yield Notice(
            "The yearly cycle is taken to repeat. A wetter year than those seen may bring failure sooner, "
            "and failure is likelier in the fast season than these times show.",
            code="season.repeated",
        )
    if result.rate.effective < _FEW_LIVES:
        yield Notice(
            "The rate is unlike nearly every life that the forecast allows for, so its times are rough.",
            code="rate.unusual",
        )
    if not result.laws:
        yield Notice(
            "With no stress or no height, no law was fitted. The forecast needs neither.",
            code="law.unfitted",
            effect=Effect.INFORMS,
        )


def _convergence(result: RuptureOutlook) -> Iterator[Notice]:
    for name, each in result.sampled.diagnostics.items():
        if not each.converged:
            use = "It is kept, so take its numbers as rough" if usable(each) else "It is left out"
            yield Notice(
                f"The fit of {name} has not converged (R-hat {each.r_hat:.3f}, "
                f"{each.least_ess:.0f} effective draws, {each.divergences} divergences). {use}.",
                code="fit.unconverged",
                subject=name,
            )


def _priors(result: RuptureOutlook, forecast: FailureForecast) -> Iterator[Notice]:
    if not result.accelerating and np.isfinite(forecast.time).mean() >= 0.01:
        yield Notice(
            "Without acceleration the record gives only a lower bound. Whether and when failure comes after "
            "it is largely the prior's, and is no proof of safety: keep reading.",
            code="failure.lower-bound",
        )
    if forecast.guessed >= 0.05:
        yield Notice(
            "Ter-Stepanian's curve does not show at what strain it fails, so its time is the prior's and may "
            "be much too late. Give <flag:rupture-strain>, or act on the 5 % time.",
            code="rupture-strain.assumed",
        )
    soil = result.soil
    if (
        soil
        and result.accelerating
        and result.weights.get(soil.law.name, 0) > 0.3
        and len(result.records) == 1
    ):
        yield Notice(
            "Creep may yet die out before failure. With no sign of that, the times take no credit for it.",
            code="stabilization.ignored",
        )


def _fit(result: RuptureOutlook) -> Iterator[Notice]:
    name, end = next(iter(result.weights)), result.record.duration
    earliest = result.start + _earliest(result.rate_forecast.time)
    if result.trusts_laws and earliest - end < 0.8 * (_earliest(result.times) - end):
        yield Notice(
            "These times take the laws to hold until failure, and real creep often steepens sooner. "
            f"Without that assumption the 5 % time is {duration_text(earliest)}.",
            code="law.trusted",
        )
    if fit := result.fits.get(name):
        if isinstance(fit.law, Unanchored):
            yield Notice(
                "The curve fits best if time zero is not when the load went on, so the start was inferred.",
                code="start.inferred",
                effect=Effect.INFORMS,
            )
        if not Checks(fit).exact and not 0 < np.median(fit.chains["wander"]) < _SLIGHT_WANDER:
            yield Notice(
                f"{name} is not this soil's exact law, so the interval may not hold the truth.",
                code="law.inexact",
                subject=name,
            )
    if result.structure and result.structure.ended:
        yield Notice(
            "Creep has died out, so no more jumps are let into the forecast.",
            code="jumps.ended",
            effect=Effect.INFORMS,
        )
    if result.structure and np.mean(result.structure.count >= MOST_JUMPS) > 0.3:
        yield Notice(
            f"The record may hold more jumps than the {MOST_JUMPS} that are allowed for.", code="jumps.capped"
        )


def _series(result: RuptureOutlook) -> Iterator[Notice]:
    longest = max(each.duration for each in result.records)
    short = [
        record.name
        for k, record in enumerate(result.held)
        if k not in result.ruptured and result.records[k].duration < 0.95 * longest and accelerates(record)
    ]
    if short:
        yield Notice(
            f"The readings of {listed(short)} stop early while accelerating. If that was failure, "
            "say so with <flag:ruptured>, which gives the strain at rupture.",
            code="ruptured.suspected",
        )


def _fates(result: RuptureOutlook) -> Iterator[Notice]:
    if not (result.stresses and (soil := result.soil)):
        return
    records, sources = result.held, result.sources(soil)
    loose = [key for key in ("tau_p", "Gs", "gamma_r") if sources[key] in ("prior", "partly prior")]
    if stress_levels(records) == 1:
        yield Notice(
            "One stress cannot show the creep limit, so the fates at others are largely the prior's.",
            code="fates.one-stress",
        )
    elif loose:
        yield Notice(
            f"The records only bound {listed(loose)}, so the fates are partly the prior's.",
            code="fates.bounded",
        )
    normals = {each.normal_stress for each in records}
    if len(normals) == 1 and any(normal not in normals for _, normal in result.stresses):
        yield Notice(
            "One normal stress cannot show σ₀, so the fates at another rest on its prior.",
            code="fates.one-normal-stress",
        )
    leading = leading_specimen(records)
    if any(
        stress > leading.load.peak and normal == leading.normal_stress for stress, normal in result.stresses
    ):
        yield Notice(
            "A fate at a stress above the highest tested is an extrapolation.", code="fates.extrapolated"
        )
    if sum(weight for name, weight in result.weights.items() if name.startswith(soil.law.name)) < 0.05:
        yield Notice(
            f"The fates come from {soil.law.name}, which the readings speak against.", code="fates.refuted"
        )
