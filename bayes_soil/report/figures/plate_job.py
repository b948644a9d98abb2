"""Figures of what the plates of a job teach each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_soil.predict.plate.between import GroundBetween
from bayes_soil.records.units import Array, duration_text
from bayes_soil.report import style
from bayes_soil.workflows.monitor.group import MonitoredPlates

_MOST_NAMED = 24


def plot_alone_and_together(results: MonitoredPlates, ax: Any | None = None) -> Any:
    """Each plate's last survey, and its forecast for the last time asked: alone, and given the others."""
    ax, place = style.axes(ax), np.arange(len(results.plates), dtype=float)
    alone = [results.among[name].alone[:, each.at.argmax()] for name, each in results.plates.items()]
    _bars(ax, place - 0.17, alone, style.GREY, "alone")
    _bars(ax, place + 0.17, [each.history[-1].draws for each in results], style.BLUE, "with the others")
    last = [1e3 * each.plate.settlement[-1] for each in results]
    ax.plot(place, last, "s", color=style.INK, markersize=4, label="last survey")
    names = [style.literal(name) for name in results.plates]
    ax.set_xticks(place, names, rotation=90 * (sum(map(len, names)) > 30), fontsize=8)
    ax.set(xlim=(-0.5, place[-1] + 0.5))
    return _finished(ax, results, "Settlement [mm]")


def plot_between(results: MonitoredPlates, between: GroundBetween, ax: Any | None = None) -> Any:
    """Settlement at the last time where there is no plate, before and after, beside the plates' forecasts."""
    ax, layout, end = style.axes(ax), between.layout, between.time[-1]
    before, after = between.before[:, :, -1], between.after[:, :, -1]
    if between.along_alignment:
        places = {name: layout.on_line(name)[0].chainage for name in results.plates}
        stations, label = np.array([each.chainage for each in between.stations]), "Chainage [m]"
    else:
        plan = np.array([each.place for each in between.stations])
        axis = int(np.ptp([*plan, *layout.places.values()], axis=0).argmax())
        places = {name: layout.places[name][axis] for name in results.plates}
        stations, label = plan[:, axis], f"{'xy'[axis]} [m]"

    if between.along_alignment and stations.size > 1:
        ends = 1e3 * np.quantile(before, [0.05, 0.95], axis=0)
        lines = ax.plot(stations, ends.T, color=style.GREY, linestyle="--", linewidth=1.2)
        lines[0].set_label("before")
        style.band(ax, stations, 1e3 * after, label="after")
    else:
        gap = 0.015 * max(np.ptp([*stations, *places.values()]), 1.0)
        _bars(ax, stations - gap, list(before.T), style.GREY, "before")
        _bars(ax, stations + gap, list(after.T), style.BLUE, "after")

    shown = [name for name, each in results.plates.items() if each.course.surveys.time[-1] >= end]
    draws = [results[name].course.surveyed(np.array([end]))[:, 0] for name in shown]
    _bars(ax, np.array([places[name] for name in shown]), draws, style.INK, "plates", thick=3)
    for name, each in zip(shown, draws, strict=True) if len(shown) <= _MOST_NAMED else ():
        where = places[name], 1e3 * np.quantile(each, 0.05)
        above = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center"}
        ax.annotate(style.literal(name), where, fontsize=7, **above)
    ax.set(xlabel=label)
    ax.margins(y=0.08)
    return _finished(ax, results, f"Settlement at {duration_text(end)} [mm]")


def _bars(ax: Any, place: Array, draws: Sequence[Array], color: str, label: str, thick: float = 5) -> None:
    ends = 1e3 * np.array([np.quantile(each, [0.05, 0.25, 0.5, 0.75, 0.95]) for each in draws]).T
    ax.vlines(place, ends[0], ends[4], color=color, linewidth=1.1)
    ax.vlines(place, ends[1], ends[3], color=color, linewidth=thick, alpha=0.5)
    ax.plot(place, ends[2], "o", color=color, markersize=4, label=label)


def _finished(ax: Any, results: MonitoredPlates, label: str) -> Any:
    if (limit := next(iter(results)).limit) is not None:
        ax.axhline(1e3 * limit, color=style.RED, linestyle="--", linewidth=1.2, label="limit")
    ax.set(ylabel=label)
    ax.invert_yaxis()
    style.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax
