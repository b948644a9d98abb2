"""The report of `monitor`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.predict.plate.layer import UNKNOWNS
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.settlement.risk import ends
from bayes_soil.records.units import DAY, duration_text
from bayes_soil.report import bearing, columns, ground, monitor_checking, monitor_issued, signing, textbook
from bayes_soil.report.figures import monitor as plots
from bayes_soil.report.monitor_group import dated, group_page
from bayes_soil.report.numbers import INTERVAL_COLUMNS, chance, everyday_unit, figures
from bayes_soil.report.page import Figure, Page, Section, Table, checksums
from bayes_soil.workflows.monitor.group import MonitoredPlates
from bayes_soil.workflows.monitor.result import Monitoring


def page(result: Monitoring | MonitoredPlates) -> Page:
    if isinstance(result, MonitoredPlates):
        whole = group_page(result, _page)
        issued = Section("Earlier forecasts", monitor_issued.items(list(result)))
        return replace(whole, sections=[*whole.sections[:1], issued, *whole.sections[1:]])
    return _page(result)


def _page(result: Monitoring) -> Page:
    plate, model = result.plate, "one equivalent layer"
    name = f"{plate.name} (simulated)" if plate.simulated else plate.name
    if isinstance(result.model, SiteModel):
        model = f"the site {result.model.works.site.name}, at {ground.place(result.model.works.point)}"
    under = f", under {result.fill.at(plate.time[-1]):.3g} m of fill" if result.fill.peak else ""
    return Page(
        title="Plate forecast",
        subject=f"{name}: {plate.time.size} surveys up to {result.when(plate.time[-1])}{under}; {model}",
        answer=[
            *_removal(result),
            *_answer(result),
            *_residual(result),
            *monitor_issued.sentences(result),
            *textbook.water_sentence(result.owed_to_water),
            *bearing.sentences(result.bearing),
        ],
        cautions=result.warnings,
        lead=Figure("Surveys and forecast", partial(plots.plot_plate_forecast, result)),
        sections=[_forecast(result), _surveys(result), _model(result), *monitor_checking.sections([result])],
        provenance=_provenance(result),
        heading=signing.heading(result.site),
    )


def _answer(result: Monitoring) -> Iterator[str]:
    end, last = result.at.max(), result.plate.time[-1]
    then, now = result.course.surveyed(np.array([end, last])).T
    yield f"The settlement at {result.when(end)} is {ground.length(then)}."
    if end > last:
        surveyed = f"{1e3 * result.plate.settlement[-1]:.0f} mm"
        yield f"The last survey read {surveyed}, and {ground.length(then - now)} is still to come."
    passed, passing = result.exceedance()[result.at.argmax()], result.passing_time()
    if passed and passing is not None and result.limit is not None:
        yield ground.verdict(passed, then.size, result.limit, f"the settlement by {duration_text(end)}")
        levels = {
            f"{100 * p:.0f} %": np.quantile(passing, p, method="inverted_cdf") for p in (0.05, 0.5, 0.95)
        }
        if levels["95 %"] <= last:
            yield f"The plate passed it at about {result.when(levels['50 %'])}."
        elif dates := [
            f"{level} by {result.when(time)}" for level, time in levels.items() if time < math.inf
        ]:
            yield f"That chance is {', '.join(dates)}."
    if result.unseen is not None:
        yield f"Before the first survey it had settled an estimated {ground.length(result.unseen)}."


def _removal(result: Monitoring) -> Iterator[str]:
    asked, removal = result.questions, result.removal
    if removal is None or asked.risk is None or asked.residual_limit is None:
        return
    terms = f"a {100 * asked.risk:g} % risk that the residual passes {1e3 * asked.residual_limit:g} mm"
    if removal.earliest == math.inf:
        last = removal.trials[-1]
        yield (
            f"No date up to {result.day(last.time)} lets the surcharge come off at {terms}: the risk is "
            f"then still {chance(last.chance, last.residual.size)}. It needs more surcharge or more surveys."
        )
    elif removal.earliest == result.plate.time[-1]:
        yield f"The surcharge may come off now, at no more than {terms}."
    else:
        day = result.day(removal.earliest)
        yield f"The surcharge may come off on {day}, at {terms}. Later surveys will move this date."
    planned = result.day(removal.planned)
    if removal.course is None:
        yield f"All that follows keeps the stated plan, in which the removal begins on {planned}."
    elif removal.planned in (removal.earliest, removal.trials[0].time):
        yield "All that follows is for a removal on that day."
    else:
        yield f"All that follows is for a removal on that day, and not on {planned} as the site plans."


def _residual(result: Monitoring) -> Iterator[str]:
    asked, residual, now = result.questions, result.residual, result.plate.time[-1]
    if result.fill.last_change > now:
        yield (
            f"The forecast takes the fill to "
            f"{result.fill.thickness[-1]:.3g} m by {result.day(result.fill.last_change)}."
        )
    if residual is not None and result.handover is not None:
        span = f"from {result.when(result.handover)} to {duration_text(asked.end)}"
        yield f"The residual settlement, {span}, is {ground.length(residual)}."
        if (passed := result.residual_exceedance) and asked.residual_limit:
            yield ground.verdict(passed, residual.size, asked.residual_limit, "it")


def _lengths(draws: list[np.ndarray], by_hand: list[dict[str, float]]) -> columns.Columns:
    """Each row's band, and beside it the hand methods."""
    five = np.transpose([ends(each) for each in draws])
    hand = {name: np.array([row[name] for row in by_hand]) for name in (by_hand[0] if by_hand else ())}
    return columns.millimetres(columns.band(five, draws[0].size) | hand)


def _forecast(result: Monitoring) -> Section:
    cells = {
        **dated("time", [(result, time) for time in result.at]),
        **_lengths(list(result.course.surveyed(result.at).T), [result.by_hand(time) for time in result.at]),
        **columns.percent("chance past the limit", [each.value for each in result.exceedance() if each], 1),
    }
    used = "all the surveys"
    if result.last_lift > result.plate.time[0]:
        used = f"the surveys after {result.when(result.last_lift)}, when the fill last moved"
    note = (
        f"The hand methods use {used}. Both level off, so they leave out long creep. A dash is no solution, "
        "or a later change of the load."
    )
    items: list[str | Table | Figure] = [columns.table("Settlement", cells, note, terminal=True, dashes=True)]
    if len(result.history) > 1:
        title = f"The forecast for {duration_text(result.at.max())} as surveys came in"
        history = result.history
        cells = {
            "surveys": columns.decimals([stage.surveys for stage in history], 0),
            **dated("up to", [(result, stage.time) for stage in history]),
            **_lengths([stage.draws for stage in history], [stage.by_hand for stage in history]),
        }
        note = (
            "Each row is fitted today, with the whole load's history. All but the last are rough, short runs."
        )
        items.append(columns.table(title, cells, note, terminal=True, dashes=True))
        caption = "Bars are 50 % and 90 % intervals."
        items.append(Figure("How the band narrowed", partial(plots.plot_narrowing, result), caption))
    items += monitor_issued.items([result])
    if result.limit is not None:
        items.append(Figure("Chance of passing the limit", partial(plots.plot_plate_exceedance, result)))
    if result.removal is not None:
        trials = result.removal.trials
        cells = {
            **dated("removal begins", [(result, trial.time) for trial in trials], whole_days=True),
            **_lengths([trial.residual for trial in trials], []),
            **columns.percent("chance past the limit", [trial.chance for trial in trials], 1),
        }
        note = (
            f"It counts from the {'end of the removal' if result.questions.handover is None else 'handover'}."
        )
        items.append(columns.table("Residual settlement by the date of removal", cells, note, terminal=True))
        items.append(Figure("When the surcharge may come off", partial(plots.plot_removal, result)))
    return Section("Forecast", items)


def _surveys(result: Monitoring) -> Section:
    plate, course = result.plate, result.course
    used = np.isin(plate.time, course.surveys.time)
    time = plate.time[used]
    cells = {
        "time [d]": columns.as_given(time / DAY, 3),
        "date": [str(result.date(each) or "–") for each in time],
        "fill [m]": columns.decimals(result.fill.at(time), 2) if result.fill.peak else [],
        "surveyed [mm]": columns.decimals(1e3 * plate.settlement[used], 1),
        "fitted [mm]": columns.decimals(1e3 * np.median(course.surveyed(time), axis=0), 1),
        "remark": ["stray" if each in course.outlier_times else "" for each in time],
    }
    title, caption = "Fill", "Small changes are taken as survey error."
    if result.fill.other is not None:
        title, caption = "Load", "Heads, vacuum and stresses are shown as the fill that would weigh as much."
    return Section(
        "Surveys",
        [
            Figure("The fit", partial(plots.plot_plate_fit, result)),
            Figure(title, partial(plots.plot_fill, result), caption),
            columns.table("Surveys", cells),
        ],
    )


def _model(result: Monitoring) -> Section:
    meanings, rows = {name: each.meaning for name, each in UNKNOWNS.items()} | MISFIT, []
    for name, each in result.parameters.items():
        if each.unit == "N/m^3":
            each = each._replace(unit="kN/m³", draws=each.draws / 1e3, prior=each.prior / 1e3)
        unit, size = everyday_unit(float(ends(each.draws)[2]), each.unit)
        cells = [figures(float(end) / size) for end in (*ends(each.draws)[::2], *ends(each.prior)[::4])]
        source = "surveys" if each.informed else "prior"
        rows.append([name, unit, *cells, source, meanings.get(name, "")])
    heads = ["parameter", "unit", *INTERVAL_COLUMNS, "prior, 5 %", "prior, 95 %", "mostly from", "meaning"]
    checked = result.diagnostics
    note = (
        f"R-hat {checked.r_hat:.3f} and {checked.least_ess:.0f} effective draws at worst: "
        f"{'converged' if result.converged else 'not converged'}."
    )
    if isinstance(result.model, SiteModel):
        about = "One plate sees only the sum of the site's layers, so it may say little of each."
        heads, rows = heads[:-1], [row[:-1] for row in rows]
        note += "".join(f" {name.capitalize()}: {meaning}." for name, meaning in MISFIT.items())
    else:
        about = "One layer stands for all the ground. Its parameters describe this plate's curve, not a soil."
    return Section("The model", [about, Table("Parameters", heads, rows, note, result.site is not None)])


def _provenance(result: Monitoring) -> dict[str, str]:
    plate, facts = result.plate, {}
    if isinstance(result.model, SiteModel):
        facts = ground.provenance(result.model.ground.site, result.model.ground.soils, result.seed)
    return checksums([plate]) | facts | {"Draws": str(len(result.course.normal)), "Seed": str(result.seed)}
