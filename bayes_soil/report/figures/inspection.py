"""The readings of a file, as they were understood."""

from datetime import datetime
from typing import Any

import numpy as np

from bayes_soil.records.record import Record
from bayes_soil.report import style
from bayes_soil.report.figures.calendar import mark_dates, one_calendar
from bayes_soil.report.numbers import everyday_unit
from bayes_soil.workflows.inspection import Inspection, steps

_MOST_POINTS = 5000
_MOST_LINES = 12
_MOST_STEPS = 40
_LONGEST_NAME, _LEGEND_WIDTH = 28, 76  # in letters


def plot_readings(result: Inspection, ax: Any | None = None) -> Any:
    """Strain against time for each specimen, or a plate's settlement."""
    curves = [(each.name, each.time, 100 * each.strain) for each in result.records]
    start, leads = one_calendar([each.start for each in result.plates])
    for each, lead in zip(result.plates, leads, strict=True):
        curves.append((each.name, each.time + lead, 1e3 * each.settlement))
    label = "settlement (mm)" if result.plates else "strain (%)"
    ax = _lines(curves, ax, label, start, marker=".", markersize=3)
    if result.plates:
        ax.invert_yaxis()
    return ax


def plot_loading(result: Inspection, ax: Any | None = None) -> Any:
    """Stress against time for each specimen, or the fill over a plate."""
    curves = [
        (each.name, np.r_[load.time, each.duration], np.r_[load.stress, load.stress[-1]] / 1e3)
        for each in result.records
        for load in [each.load.until(each.duration)]
    ]
    start, leads = one_calendar([each.start for each in result.plates])
    for each, lead in zip(result.plates, leads, strict=True):
        curves.append((each.name, each.time + lead, each.fill))
    return _lines(curves, ax, "fill (m)" if result.plates else "stress (kPa)", start)


def plot_log_time(result: Inspection, ax: Any | None = None) -> Any:
    """Strain against the logarithm of time, which starts anew with each load step."""
    ax, records = style.axes(ax), result.records[:_MOST_LINES]
    for index, record in enumerate(records):
        time, strain = _by_step(record)
        look = style.line_style(index) | {"marker": ".", "markersize": 3}
        ax.plot(time, 100 * strain, label=_label(record.name), **look)
    staged = any(record.step_starts.size > 1 for record in records)
    ax.set_ylabel("strain (%)")
    style.log_time(ax, "s", 1.0, "time since each step began" if staged else "time")
    _legend(ax, len(result.records))
    return ax


def _by_step(record: Record) -> tuple[Any, Any]:
    """Time since its step began and strain, for some readings of the first steps, with a gap after each."""
    starts = record.step_starts
    edges = np.r_[np.searchsorted(record.time, starts, side="right"), record.time.size]
    most = _MOST_POINTS // min(starts.size, _MOST_STEPS)
    times: list[Any] = []
    strains: list[Any] = []
    for start, first, end in zip(starts[:_MOST_STEPS], edges, edges[1:], strict=False):
        shown = np.arange(first, end)
        if shown.size > most:
            shown = first - 1 + np.unique(np.geomspace(1, shown.size, most).round().astype(int))
        times += [record.time[shown] - start, [np.nan]]
        strains += [record.strain[shown], [np.nan]]
    return np.concatenate(times), np.concatenate(strains)


def plot_compression(result: Inspection, ax: Any | None = None) -> Any:
    """The end of each load step against the logarithm of stress.

    Where every specimen is confined and has a void ratio e₀, it is e = e₀ − (1 + e₀) ε; else the strain ε.
    """
    ax, records = style.axes(ax), result.records[:_MOST_LINES]
    voids = all(record.void_ratio and record.test in ("oedometer", None) for record in records)
    for index, record in enumerate(records):
        stress, strain = np.array([(step["stress"], step["final_strain"]) for step in steps(record)]).T
        stress = stress + record.initial_stress
        first = record.void_ratio or 0.0
        values = first - (1 + first) * strain if voids else 100 * strain
        look = style.line_style(index) | {"marker": "o", "markersize": 3.5}
        ax.plot(stress[stress > 0] / 1e3, values[stress > 0], label=_label(record.name), **look)
    ax.set(xscale="log", xlabel="stress (kPa)", ylabel="void ratio" if voids else "strain (%)")
    style.plain_log(ax.xaxis)
    if not voids:
        ax.invert_yaxis()
    _legend(ax, len(result.records))
    return ax


def _label(name: str) -> str:
    """Cut in the middle if it is long, as specimens' names differ at either end."""
    half = _LONGEST_NAME // 2
    return style.literal(name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}")


def _legend(ax: Any, count: int) -> None:
    """Above the axes, where it covers no curve. One curve needs none."""
    if count > 1:
        longest = max(map(len, ax.get_legend_handles_labels()[1]))
        style.legend(
            ax,
            title=f"the first {_MOST_LINES} of {count:,}" if count > _MOST_LINES else None,
            title_fontsize=8,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=min(_LEGEND_WIDTH // (longest + 10), 6),
            columnspacing=1.2,
        )


def _lines(
    curves: list[tuple[str, Any, Any]], ax: Any | None, label: str, start: datetime | None, **look: Any
) -> Any:
    ax = style.axes(ax)
    unit, size = everyday_unit(max(time[-1] for _, time, _ in curves), "s")
    for index, (name, time, values) in enumerate(curves[:_MOST_LINES]):
        shown = np.unique(np.linspace(0, time.size - 1, _MOST_POINTS).astype(int))
        ax.plot(time[shown] / size, values[shown], label=_label(name), **style.line_style(index), **look)
    ax.set(xlabel=f"time ({unit})", ylabel=label)
    mark_dates(ax, start, size, "date")
    _legend(ax, len(curves))
    return ax
