"""The figures by which to check how a test was read."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT
from matplotlib.figure import Figure

from bayes_soil.records.reading import read, read_all
from bayes_soil.report import style
from bayes_soil.report.figures import inspection
from bayes_soil.workflows.inspection import Inspection


def drawn(plot, *records):
    return plot(Inspection(records=records), Figure(style.SIZE, layout="tight").add_subplot())


@pytest.fixture(scope="module")
def clay():
    return read(ROOT / "data" / "simulated-oedometer.csv")


def test_log_time_starts_anew_with_each_step_and_loses_no_reading(clay):
    ax = drawn(inspection.plot_log_time, clay)
    time, strain = ax.lines[0].get_data()
    assert ax.get_xscale() == "log" and np.nanmax(time) == max(step.duration for step in clay.steps())
    assert strain[np.isfinite(strain)] == pytest.approx(100 * clay.strain)


def test_compression_is_a_void_ratio_only_where_one_is_known(clay):
    ax = drawn(inspection.plot_compression, replace(clay, void_ratio=2.0))
    stress, voids = ax.lines[0].get_data()
    assert (ax.get_xscale(), ax.get_ylabel(), stress[0]) == ("log", "void ratio", 12.5)
    assert voids[-1] == pytest.approx(2 - 3 * clay.strain[-1])
    assert drawn(inspection.plot_compression, replace(clay, void_ratio=None)).get_ylabel() == "strain (%)"


def test_the_legend_covers_no_curve():
    ax = drawn(inspection.plot_readings, *read_all(ROOT / "data" / "simulated-specimens.csv"))
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert legend.y0 >= ax.bbox.y1 and ax.figure.bbox.contains(legend.x1, legend.y1)
