"""The tables of an analysis."""

from collections.abc import Iterator

import numpy as np

from bayes_soil.inference.results.posterior import Fit
from bayes_soil.inference.selection.stacking import differences
from bayes_soil.records.units import duration_text
from bayes_soil.report.figures.posterior import spectrum_elements
from bayes_soil.report.numbers import INTERVAL_COLUMNS, everyday_unit, figures, interval, phrase, with_unit
from bayes_soil.report.page import Rounded, Table
from bayes_soil.workflows.analysis.findings import explained_text
from bayes_soil.workflows.analysis.hand_methods import HandMethods, hand_forecasts
from bayes_soil.workflows.analysis.job import Analysis, Outlook


def _decimals(value: float, places: int) -> str:
    return Rounded.of(value, f"{value:z.{places}f}") if np.isfinite(value) else "–"


def forecasts(outlook: Outlook) -> Table:
    records, rows, methods = outlook.analysis.records, [], []
    for record, strain in zip(records, outlook.strains, strict=True):
        for time, draws in zip(outlook.time, strain.T, strict=True):
            hand = hand_forecasts(record, time)
            methods = list(hand)
            cells = [figures(100 * value) if time > record.duration else "–" for value in hand.values()]
            rows.append(
                ([record.name] if len(records) > 1 else [])
                + [duration_text(time), *interval(draws, "strain")[1:], *cells]
            )
    columns = (["specimen"] if len(records) > 1 else []) + ["time", *INTERVAL_COLUMNS, *methods]
    note = "Strain in percent, as it will be read, with the last load held. The hand methods stand beside it."
    return Table("Forecast", columns, rows, note, terminal=True)


def choice(analysis: Analysis) -> Table:
    """Every measure by which the laws are compared, side by side."""
    gaps, factors, rows = differences(analysis.comparison), analysis.log_bayes_factors, []
    for name, weight in analysis.weights.items():
        gap, checks = gaps.get(name), analysis.checks[name]
        if analysis.observations.by_increment:  # one reading to a step is no curve to be near to
            loo, closeness = "–", ["–", "–"]
        else:
            loo = _decimals(checks.leave_one_out.elpd, 1)
            closeness = [
                figures(100 * checks.rmse),
                Rounded.of(100 * checks.explained, explained_text(checks)),
            ]
        rows.append(
            [
                name,
                _decimals(weight, 2),
                _decimals(checks.fit.log_evidence, 1),
                _decimals(factors.get(name, np.nan), 1),
                loo,
                *([_decimals(gap.value, 2), _decimals(gap.error, 2)] if gap else ["–", "–"]),
                *closeness,
                _standing(analysis, name),
            ]
        )
    columns = ["law", "weight", "log evidence", "log Bayes factor", "LOO", "held-out score", "error"]
    columns += ["RMSE [%]", "explains [%]", "fit"]
    note = (
        "The evidence is the marginal likelihood, and the Bayes factor is against the greatest. LOO is the "
        "elpd by PSIS. The score is the mean log density of readings held out of the fit, less the best "
        "law's. RMSE, in strain, is that of the posterior's median curve."
    )
    if any(fit.by_step for fit in analysis.fits.values()):
        note += " In a fit by steps that curve has each step's own values, so it does not test the law."
    if share := analysis.comparison.trend:
        note += f" The record's own trend has {100 * share:.0f} % of a strain forecast; the laws, the rest."
    return Table("Laws", columns, rows, note, terminal=True)


def _standing(analysis: Analysis, name: str) -> str:
    if not analysis[name].converged:
        return "not converged"
    if name in analysis.refuted:
        return "refuted"
    if analysis[name].by_step:
        return "by steps"
    return "within noise" if analysis.checks[name].exact else "misfits"


def leave_one_out(analysis: Analysis) -> Table:
    results = {name: analysis.checks[name].leave_one_out for name in analysis.weights}
    best, rows = max(results.values(), key=lambda each: each.elpd), []
    for name, each in results.items():
        gap = each.pointwise - best.pointwise
        cells = [_decimals(value, 1) for value in (each.elpd, gap.sum(), gap.std() * gap.size**0.5)]
        rows.append(
            [name, *cells, figures(float(each.pareto_k.max()), 2), str(int(np.sum(each.pareto_k > 0.7)))]
        )
    note = "It rewards filling gaps, not forecasting, and sets no weight. A k over 0.7 makes it unreliable."
    columns = ["law", "elpd", "difference", "error", "largest Pareto k", "k over 0.7"]
    return Table("In-sample view (PSIS-LOO)", columns, rows, note)


def parameters(analysis: Analysis, name: str, *, terminal: bool) -> Table:
    """A law's parameters and what follows from them. A spectrum's elements have a table of their own."""
    fit, sources = analysis[name], analysis.checks[name].sources
    left_out = [*spectrum_elements(fit), *(["wander"] if analysis.noise != "wander" else [])]
    rows = []
    for key, unit in fit.units.items():
        if key not in left_out:
            cells = interval(fit.draws[key], "strain" if key == "noise" else unit)
            if sources.get(key) == "held":
                cells = (cells[0], "–", cells[2], "–")
            rows.append([key, *cells, sources.get(key, ""), fit.kinds[key].meaning])
    title = f"Parameters of {name}" + (" (not converged: do not use)" if not fit.converged else "")
    columns = ["parameter", "unit", *INTERVAL_COLUMNS, "set by", "meaning"]
    notes = [*_about_spectrum(analysis, fit), *fit.law.remarks(analysis.records)]
    return Table(title, columns, rows, " ".join(notes), terminal=terminal)


def _about_spectrum(analysis: Analysis, fit: Fit) -> list[str]:
    elements = spectrum_elements(fit)
    if not elements:
        return []
    first, last = analysis.window
    read = [key for key, time in elements.items() if first <= time <= last]
    sentences = [f"The report and the JSON give its {len(elements)} other compliances, which are a spectrum."]
    if read:
        largest = max(read, key=lambda key: np.median(fit.draws[key]))
        sentences.append(
            f"Over the times read, the largest is {phrase(1e6 * fit.draws[largest], '1/MPa')}, "
            f"with a retardation time of {with_unit(elements[largest], 's', 2)}."
        )
    return sentences


def spectrum(analysis: Analysis, name: str) -> Table:
    fit, (first, last) = analysis[name], analysis.window
    rows = [
        [
            key,
            figures(time),
            *interval(1e6 * fit.draws[key], "1/MPa")[1:],
            "informed" if first <= time <= last else "extrapolated",
        ]
        for key, time in spectrum_elements(fit).items()
    ]
    columns = ["parameter", "retardation time [s]", *INTERVAL_COLUMNS, "basis"]
    return Table(f"Retardation spectrum of {name}", columns, rows, "Compliances in 1/MPa.", folded=True)


def three_methods(hand_methods: HandMethods) -> Table:
    solid, three, rows = hand_methods.solid, hand_methods.three_point, []
    methods = (three, hand_methods.least_squares)
    for key, si_unit in (("E", "Pa"), ("H", "Pa"), ("n", "s")):
        values = [np.nan if isinstance(each, str) else each.parameters[key] for each in methods]
        unit, size = everyday_unit(
            np.median(solid.draws[key]) if solid else np.nan_to_num(values).max(), si_unit
        )
        row = [key, unit, *(interval(solid.draws[key], si_unit)[1:] if solid else "–––")]
        for method, value in zip(methods, values, strict=True):
            place = None if isinstance(method, str) else hand_methods.ranks(method).get(key)
            row += [figures(value / size), "–" if place is None else _decimals(100 * place, 0)]
        others = [each.parameters[key] / size for each in hand_methods.three_point_range]
        rows.append([*row, figures(min(others, default=np.nan)), figures(max(others, default=np.nan))])
    note = "A rank is the share of the posterior below that value. "
    note += three if isinstance(three, str) else f"t₁ = {duration_text(three.t1)}."
    if len(hand_methods.posterior.records) > 1:
        note += f" The hand methods are for {hand_methods.record.name} alone."
    if not isinstance(squares := hand_methods.least_squares, str):
        note = " ".join([note, *squares.notes])
    columns = [
        "parameter",
        "unit",
        *INTERVAL_COLUMNS,
        "three-point",
        "rank [%]",
        "least squares",
        "rank [%]",
        "over all t₁, from",
        "to",
    ]
    return Table("Standard solid by three methods", columns, rows, note, terminal=True)


def constructions(analysis: Analysis, hand_methods: HandMethods) -> Iterator[Table]:
    """cv by the graphical methods, beside every law that has one."""
    drained = {name: fit.law.drainage(fit.draws) for name, fit in analysis.fits.items()}
    rows = [[name, *interval(cv, "m^2/s")[1:]] for name, cv in drained.items() if cv is not None]
    size = everyday_unit(1.0, "m^2/s")[1]
    hand = [
        [name, "–", "–" if isinstance(each, str) else figures(each.cv / size, 2), "–"]
        for name, each in hand_methods.constructions.items()
    ]
    if rows and hand:
        reasons = [each for each in hand_methods.constructions.values() if isinstance(each, str)]
        note = " ".join(["In m²/yr, for a specimen drained on both faces.", *reasons])
        yield Table("Coefficient of consolidation", ["method", *INTERVAL_COLUMNS], rows + hand, note)


def diagnostics(analysis: Analysis) -> Table:
    rows = [
        [
            name,
            _decimals(each.r_hat, 3),
            _decimals(each.least_ess, 0),
            str(each.divergences),
            "yes" if each.converged else "no",
        ]
        for name in analysis.weights
        if (each := analysis[name].diagnostics)
    ]
    note = (
        "Four chains of 1000 draws by NUTS; the worst value over each law's parameters. "
        "Effective draws are those of the bulk or of the tails, whichever are fewer."
    )
    return Table("Sampling", ["law", "R-hat", "effective draws", "divergences", "converged"], rows, note)


def priors(analysis: Analysis) -> Table:
    fits = [analysis[name] for name in analysis.weights]
    rows = [_prior_row(fit.law.name, key, fit) for fit in fits for key in fit.law.parameters]
    errors = {key: fit for fit in fits for key in fit.likelihood.parameters}
    rows += [_prior_row("all", key, fit) for key, fit in errors.items()]
    return Table("Priors", ["law", "parameter", "90 % between", "reason"], rows, folded=True)


def _prior_row(owner: str, key: str, fit: Fit) -> list[str]:
    prior, unit = fit.priors[key], "strain" if key == "noise" else fit.units[key]
    low, high = (with_unit(end, unit, 2) for end in (prior.low, prior.high))
    return [
        owner,
        key,
        f"fixed at {with_unit(prior.low, unit)}"
        if prior.fixed
        else f"{low} and {high}" + (f" times {prior.times}" if prior.times else ""),
        prior.reason,
    ]
