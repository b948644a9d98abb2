"""The report of a forecast of failure."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from bayes_soil.inference.results.posterior import Fit
from bayes_soil.inference.rupture.rate import DRAWS
from bayes_soil.inference.rupture.structure import Structure
from bayes_soil.laws.priors import NOISE
from bayes_soil.predict.rupture.outcomes import Fates
from bayes_soil.records.units import Array, duration_text
from bayes_soil.report.analysis import subject
from bayes_soil.report.figures import rupture as plots
from bayes_soil.report.numbers import INTERVAL_COLUMNS, chance, interval, with_unit
from bayes_soil.report.page import Figure, Page, Section, Table, checksums
from bayes_soil.report.rupture_verdict import verdict
from bayes_soil.workflows.analysis.findings import listed
from bayes_soil.workflows.rupture.job import Rupture
from bayes_soil.workflows.rupture.model_comparison import family


def _when(times: Array) -> list[str]:
    """The unit and the three quantiles of a time that may never come."""
    if np.mean(np.isfinite(times)) < 0.05:
        return ["", "never", "never", "never"]
    return [cell.replace("∞", "never") for cell in interval(times, "s")]


def _stress(fates: Fates) -> str:
    normal = f" under {with_unit(fates.normal_stress, 'Pa')}" if fates.normal_stress else ""
    return with_unit(fates.stress, "Pa") + normal


def _likeliest(fates: Fates) -> str:
    shares = {"no creep": fates.no_creep, "stabilization": fates.stabilization, "rupture": fates.rupture}
    name = max(shares, key=shares.__getitem__)
    return f"At {_stress(fates)} the likeliest fate is {name} ({chance(shares[name], DRAWS)})."


def _saito(times: Array) -> str:
    low, middle, high = (with_unit(each, "s", 2) for each in times)
    return f"Saito's relation for soils gives {middle} ({low} to {high}), from the least rate."


def _fukuzono(result: Rupture) -> str:
    hand = result.inverse_velocity
    time = with_unit(hand.failure_time, "s") if hand.failure_time else "no time"
    if result.season:
        return f"Fukuzono's inverse velocity, which knows no seasons, gives {time}."
    return f"Fukuzono's inverse velocity gives {time}{'' if hand.failure_time else f': {hand.reason}'}."


def _answer(result: Rupture) -> list[str]:
    if result.confined:
        return ["The specimen is confined in an oedometer, so it never fails."]
    if not result.answered:
        return ["No fit has converged, so there is no forecast. Try another --law, or narrower priors."]
    saito = result.saito
    return [
        *verdict(result),
        *(
            f"The chance of failure by {duration_text(by)} is {chance(result.probability(by), DRAWS)}."
            for by in result.by
        ),
        *map(_likeliest, result.named_fates[:3]),
        _fukuzono(result),
        *([] if saito is None else [_saito(saito)]),
    ]


def _times(result: Rupture) -> Table:
    rows = [["forecast", "", *_when(result.times)]]
    rows.append(["forecast, from the last reading", "", *_when(result.times - result.record.duration)])
    branches = {each.name: each for each in result.law_forecast.branches} if result.law_forecast else {}
    rows += [
        [f"if {name} holds", f"{weight:.2f}", *_when(result.start + branches[name].time)]
        for name, weight in result.weights.items()
    ]
    note = "The forecast mixes the laws." if result.basis == "laws" else "The forecast takes no law to hold."
    if branches:
        note += " Weights are among the laws, by their evidence."
    sampled = [family(fit) for fit in result.fits.values()]
    if refuted := [law.name for law in result.laws if law not in sampled]:
        note += f" The readings give no weight to {listed(refuted)}."
    return Table("Time of failure", ["", "weight", "unit", *INTERVAL_COLUMNS], rows, note, terminal=True)


def _forecasts(result: Rupture) -> Iterator[Table]:
    yield _times(result)
    if result.at.size:
        si_unit, shown = ("strain", "percent") if result.quantity == "strain" else ("m", "millimetres")
        rows = [
            [duration_text(at), *(cell.replace("∞", "failed") for cell in interval(draws, si_unit)[1:])]
            for at, draws in zip(result.at, result.strains(result.at).T, strict=True)
        ]
        note = f"In {shown}, as it will be read."
        yield Table(result.quantity.capitalize(), ["time", *INTERVAL_COLUMNS], rows, note, terminal=True)
    if result.specimen_times:
        rows = [
            [record.name, with_unit(record.load.peak, "Pa")]
            + (["", "", "ruptured", ""] if k in result.ruptured else _when(result.specimen_times[k]))
            for k, record in enumerate(result.records)
        ]
        yield Table(
            "Each specimen's failure", ["specimen", "stress", "unit", *INTERVAL_COLUMNS], rows, "", True
        )


def _fates(result: Rupture) -> Table:
    rows = [
        [
            _stress(each),
            *(chance(share, DRAWS) for share in (each.no_creep, each.stabilization, each.rupture)),
        ]
        + ([] if each.time is None else _when(each.time))
        for each in result.named_fates
    ]
    columns = ["shear stress", "no creep", "stabilization", "rupture", "unit", *INTERVAL_COLUMNS]
    timed = "" if result.named_fates[0].time is None else ", with its time to rupture"
    note = f"For a new specimen of this soil{timed}."
    return Table("The three fates", columns[: len(rows[0])], rows, note, terminal=True)


def _parameters(result: Rupture, fit: Fit) -> Table:
    kinds: dict[str, Any] = {**fit.law.parameters, **fit.derived, **NOISE}
    sources = result.sources(fit)
    terminal = len(result.records) > 1 and fit is result.soil
    rows = [
        [key, *interval(fit.draws[key], unit), sources.get(key, ""), kinds[key].meaning]
        for key, unit in fit.units.items()
    ]
    title = f"Parameters of {fit.law.name}"
    if not fit.converged:
        title += " (not converged)"
    note = " ".join(fit.law.remarks(fit.observations.records))
    return Table(title, ["parameter", "unit", *INTERVAL_COLUMNS, "set by", "meaning"], rows, note, terminal)


def _jumps(structure: Structure) -> Table:
    rows = [
        [
            "jumps in the record",
            "",
            *(f"{each:.0f}" for each in np.quantile(structure.count, [0.05, 0.5, 0.95])),
        ],
        ["jumps in a tenfold of time", *interval(structure.rate * np.log(10), "")],
        ["spread of the coefficient", *interval(structure.size, "")],
        ["end of mobilization", *interval(np.expm1(structure.log_turn), "s")],
    ]
    return Table("Structure jumps", ["", "unit", *INTERVAL_COLUMNS], rows, terminal=True)


def _sampling(result: Rupture) -> Table:
    rows = [
        [
            name,
            f"{each.r_hat:.3f}",
            f"{each.least_ess:.0f}",
            str(each.divergences),
            "yes" if each.converged else "no",
        ]
        for name, each in result.sampled.diagnostics.items()
    ]
    return Table("Sampling", ["fit", "R-hat", "effective draws", "divergences", "converged"], rows)


def _sections(result: Rupture) -> Iterator[Section]:
    def figure(title: str, plot: Callable[..., Any], caption: str) -> Figure:
        return Figure(title, partial(plot, result), caption)

    series = len(result.records) > 1
    yield Section(
        "Forecast",
        [
            *_forecasts(result),
            figure(
                f"{result.quantity.capitalize()} to failure",
                plots.plot_strain_to_failure,
                "Curves that have failed leave by the top.",
            ),
            figure("Inverse velocity", plots.plot_inverse_velocity, "Fukuzono's line meets zero at failure."),
        ],
    )
    yield Section("The three fates", [_fates(result)] if result.named_fates else [])
    curves = [
        figure("Rate against time", plots.plot_rate, "It falls in primary creep, and rises towards failure."),
        figure("Intrinsic curve", plots.plot_intrinsic_curve, "The rate is least where mobilization ends."),
    ]
    if series or result.named_fates:
        caption = "In mobilization, rate × time does not depend on time, and is zero up to the creep limit."
        curves.append(figure("Reduced rheological curves", plots.plot_rheological_curves, caption))
    yield Section("The creep curves", curves)
    if result.structure:
        caption = "Only a/ζ can be seen, so the coefficient is shown relative to its mean."
        yield Section(
            "Structure jumps",
            [_jumps(result.structure), figure("Structural coefficient", plots.plot_structure, caption)],
        )
    fits = [result.soil if fit is result.sampled.soil else fit for fit in result.fits.values()]
    tables = [_parameters(result, fit) for fit in fits if fit and fit.law in result.laws]
    yield Section("Parameters", [*tables, _sampling(result)] if fits else [])


def _subject(result: Rupture) -> str:
    record = result.record
    if record.load.peak:
        return subject(result.records)
    name = f"{record.name} (simulated)" if record.simulated else record.name
    return (
        f"{name}: {record.time.size:,} readings of {result.quantity} up to {duration_text(record.duration)}"
    )


def page(result: Rupture) -> Page:
    fitter, forecast = result.fitter, result.forecast is not None
    lead = Figure(
        "Time of failure", partial(plots.plot_failure_time, result), "The chance of failure by each time."
    )
    if forecast and np.isfinite(result.times).mean() < 0.01:
        lead = Figure(
            "Rate against time",
            partial(plots.plot_rate, result),
            "The laws foresee no failure, which is no proof of safety.",
        )
    return Page(
        title="Time to rupture",
        subject=_subject(result),
        answer=_answer(result),
        cautions=result.warnings,
        lead=lead if forecast else None,
        sections=list(_sections(result)) if forecast else [],
        provenance=checksums(result.records) | {"Noise model": fitter.noise, "Seed": str(fitter.seed)},
    )
