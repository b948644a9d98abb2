"""Figures of a plate's forecast."""

from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.units import Array
from bayes_soil.report import style
from bayes_soil.report.figures.calendar import mark_dates, one_calendar
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.workflows.monitor.group import MonitoredPlates
from bayes_soil.workflows.monitor.hand import SHOWN
from bayes_soil.workflows.monitor.result import Monitoring

_MARKERS, _MOST_IN_LEGEND = ("s", "^"), 18
_MOST_ISSUED = 5


def _linear_time(ax: Any, end: float) -> float:
    """Label the axis, and give the size (s) of its unit."""
    unit, size = everyday_unit(end, "s")
    ax.set(xlabel=f"Time [{unit}]")
    return size


def _whole_time(result: Monitoring, ax: Any) -> tuple[Array, float]:
    """Lay out time up to the last asked for, on a logarithmic axis if that is far ahead."""
    surveys, steps = result.plate.time, result.course.surveys.time
    end = max(result.at.max(), surveys[-1])
    time, size = np.r_[steps[steps < end], end], _linear_time(ax, end)
    if end > 5 * surveys[-1]:
        start = max(surveys[surveys > 0][0], surveys[-1] / 30)
        ax.set(xscale="log", xlim=(start / size / 1.1, end / size))
        ax.xaxis.set_major_formatter("{x:g}")
        time = np.r_[start, time[time > start]]
    return time, size


def _surveys(result: Monitoring, ax: Any, size: float) -> None:
    plate = result.plate
    time, read, stray = (
        plate.time / size,
        1e3 * plate.settlement,
        np.isin(plate.time, result.course.outlier_times),
    )
    ax.plot(time[~stray], read[~stray], ".", color=style.INK, markersize=3.5, label="surveys")
    if stray.any():
        ax.plot(time[stray], read[stray], "x", color=style.RED, markersize=5, label="strays")
    ax.set(ylabel="Settlement [mm]")
    ax.invert_yaxis()


def plot_plate_forecast(result: Monitoring, ax: Any | None = None) -> Any:
    """The surveys and the forecast with its 50 % and 90 % bands, beside the hand methods and the limit."""
    ax = style.axes(ax)
    time, size = _whole_time(result, ax)
    style.band(ax, time / size, 1e3 * result.course.surveyed(time), label="median, 50 % and 90 %")
    by_hand = [result.by_hand(each) for each in time]
    # A hand method stops at the next lift, and may then lie wholly under the surveys.
    ahead = time >= min(result.plate.time[-1], time[-2:][0])
    for order, name in enumerate(SHOWN):
        curve = 1e3 * np.array([each[name] for each in by_hand])
        if np.isfinite(curve[ahead]).sum() > 1:
            ax.plot(time / size, curve, label=name, **style.line_style(order + 2))
    if result.limit is not None:
        ax.axhline(1e3 * result.limit, color=style.RED, linestyle="--", linewidth=1.2, label="limit")
    if result.removal and (window := result.fill.removal(result.plate.time[-1])):
        label = "removal, as planned" if result.removal.course is None else "earliest removal"
        ax.axvline(window[1] / size, color=style.GREY, linewidth=1, label=label)
    _surveys(result, ax, size)
    mark_dates(ax, result.plate.start, size)
    style.legend(ax, loc="upper right")
    return ax


def plot_plate_fit(result: Monitoring, ax: Any | None = None) -> Any:
    """The surveys, and the band in which the fit expects them."""
    ax, course = style.axes(ax), result.course
    time = course.surveys.time[: course.surveys.seen]
    size = _linear_time(ax, time[-1])
    style.band(ax, time / size, 1e3 * course.surveyed(time), label="median, 50 % and 90 %")
    _surveys(result, ax, size)
    mark_dates(ax, result.plate.start, size)
    style.legend(ax, loc="upper right")
    return ax


def plot_issued(result: Monitoring, ax: Any | None = None) -> Any:
    """The bands of the latest forecasts that were issued before, against the surveys that came after."""
    ax, now = style.axes(ax), result.plate.time[-1]
    size = _linear_time(ax, now)
    shown = [each for each in result.issued if each.forecast.band][-_MOST_ISSUED:]
    for order, each in enumerate(shown):
        time, line = np.linspace(each.time, now, 200), style.line_style(order + 1)
        low, _, median, _, high = 1e3 * each.quantiles(time)
        ax.fill_between(time / size, low, high, color=line["color"], alpha=0.18, linewidth=0)
        known = result.date(each.time) or result.day(each.time)
        ax.plot(time / size, median, label=f"issued after {known}", **line)
    _surveys(result, ax, size)
    mark_dates(ax, result.plate.start, size)
    style.legend(ax, loc="upper right")
    return ax


def plot_fill(result: Monitoring, ax: Any | None = None) -> Any:
    """The fill's thickness as surveyed and as it loads the model, and any other load as fill."""
    ax, plate, fill = style.axes(ax), result.plate, result.fill
    now, end = plate.time[-1], max(fill.last_change, plate.time[-1])
    if fill.other is not None:
        end = max(end, min(fill.other.time[-1], result.questions.end))
    size, past = _linear_time(ax, end), fill.until(now)
    if fill.peak:
        ax.plot(past.time / size, past.thickness, label="as modelled", **style.line_style(0))
    if fill.last_change > now:
        time = np.r_[now, fill.time[fill.time > now], max(1.05 * end, fill.time[-1])]
        ax.plot(time / size, fill.at(time), label="still to come", **style.line_style(1))
    if plate.has_fill:
        ax.plot(plate.time / size, plate.fill, ".", color=style.INK, markersize=3.5, label="surveys")
    if fill.other is None:
        ax.set(ylabel="Fill [m]", ylim=(0, None))
    else:
        other = fill.other.until(end)
        ax.plot(other.time / size, other.thickness, label="heads, vacuum and stresses", **style.line_style(2))
        ax.axvline(now / size, color=style.GREY, linewidth=1, label="last survey")
        ax.set(ylabel="Load, as fill [m]")
    mark_dates(ax, plate.start, size)
    style.legend(ax, loc="lower right")
    return ax


def plot_narrowing(result: Monitoring, ax: Any | None = None) -> Any:
    """The forecast for the last time asked, against the time of the last survey that it knew."""
    ax, stages = style.axes(ax), result.history
    unit, size = everyday_unit(stages[-1].time, "s")
    time = np.array([stage.time for stage in stages]) / size
    _intervals(ax, time, [stage.draws for stage in stages])
    for order, (name, marker) in enumerate(zip(SHOWN, _MARKERS, strict=True)):
        if np.isfinite(values := 1e3 * np.array([stage.by_hand[name] for stage in stages])).any():
            ax.plot(time, values, marker, color=style.PALETTE[order + 2], markersize=5, label=name)
    if result.issued:
        known = np.array([each.time for each in result.issued]) / size
        five = 1e3 * np.hstack([each.quantiles(np.array([result.questions.end])) for each in result.issued])
        ax.vlines(known, five[0], five[4], color=style.RED, linewidth=1.4)
        ax.plot(known, five[2], "D", color=style.RED, markersize=4, label="as issued")
    ax.set(xlabel=f"Last survey known [{unit}]", ylabel="Forecast settlement [mm]")
    mark_dates(ax, result.plate.start, size, "Last survey known")
    ax.invert_yaxis()
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax


def plot_plate_exceedance(result: Monitoring, ax: Any | None = None) -> Any:
    """The chance that the plate has passed the limit, against time."""
    if result.limit is None:
        raise InputError(
            "This forecast has no limit. Give <command:monitor> one.", code="limit.missing", option="limit"
        )
    ax = style.axes(ax)
    time, size = _whole_time(result, ax)
    ax.plot(time / size, 100 * np.mean(result.reached(time) > result.limit, axis=0), color=style.RED)
    ax.set(ylabel="Chance of having passed the limit [%]", ylim=(-2, 102))
    mark_dates(ax, result.plate.start, size)
    return ax


def plot_removal(result: Monitoring, ax: Any | None = None) -> Any:
    """The residual settlement against the time at which the surcharge comes off."""
    removal, limit, risk = result.removal, result.questions.residual_limit, result.questions.risk
    if removal is None or limit is None or risk is None:
        raise InputError(
            "This forecast has no search for a removal. Give <command:monitor> a risk.",
            code="risk.missing",
            option="risk",
        )
    ax, time = style.axes(ax), np.array([trial.time for trial in removal.trials])
    size = _linear_time(ax, time[-1])
    levels = [0.5, 1 - risk]
    ends = 1e3 * np.array([np.quantile(trial.residual, levels) for trial in removal.trials]).T
    for order, label in enumerate(("median", f"passed with a chance of {100 * risk:g} %")):
        ax.plot(time / size, ends[order], marker=".", label=label, **style.line_style(2 * order))
    ax.axhline(1e3 * limit, color=style.RED, linestyle="--", linewidth=1.2, label="limit")
    if np.isfinite(removal.earliest):
        ax.axvline(removal.earliest / size, color=style.GREY, linewidth=1.2, label="earliest removal")
    ax.set(xlabel=ax.get_xlabel().replace("Time", "Removal begins"), ylabel="Residual settlement [mm]")
    mark_dates(ax, result.plate.start, size, "Removal begins")
    style.legend(ax, loc="upper right")
    return ax


def plot_plates(results: MonitoredPlates, ax: Any | None = None) -> Any:
    """Every plate's surveys, median forecast and 90 % band: against dates, if all have them."""
    ax = style.axes(ax)
    longest = max(results, key=lambda each: max(each.at.max(), each.plate.time[-1]))
    whole, size = _whole_time(longest, ax)
    start, leads = one_calendar([result.plate.start for result in results])
    if ax.get_xscale() == "log":
        ends = [max(each.at.max(), each.plate.time[-1]) for each in results]
        ax.set_xlim(right=np.add(ends, leads).max() / size)
    for order, (result, lead) in enumerate(zip(results, leads, strict=True)):
        steps, end = result.course.surveys.time, max(result.at.max(), result.plate.time[-1])
        time, line = np.r_[steps[(steps + lead >= whole[0]) & (steps < end)], end], style.line_style(order)
        low, median, high = 1e3 * np.quantile(result.course.surveyed(time), [0.05, 0.5, 0.95], axis=0)
        ax.fill_between((time + lead) / size, low, high, color=line["color"], alpha=0.13, linewidth=0)
        ax.plot((time + lead) / size, median, label=style.literal(result.plate.name), **line)
        surveyed = (result.plate.time + lead) / size
        ax.plot(surveyed, 1e3 * result.plate.settlement, ".", color=line["color"], markersize=3)
    if longest.limit is not None:
        ax.axhline(1e3 * longest.limit, color=style.INK, linestyle="--", linewidth=1, label="limit")
    ax.set(ylabel="Settlement [mm]")
    mark_dates(ax, start, size)
    ax.invert_yaxis()
    if len(results.plates) <= _MOST_IN_LEGEND:
        style.legend(ax, loc="lower left", ncols=1 + len(results.plates) // 7)
    return ax


def plot_plates_compared(results: MonitoredPlates, ax: Any | None = None) -> Any:
    """Each plate's last survey, and its forecast for the last time asked with 50 % and 90 % intervals."""
    ax, place = style.axes(ax), np.arange(len(results.plates), dtype=float)
    _intervals(ax, place, [result.history[-1].draws for result in results])
    last = [1e3 * result.plate.settlement[-1] for result in results]
    ax.plot(place, last, "s", color=style.INK, markersize=4, label="last survey")
    if (limit := next(iter(results)).limit) is not None:
        ax.axhline(1e3 * limit, color=style.RED, linestyle="--", linewidth=1.2, label="limit")
    names = [style.literal(name) for name in results.plates]
    ax.set_xticks(place, names, rotation=90 * (sum(map(len, names)) > 40), fontsize=8)
    ax.set(ylabel="Settlement [mm]", xlim=(-0.5, place[-1] + 0.5))
    ax.invert_yaxis()
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def _intervals(ax: Any, place: Array, draws: list[Array]) -> None:
    ends = 1e3 * np.array([np.quantile(each, [0.05, 0.25, 0.5, 0.75, 0.95]) for each in draws]).T
    ax.vlines(place, ends[0], ends[4], color=style.BLUE, linewidth=1.4)
    ax.vlines(place, ends[1], ends[3], color=style.BLUE, linewidth=6, alpha=0.5)
    ax.plot(place, ends[2], "o", color=style.BLUE, label="median")
