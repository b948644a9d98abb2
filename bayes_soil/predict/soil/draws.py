"""Each layer's `SoilUnit`, from a saved analysis, a pool, index values or the site file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil import laws
from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.inference.results.posterior import Fit, Posterior
from bayes_soil.inference.results.storage import how_to_make, load_posterior, result_file
from bayes_soil.laws.base import Law
from bayes_soil.laws.loading import Loading
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.inherited import inherited
from bayes_soil.predict.soil import described, stated
from bayes_soil.predict.soil.local import strain_left_out, with_local_misfit
from bayes_soil.predict.soil.unit import MixtureComponent, SoilUnit
from bayes_soil.predict.soil.variation import draw_departures
from bayes_soil.records.load import Load
from bayes_soil.records.units import GRAVITY, Array, duration_text
from bayes_soil.result_folder import settle
from bayes_soil.seeds import check_seed
from bayes_soil.site.layers import Layer
from bayes_soil.site.site import Site


def is_fixed(site: Site) -> bool:
    """Whether the site holds only plain values, so that one draw is the whole answer."""
    if site.investigation is not None:
        return False
    return not any(load.ranges for load in site.loads) and all(
        layer.result is None
        and layer.law
        and not (layer.scatter or layer.field_scatter or stated.names(layer))
        for layer in site.layers
    )


def central_soil(soil: SoilUnit) -> SoilUnit:
    """One draw: the best law with the median of each parameter, and no departure from it."""

    def medians(draws: dict[str, Array]) -> dict[str, Array]:
        return {name: np.median(values, keepdims=True) for name, values in draws.items()}

    share = max(soil.shares, key=lambda share: share.rows.size)
    lent = None if soil.borrowed_cv is None else np.median(soil.borrowed_cv, keepdims=True)
    only = MixtureComponent(share.law, np.zeros(1, np.intp), medians(share.parameters))
    return replace(soil, shares=[only], stated=medians(soil.stated), borrowed_cv=lent, departures=None)


@dataclass(frozen=True)
class _Need:
    usable: Callable[[Law], bool]
    purpose: str
    horizon: float | None
    unloads: bool
    preferred: Callable[[Posterior], str | None] | None = None

    @property
    def choices(self) -> str:
        return ", ".join(name for name, law in laws.all_laws().items() if self.usable(law))


def draw_soils(
    site: Site,
    count: int,
    seed: int,
    usable: Callable[[Law], bool],
    purpose: str,
    horizon: float | None = None,
    preferred: Callable[[Posterior], str | None] | None = None,
) -> list[SoilUnit]:
    """`count` draws for each layer.

    Laws that are not `usable` are left out, with their weight reported. `purpose` ends the sentence
    "... cannot describe", as in "confined ground". With a `horizon` (s), so are minor laws that would
    squeeze the specimen to nothing by then. `preferred` may name one law of an analysis to serve alone,
    where the layer names none.
    """
    need = _Need(usable, purpose, horizon, _may_unload(site), preferred)
    check_seed(seed)
    soils: list[SoilUnit] = []
    opened: dict[object, tuple[int, Any]] = {}
    for index, layer in enumerate(site.layers):
        try:
            own, rest = stated.split(layer, stated.draw(site, index, count, seed))
            if layer.result is None:
                soil = _from_law(layer, count, own, (seed, stated.first_of_soil(site, index)), need)
            else:
                key = layer.result.resolve() if isinstance(layer.result, Path) else id(layer.result)
                if key not in opened:
                    opened[key] = (index, _open(layer.result))
                stream, posterior = opened[key]
                soil = _from_analysis(layer, posterior, count, own, (seed, stream), need)
        except InputError as error:
            raise error.about(site.label(index)) from None
        departures = draw_departures(site, layer, soil, seed)
        label = f"L{site.label(index)[1:]}"
        soils.append(replace(soil, stated=soil.stated | rest, departures=departures, label=label))
    return soils


def _may_unload(site: Site) -> bool:
    vacuum = site.drains.vacuum if site.drains else ()
    return any(load.cut or load.amount().unloads for load in site.loads) or any(each.end for each in vacuum)


def _open(result: Path | Posterior) -> Posterior:
    if not isinstance(result, Path):
        return getattr(result, "soil", result)  # a pool has one
    path = result_file(result)
    settle(path.parent)
    if not path.is_file():
        raise InputError(
            f"<key:result>: there is no <file:{path}>.",
            code="result.missing",
            typed=f"{how_to_make(path)} The path in <key:result> counts from the site file's folder.",
        )
    return load_posterior(path)


def _from_law(
    layer: Layer, count: int, own: dict[str, Array], seed: tuple[int, int], need: _Need
) -> SoilUnit:
    law, rows = laws.law(layer.law) if layer.law else described.LAW, np.arange(count)
    if not need.usable(law):
        raise InputError(
            f"<key:law>: {law.name} cannot describe {need.purpose}. Choose one of {need.choices}.",
            code="law.unsupported",
        )
    if layer.law:
        return SoilUnit([MixtureComponent(law, rows, own)], layer.test, stream=seed[1])
    share = MixtureComponent(law, rows, described.parameters(layer, count, np.random.default_rng(seed)) | own)
    weight = np.full(count, GRAVITY * described.index_of(layer).saturated_density)
    notices = tuple(described.notices(layer))
    return SoilUnit([share], layer.test, stream=seed[1], notices=notices, stated={"unit_weight": weight})


def _from_analysis(
    layer: Layer, posterior: Posterior, count: int, own: dict[str, Array], seed: tuple[int, int], need: _Need
) -> SoilUnit:
    if layer.test and posterior.test and layer.test != posterior.test:
        raise InputError(
            f"<key:test> is {layer.test}, but the result is of a {posterior.test} test. Remove <key:test>.",
            code="test.conflicting",
        )
    weights, warnings = _choose_laws(layer, posterior, need)
    warnings += inherited(posterior, weights)
    rng = np.random.default_rng(seed)
    # Shuffled, so that one layer's law says nothing of the next one's, and any first rows are a fair sample.
    order = rng.permutation(count)
    start, shares = 0, []
    for fit, index in posterior.mixture(count, rng, weights):
        rows = order[start : start + len(index)]
        start += len(index)
        parameters = {key: values[index] for key, values in fit.draws.items()}
        if fit.law.slope_names:
            parameters = _in_the_ground(layer, posterior, fit, parameters, rng)
        parameters |= {key: values[rows] for key, values in own.items()}
        if rows.size:
            shares.append(MixtureComponent(fit.law, rows, parameters, fit, index))
    best = posterior.fits[max(weights, key=lambda name: weights[name])]
    if best.by_step and best.law.slope_names and not posterior.pooled:
        warnings += strain_left_out(best)
    test = layer.test or posterior.test
    borrowed = _lend_cv(posterior, count, rng) if test == "oedometer" or layer.drainage else None
    return SoilUnit(shares, test, posterior, seed[1], tuple(warnings), borrowed_cv=borrowed)


def _in_the_ground(
    layer: Layer, posterior: Posterior, fit: Fit, p: dict[str, Array], rng: np.random.Generator
) -> dict[str, Array]:
    """A specimen's isotache parameters as those of its layer."""
    if fit.by_step:
        p = with_local_misfit(fit, p, not posterior.pooled, rng)
    # What the layer states is not the specimen's: a stated yield stress is sharp, and a stated cv steady.
    if layer.parameters:
        p = p | {"rounding": np.zeros_like(p["rounding"])}
    if layer.cv:
        p = p | {"cv_exponent": np.zeros_like(p["cv_exponent"])}
    return p


def _lend_cv(posterior: Posterior, count: int, rng: np.random.Generator) -> Array | None:
    """Draws of cv from the best converged law that tells drainage from creep."""
    for name in (*posterior.ground_weights(unloads=True), *posterior.weights):
        fit = posterior.fits[name]
        if fit.converged and (cv := fit.law.drainage(fit.draws)) is not None:
            return np.asarray(rng.choice(cv, count))
    return None


def _choose_laws(layer: Layer, posterior: Posterior, need: _Need) -> tuple[dict[str, float], list[Notice]]:
    """The weights of the analysis's laws to use, and what to say of those left out."""
    if not layer.law and need.preferred and (alone := need.preferred(posterior)):
        return {alone: 1.0}, []
    fits, weights = posterior.fits, posterior.weights
    for_ground = posterior.ground_weights(need.unloads)
    if for_ground and not layer.law and all(need.usable(fits[name].law) for name in for_ground):
        weights = for_ground
    if layer.law and layer.law not in fits:
        raise InputError(
            f"<key:law>: the result has no fit of {layer.law}. It has {', '.join(fits)}.", code="law.missing"
        )
    offered = [layer.law] if layer.law else list(weights)
    usable = [name for name in offered if need.usable(fits[name].law)]
    if not usable:
        raise InputError(
            f"<key:result>: {', '.join(offered)} cannot describe {need.purpose}. "
            f"Analyse with one of {need.choices}.",
            code="law.unsupported",
        )
    names = [name for name in usable if fits[name].converged]
    warnings = []
    if not names:
        names = usable[:1]
        text = f"the fit of {names[0]} has not converged. Do not design on this forecast."
        warnings.append(Notice(text, code="fit.unconverged", effect=Effect.INVALIDATES))
    elif standing := [name for name in names if weights[name] > 0]:
        names = standing
    elif not posterior.pooled:  # a pool's law lacks weight only if it has not converged, and it says so
        names = [max(names, key=lambda name: fits[name].evidence)]
        why = "is asked for" if layer.law else f"is the least bad of the laws that describe {need.purpose}"
        text = f"{names[0]} {why}, but the record refutes it. Do not design on this forecast."
        warnings.append(Notice(text, code="law.refuted", effect=Effect.INVALIDATES))
    reason = "the site asks for one law" if layer.law else f"they cannot describe {need.purpose}"
    warnings += _left_out([name for name in weights if name not in usable], weights, reason)
    if need.horizon:
        crushing = [name for name in names if not fits[name].by_step and _crushes(fits[name], need.horizon)]
        if sum(weights[name] for name in crushing) < sum(weights[name] for name in names) / 2:
            names = [name for name in names if name not in crushing]
            reason = f"they would squeeze the specimen to nothing within {duration_text(need.horizon)}"
            warnings += _left_out(crushing, weights, reason)
    return {name: weights[name] for name in names}, warnings


def _left_out(names: list[str], weights: dict[str, float], reason: str) -> list[Notice]:
    if (total := sum(weights[name] for name in names)) < 0.005:
        return []
    listed = ", ".join(name for name in names if weights[name] >= 0.0005)
    text = f"laws with {100 * total:.0f} % of the weight ({listed}) are left out, because {reason}."
    return [Notice(text, code="law.left-out", size=total * constants("cautions")["outside_the_band"])]


def _crushes(fit: Fit, horizon: float) -> bool:
    """Whether the law's median strain, with the test's load held to `horizon` (s), passes the porosity."""
    record = fit.observations.records[0]
    porosity = record.void_ratio / (1 + record.void_ratio) if record.void_ratio else 1.0
    load, parameters = Load.constant(abs(record.load.peak)), fit.parameters(fit.spaced(100))
    loading = replace(Loading.of(record, np.array([horizon])), load=load)
    return bool(np.median(fit.law.respond(parameters, loading, rupture=False)) > porosity)
