"""Figures of a plate's forecast."""

from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.units import Array
from bayes_soil.report import style
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.workflows.monitor.hand import SHOWN
from bayes_soil.workflows.monitor.job import Monitoring

_MARKERS = ("s", "^")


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
        np.isin(plate.time, result.course.stray_times),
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
    for order, name in enumerate(SHOWN):
        if np.isfinite(curve := 1e3 * np.array([each[name] for each in by_hand])).any():
            ax.plot(time / size, curve, label=name, **style.line_style(order + 2))
    if result.limit is not None:
        ax.axhline(1e3 * result.limit, color=style.RED, linestyle="--", linewidth=1.2, label="limit")
    _surveys(result, ax, size)
    style.legend(ax, loc="upper right")
    return ax


def plot_plate_fit(result: Monitoring, ax: Any | None = None) -> Any:
    """The surveys, and the band in which the fit expects them."""
    ax, course = style.axes(ax), result.course
    time = course.surveys.time[: course.surveys.seen]
    size = _linear_time(ax, time[-1])
    style.band(ax, time / size, 1e3 * course.surveyed(time), label="median, 50 % and 90 %")
    _surveys(result, ax, size)
    style.legend(ax, loc="upper right")
    return ax


def plot_fill(result: Monitoring, ax: Any | None = None) -> Any:
    """The fill's thickness as surveyed and as it loads the model."""
    ax, plate, fill = style.axes(ax), result.plate, result.fill
    size = _linear_time(ax, plate.time[-1])
    ax.plot(fill.time / size, fill.thickness, label="as modelled", **style.line_style(0))
    ax.plot(plate.time / size, plate.fill, ".", color=style.INK, markersize=3.5, label="surveys")
    ax.set(ylabel="Fill [m]", ylim=(0, None))
    style.legend(ax, loc="lower right")
    return ax


def plot_narrowing(result: Monitoring, ax: Any | None = None) -> Any:
    """The forecast for the last time asked, against the time of the last survey that it knew."""
    ax, stages = style.axes(ax), result.history
    unit, size = everyday_unit(stages[-1].time, "s")
    time = np.array([stage.time for stage in stages]) / size
    ends = 1e3 * np.array([np.quantile(stage.draws, [0.05, 0.25, 0.5, 0.75, 0.95]) for stage in stages]).T
    ax.vlines(time, ends[0], ends[4], color=style.BLUE, linewidth=1.4)
    ax.vlines(time, ends[1], ends[3], color=style.BLUE, linewidth=6, alpha=0.5)
    ax.plot(time, ends[2], "o", color=style.BLUE, label="median")
    for order, (name, marker) in enumerate(zip(SHOWN, _MARKERS, strict=True)):
        if np.isfinite(values := 1e3 * np.array([stage.by_hand[name] for stage in stages])).any():
            ax.plot(time, values, marker, color=style.PALETTE[order + 2], markersize=5, label=name)
    ax.set(xlabel=f"Last survey known [{unit}]", ylabel="Forecast settlement [mm]")
    ax.invert_yaxis()
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def plot_plate_exceedance(result: Monitoring, ax: Any | None = None) -> Any:
    """The chance that the plate has passed the limit, against time."""
    if result.limit is None:
        raise InputError("This forecast has no limit. Give `monitor` one.")
    ax = style.axes(ax)
    time, size = _whole_time(result, ax)
    ax.plot(time / size, 100 * np.mean(result.reached(time) > result.limit, axis=0), color=style.RED)
    ax.set(ylabel="Chance of having passed the limit [%]", ylim=(-2, 102))
    return ax
