"""What a layer's part in a forecast rests on that the data do not show, in plain words.

The `size` of a layer's notice is the share by which that layer's part may be off, until `by_layer` turns it
into a share of the whole answer.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bayes_soil.files import constants
from bayes_soil.ground.drainage import Face
from bayes_soil.ground.overburden import initial_stress
from bayes_soil.laws.skeleton import IsotachePart, Ratchet
from bayes_soil.notices import Effect, Notice, merged
from bayes_soil.predict.settlement.forecast import Forecast, Ground
from bayes_soil.predict.settlement.material import own_cv, parts_of
from bayes_soil.predict.soil.unit import SoilUnit
from bayes_soil.predict.soil.variation import DEFAULT_SCATTER
from bayes_soil.records.units import duration_text
from bayes_soil.site.site import Layer, Site

_SIZES = constants("cautions")
WHOLLY = 1.0
MUCH = _SIZES["outside_the_band"]
LITTLE = _SIZES["inside_the_band"]
"""Assumed sizes, for a caution whose effect cannot be solved for."""
_MISSED = 0.2
_NEVER_TESTED = {"rounding", "returning", "sigma_0", "cv_exponent"}
"""An ordinary test leaves these to their priors."""
LARGE_STRAIN = 0.3
PLAIN_VALUES = Notice(
    "Every parameter is a plain value, so the answer has no band. That does not make it certain.",
    code="band.absent",
    effect=Effect.INFORMS,
)


def by_layer(site: Site, own: Sequence[Iterable[str]], shares: Sequence[float] | None = None) -> list[Notice]:
    """Each layer's `own` notices, said of that layer. One that several layers share is said once.

    A size comes as a share of the layer's part, and leaves as a share of the whole answer: it is multiplied
    by the layer's entry in `shares`, and summed over the layers. Without `shares` no size is known.
    """
    sharing: dict[tuple[str, str], dict[int, Notice]] = {}
    for index, notices in enumerate(own):
        for each in notices:
            notice = Notice.of(each, Effect.WEAKENS)
            size = None if shares is None or notice.size is None else notice.size * shares[index]
            sharing.setdefault((notice.code, str(notice)), {})[index] = notice.changed(size=size)
    return [_said_once(site, alike) for alike in sharing.values()]


def _said_once(site: Site, alike: dict[int, Notice]) -> Notice:
    """One notice for the same one of several layers, which are given by index."""
    (notice,) = merged(site.about(index, each) for index, each in alike.items())
    if len(alike) == 1:
        return notice
    # Numbers alone, as a site may have dozens of layers.
    numbers = ", ".join(str(index + 1) for index in alike)
    first = next(iter(alike.values()))
    return first.changed(effect=notice.effect, size=notice.size).about(f"Layers {numbers}")


def about_layer(ground: Ground, forecast: Forecast, index: int, gained: float, unloads: bool) -> list[Notice]:
    """All that there is to say of one layer, whose effective stress rises by `gained` (Pa)."""
    site, soil = ground.site, ground.soils[index]
    return [
        *_about_soil(soil),
        *about_source(site.layers[index], soil),
        *_about_test(ground, index, float(forecast.time[-1]), gained),
        *_about_drainage(ground, index),
        *(_about_unloading(soil) if unloads else ()),
        *_about_skeleton(ground, index, forecast),
    ]


def lacks_yield_stress(soil: SoilUnit) -> list[str]:
    """The laws among an analysis's draws that cannot tell what a surcharge gains."""
    return [each.law.name for each in soil.shares if soil.posterior is not None and not each.law.slope_names]


def _about_soil(soil: SoilUnit) -> Iterator[Notice]:
    """The soil's own warnings. One that weakens the answer and has no size gets an assumed one."""
    for notice in soil.notices:
        if notice.effect is not Effect.WEAKENS or notice.size is not None:
            yield notice
        else:
            yield notice.changed(size=MUCH)


def about_source(layer: Layer, soil: SoilUnit) -> Iterator[Notice]:
    """What to say of a layer's analysis under any load."""
    if (posterior := soil.posterior) is None:
        return
    if any(record.simulated for record in posterior.records):
        yield Notice(
            "the analysis is of simulated readings.", code="readings.simulated", effect=Effect.INVALIDATES
        )
    yield from _about_fit(layer, soil)
    if soil.test is None:
        yield Notice(
            "nobody said which test the record is of, so its moduli are taken as confined ones. "
            'If they are not, add <key:test> = "shear" or "uniaxial", and <key:poisson>.',
            code="test.assumed",
            size=MUCH,
        )
    if layer.scatter is None and posterior.scatter is None:
        yield Notice(
            f"one specimen cannot show how the soil varies, so the band has a default scatter of "
            f"{DEFAULT_SCATTER} in ln strain, as measured between specimens of other clay and peat. "
            "Analyse several specimens together, or give the layer's own <key:scatter>.",
            code="scatter.assumed",
            size=MUCH,
        )
    elif layer.scatter is None and (count := posterior.pooled or len(posterior.records)) < 5:
        yield Notice(
            f"its scatter rests on only {count} specimens, and the ground may vary more. "
            "Give the layer's own <key:scatter> if you know it.",
            code="scatter.few-specimens",
            size=MUCH / count,
        )


def _about_fit(layer: Layer, soil: SoilUnit) -> Iterator[Notice]:
    """Whether the best law that is used has learnt its parameters, and gives the test's own strain."""
    fit = max(soil.shares, key=lambda share: share.rows.size).fit
    if fit is None or soil.posterior.pooled:
        return
    unused = _NEVER_TESTED | ({"sigma_p"} if layer.parameters else set())
    unused |= {"cv"} if layer.cv or layer.k or layer.drainage == "instant" else set()
    widest = constants("checks")["prior_width"]
    if loose := [name for name, z in fit.standardized().items() if z.std() > widest and name not in unused]:
        text = f"in {fit.law.name}, the test hardly informs {', '.join(loose)}, so the prior speaks there."
        yield Notice(text, code="parameters.uninformed", size=LITTLE * len(loose))
    measured = fit.observations.strain
    deepest = np.abs(measured).argmax()
    missed = float(np.median(fit.residuals(fit.spaced(100))[:, deepest]) / measured[deepest])
    if abs(missed) > _MISSED:
        yield Notice(
            f"{fit.law.name} gives {100 * abs(missed):.0f} % {'less' if missed > 0 else 'more'} strain than "
            "the test itself showed, and the forecast may be off by as much.",
            code="fit.strain-missed",
            size=abs(missed),
        )


def about_stress(soil: SoilUnit, initial: float, added: float) -> Iterator[Notice]:
    """Whether the stresses (Pa) in the layer are like the test's. `initial` is NaN where it is unknown."""
    records = soil.posterior.records
    start = min(record.initial_stress for record in records)
    peak = max((record.load.peak for record in records), key=abs)
    confined = soil.test == "oedometer" and np.isfinite(initial)
    if peak < 0:
        yield Notice(
            "the analysis is of an unloading, which is much stiffer than first loading. Use a loading step.",
            code="test.unloading",
            size=MUCH,
        )
    elif all(isinstance(part, IsotachePart) for part in parts_of(soil.shares)):
        if initial + added > 1.1 * (start + peak):
            yield Notice(
                f"the stress reaches {(initial + added) / 1e3:.3g} kPa, and the test only "
                f"{(start + peak) / 1e3:.3g} kPa.",
                code="stress.beyond-test",
                size=MUCH,
            )
    elif added > 1.5 * peak or (confined and not 1 / 1.5 < (initial + added / 2) / (start + peak / 2) < 1.5):
        ends = f"from {initial / 1e3:.3g} to {(initial + added) / 1e3:.3g}"
        covered = confined and start <= initial and initial + added <= start + peak
        advice = "an isotache law, fitted to all steps" if covered else "a test over that range"
        yield Notice(
            f"its law has one stiffness for the test's {start / 1e3:.3g} to {(start + peak) / 1e3:.3g} kPa, "
            f"and in the ground the stress rises {ends if confined else f'by {added / 1e3:.3g}'} kPa. "
            f"Prefer {advice}.",
            code="stress.unlike-test",
            size=MUCH,
        )


def _about_test(ground: Ground, index: int, horizon: float, gained: float) -> Iterator[Notice]:
    site, soil = ground.site, ground.soils[index]
    if soil.posterior is None:
        return
    held = max(step.duration for record in soil.posterior.records for step in record.steps(40))
    if horizon > 3 * held:
        band = "The band allows for misfit, but no" if soil.count > 1 else "No"
        yield Notice(
            f"{duration_text(horizon)} is an extrapolation from loads held in the laboratory. "
            f"{band} test can show creep that has not begun.",
            code="forecast.extrapolated",
            size=LITTLE * math.log10(horizon / held),
        )
    initial = initial_stress(site, index, site.depths[index : index + 2].mean(keepdims=True))[0]
    yield from about_stress(soil, initial, gained)


def _about_drainage(ground: Ground, index: int) -> Iterator[Notice]:
    layer, soil, material = ground.site.layers[index], ground.soils[index], ground.column.materials[index]
    finite, faces = material.consolidates, ground.column.faces
    lacking = sum(each.rows.size for each in soil.shares if own_cv(each) is None) / soil.count
    if layer.drainage == "instant":
        if layer.cv or layer.ch:
            yield Notice(
                '<key:drainage> is "instant", so <key:cv> and <key:ch> are not used.',
                code="drainage.overrides-cv",
                size=MUCH,
            )
    elif finite.mean() < 0.99 and (soil.posterior or ground.site.drains):
        which = f"in {100 - 100 * finite.mean():.0f} % of the draws " if finite.any() else ""
        text = (
            f"{which}there is no cv, so it drains at once. For clay or peat that is too soon: give <key:cv>."
        )
        yield Notice(text, code="cv.missing", size=WHOLLY * (1 - finite.mean()))
    if soil.test == "oedometer" and soil.posterior and lacking >= 0.05:
        lent = finite.all() and not (layer.cv or layer.k)
        yield Notice(
            f"in {100 * lacking:.0f} % of the draws the law does not tell the specimen's drainage from its "
            + ("creep; they take cv from a law of the same analysis that does." if lent else "creep."),
            code="cv.confounded",
            size=MUCH * lacking,
        )
    if index and finite.any() and faces[index - 1][1] == Face.SEALED != faces[index][0]:
        yield Notice(
            "its top drains freely though the layer above is sealed there. "
            "Leave out <key:drainage> to join them.",
            code="drainage.mismatched",
            size=MUCH,
        )


def _about_unloading(soil: SoilUnit) -> Iterator[Notice]:
    if names := lacks_yield_stress(soil):
        yield Notice(
            f"{' and '.join(names)} cannot tell what a surcharge gains, having no yield stress. Do "
            "not design on what it gives after a load comes off; no least or shortest surcharge is "
            "given. Analyse a test of three or more loads with an isotache law.",
            code="unloading.no-yield-stress",
            effect=Effect.INVALIDATES,
        )
    elif not any(isinstance(part, IsotachePart | Ratchet) for part in parts_of(soil.shares)):
        yield Notice(
            "its law swells on unloading as softly as it compressed, which overstates heave and misjudges "
            "what a surcharge gains. Prefer a law with a preconsolidation stress.",
            code="unloading.too-soft",
            size=WHOLLY,
        )
    elif soil.posterior is None and (law := soil.shares[0].law).slope_names:
        stated = soil.shares[0].parameters
        if np.any(stated[law.slope_names[2]]) and not np.any(stated.get("returning", 0)):
            yield Notice(
                "after a load comes off, creep returns sooner in real clay than this law has it, so the "
                "later settlement may be too small. Add <key:returning> = [0.28, 3.6] to the parameters.",
                code="returning.omitted",
                size=MUCH,
            )


def _about_skeleton(ground: Ground, index: int, forecast: Forecast) -> Iterator[Notice]:
    layer, soil, material = ground.site.layers[index], ground.soils[index], ground.column.materials[index]
    if material.sampled_stress and not layer.parameters:
        fits = {soil.posterior.fits[name]: weight for name, weight in soil.weights.items()}
        softened = sum(
            weight * np.mean(fit.draws["sigma_p"] < material.sampled_stress)
            for fit, weight in fits.items()
            if fit.law.slope_names
        )
        if softened >= 0.25:
            yield Notice(
                f"the specimen's preconsolidation stress {'is' if softened > 0.95 else 'may be'} below the "
                "stress in the ground, as after a disturbed sampling. The layer is then taken as normally "
                "consolidated; if it is not, give <key:OCR> or <key:POP>.",
                code="yield-stress.below-ground",
                size=MUCH * softened,
            )
    # A law in linear strain is sound as far as the specimen was squeezed.
    tested = max(record.strain.max() for record in soil.posterior.records) if soil.posterior else 0.0
    rows = np.concatenate([np.zeros(0, int), *(each.rows for each in soil.shares if not each.law.natural)])
    large = forecast.compression[rows, index].max(axis=1) > max(LARGE_STRAIN, tested) * layer.thickness
    if (share := large.sum() / soil.count) >= 0.05:
        yield Notice(
            f"the strain {'passes' if share > 0.95 else 'may pass'} {100 * max(LARGE_STRAIN, tested):.0f} %, "
            "and a law in linear strain overstates a settlement this large. Prefer isotache-abc.",
            code="strain.large",
            size=MUCH * share,
        )
