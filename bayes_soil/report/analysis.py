"""The report of an analysis."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bayes_soil.predict.strain import forecast_strain
from bayes_soil.records.record import Record
from bayes_soil.records.units import duration_text
from bayes_soil.report import analysis_tables as tables
from bayes_soil.report import staged
from bayes_soil.report.figures import analysis as curves
from bayes_soil.report.figures import posterior
from bayes_soil.report.numbers import phrase, with_unit
from bayes_soil.report.page import Figure, Page, Section, Table, checksums
from bayes_soil.workflows.analysis.findings import explained_text, listed
from bayes_soil.workflows.analysis.job import Analysis, Outlook


def subject(records: Sequence[Record]) -> str:
    """What was tested, in a line."""
    first, readings = records[0], sum(record.time.size for record in records)
    name = first.name if len(records) == 1 else f"{len(records)} specimens of {first.source or 'one soil'}"
    peak = with_unit(max((record.load.peak for record in records), key=abs), "Pa")
    load = f"{peak} added to {with_unit(first.initial_stress, 'Pa')}" if first.initial_stress else peak
    steady = len(records) == 1 and first.load.is_constant
    simulated = " (simulated)" * (first.simulated and "simulated" not in name)
    duration = duration_text(max(record.duration for record in records))
    return f"{name}{simulated}: {readings:,} readings over {duration}, under {'up to ' * (not steady)}{load}"


def _answer(outlook: Outlook) -> list[str]:
    analysis = outlook.analysis
    if not analysis.converged:
        return ["No fit has converged, so there is no forecast. Try other laws, or narrower priors."]
    last = analysis.observations.last_stage(0)
    time = outlook.time if outlook.strains else np.array([last.start + 10 * (last.time[-1] - last.start)])
    strain = outlook.strains[0] if outlook.strains else forecast_strain(analysis, time, 0)
    whose = f" of {analysis.records[0].name}" * (len(analysis.records) > 1)
    sentences = [
        f"The strain{whose} at {duration_text(time[k])} is {phrase(strain[:, k], 'strain')}"
        + (", by extrapolation." if time[k] > analysis.records[0].duration else ".")
        for k in np.argsort(-time)[:2]
    ]
    name, weight = next(iter(analysis.weights.items()))
    if outlook.staged and outlook.staged.fit.law.name in analysis.ground_weights():
        return [staged.answer(outlook.staged), *sentences]
    checks = analysis.checks[name]
    role = f"has the most weight ({weight:.2f}) and " * (len(analysis.fits) > 1)
    sentences.append(f"The law {name} {role}explains {explained_text(checks)} % of the curve.")
    known = [key for key, source in checks.sources.items() if source == "data"][:4]
    values = [f"{key} = {phrase(checks.fit.draws[key], checks.fit.units[key])}" for key in known]
    return sentences + [f"It has {listed(values)}."] * bool(values)


def _fits(analysis: Analysis) -> Section:
    alone = "The heaviest laws, each as near the readings as it can lie."
    return Section(
        "Fits",
        [
            Figure("Linear time", partial(curves.plot_fits, analysis, scale="linear"), alone),
            Figure("Log time", partial(curves.plot_fits, analysis, scale="log"), "The same."),
            Figure(
                "Residuals",
                partial(curves.plot_residuals, analysis),
                "What lies outside the grey band is misfit.",
            ),
            Figure(
                "Prior against posterior",
                partial(posterior.plot_prior_posterior, analysis),
                "A posterior as wide as its prior has learnt nothing from the record.",
            ),
        ],
    )


def _choice(analysis: Analysis) -> Section:
    scored = any(scores.size for scores in analysis.comparison.scores.values())
    caption = "Two standard errors each way; weights in brackets. A bar that crosses zero is a tie."
    figure = Figure("Forecasts of held-out readings", partial(posterior.plot_ranking, analysis), caption)
    return Section(
        "Which law forecasts best",
        [tables.ranking(analysis)],
        lambda: [tables.in_sample(analysis), *[figure] * scored],
    )


def _hand_methods(outlook: Outlook) -> Section:
    analysis, hand_methods = outlook.analysis, outlook.hand_methods
    items: list[str | Table | Figure] = []
    if hand_methods.solid and len(analysis.records) == 1 and hand_methods.record.load.is_constant:
        figure = Figure(
            "The standard solid, three ways", partial(curves.draw_three_methods, analysis, hand_methods)
        )
        items += [tables.three_methods(hand_methods), figure]
    return Section(
        "Beside the deterministic methods", [*items, *tables.constructions(analysis, hand_methods)]
    )


def page(result: Analysis | Outlook) -> Page:
    outlook = result.outlook() if isinstance(result, Analysis) else result
    analysis = outlook.analysis
    far = float(outlook.time.max()) if outlook.time.size else None
    forecast = Figure(
        "Forecast",
        partial(curves.plot_forecast, analysis, until=far),
        "Over all laws, with misfit and noise.",
    )
    lead = staged.compression(analysis) if outlook.staged else forecast
    notes = dict.fromkeys(note for record in analysis.records for note in record.notes)
    reading = Table(
        "How the file was read", ["dropped, flipped or assumed"], [[note] for note in notes], terminal=True
    )
    checks = [
        [each.check, "passed" if each.passed else "caution", each.sentence] for each in outlook.findings
    ]
    return Page(
        title="Creep analysis",
        subject=subject(analysis.records),
        answer=_answer(outlook),
        cautions=[each for each in outlook.warnings if each not in notes],
        lead=lead if analysis.converged else None,
        sections=[
            *([staged.section(analysis, outlook.staged)] if outlook.staged else []),
            Section(
                "Forecast",
                [
                    *([tables.forecasts(outlook)] if outlook.strains else []),
                    *[forecast] * (analysis.converged and lead is not forecast),
                ],
            ),
            *[_fits(analysis)] * (not analysis.observations.by_increment),
            _choice(analysis),
            Section("Parameters", [tables.parameters(analysis, name) for name in analysis.weights]),
            _hand_methods(outlook),
            Section("The record", [reading] if notes else []),
            Section(
                "Checks",
                [
                    Table("Checks", ["check", "verdict", "finding"], checks),
                    tables.diagnostics(analysis),
                    Figure(
                        "Chains",
                        partial(posterior.plot_chains, analysis),
                        "Mixed chains overlap, with no drift.",
                    ),
                    Figure(
                        "What the priors imply",
                        partial(curves.plot_prior_predictive, analysis),
                        "The readings should lie well inside the spread of these curves.",
                    ),
                    tables.priors(analysis),
                ],
            ),
        ],
        provenance=checksums(analysis.records) | {"Noise model": analysis.noise, "Seed": str(analysis.seed)},
    )
