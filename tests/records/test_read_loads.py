"""The load that the operator meant, however the machine kept it and the file gives it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from bayes_soil.errors import InputError
from bayes_soil.records.load import Load
from bayes_soil.records.reading import read

TIME = np.arange(1.0, 2001) / 2
SINCE = (TIME - 1e-9) % 250
STEPS = Load.steps([(0, 25), (250, 50), (500, 100), (750, 40)]).at(TIME)
# What the machine did, in kPa, and the number of straight pieces that were meant.
MACHINES = {
    "overshoot": (STEPS + np.repeat([5, 5, 10, -12], 500) * np.exp(-SINCE / 8), 4),
    "daily drift": (STEPS * (1 + 0.015 * np.sin(TIME / 40)), 4),
    "sagging": (STEPS * (1.02 - 0.04 * SINCE / 250), 4),
    "quick ramps": (np.interp(TIME, [0, 4, 500, 504], [0, 50, 50, 100]), 2),
    "ramps and holds": (np.interp(TIME, [0, 30, 300, 330, 600, 630], [10, 100, 100, 40, 40, 120]), 6),
    "one ramp": (TIME / 10, 1),
    "triangles": (np.interp(TIME, np.arange(0, 1001, 250), [10, 100, 10, 100, 10]), 4),
    "a ramp, a hold and a drop": (np.where(TIME <= 600, np.interp(TIME, [0, 200], [0, 100]), 30), 3),
}
CELLS = {
    "single precision": lambda stress, noise: stress * (1 + 5e-8 * (noise > 0)),
    "white": lambda stress, noise: stress + 0.2 * noise,
    "in proportion": lambda stress, noise: stress * (1 + 0.01 * noise),
    "wandering": lambda stress, noise: stress + 0.2 * lfilter([0.44], [1, -0.9], noise),
}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("machine", MACHINES)
def test_a_machine_gives_few_holds_and_ramps(table, machine, cell):
    stress, count = MACHINES[machine]
    for seed in range(3):
        logged = CELLS[cell](stress, np.random.default_rng(seed).normal(size=TIME.size))
        record = read(table({"time [s]": TIME, "strain": np.sqrt(TIME) / 1e3, "stress [kPa]": logged}))
        assert len(record.load.pieces(record.duration)) == count
        assert np.quantile(np.abs(record.load.at(TIME) / 1e3 - stress), 0.9) < 2


def test_loads_that_double_at_each_reading_are_steps(table):
    count = np.arange(1, 9)
    record = read(table({"time [d]": count, "strain": count / 100, "stress [kPa]": 5 * 2**count}))
    assert (record.step_starts.size, record.load.has_ramps) == (8, False)


def test_a_column_of_stages_parts_steps_that_the_noise_hides(table):
    stage = np.repeat([1, 2], 12)
    logged = np.repeat([100.0, 107], 12) + np.tile([1, -1], 12)
    columns = {"time [s]": np.arange(24), "strain": np.arange(24) / 1e3, "stress [kPa]": logged}
    assert read(table({"stage": stage, **columns})).load.levels == pytest.approx([100e3, 107e3], rel=0.002)


SIX = {"time [s]": [1, 2, 4, 8, 16, 32], "strain [%]": [1, 2, 3, 4, 5, 6]}


@pytest.mark.parametrize("load", ["3 - 4", "3-4", "Sigma_1 - Sigma_3", "Sigma_1-Sigma_3"])
def test_a_deviator_as_the_difference_of_two_columns(table, load):
    cell = np.array([2.1, 2.2, 2.3, 2.1, 2.2, 2.3])
    path = table({**SIX, "Sigma_1 (MPa)": cell + 5, "Sigma_3 (kPa)": cell * 1e3})
    assert read(path, load=load).load.levels.tolist() == [5e6]
    with pytest.raises(InputError, match='--load "3 - 4"'):
        read(path)


def test_one_unit_serves_both_sides_of_a_difference(table):
    assert read(table({**SIX, "a": 70, "b": 20}), load="3 - 4 kPa").load.peak == 50e3


@pytest.mark.parametrize(
    ("top", "options"),
    [("", {"diameter": "50 mm"}), ("Specimen diameter (mm),50\n", {}), ("Area,19.635,cm2\n", {})],
)
@pytest.mark.parametrize("force", [{"load [kN]": 0.19635}, {"Force_N": 196.35}, {"Load (lbf)": 44.141}])
def test_a_force_over_the_area(table, top, options, force):
    assert read(table({**SIX, **force}, top), **options).load.peak == pytest.approx(100e3, rel=1e-4)


@pytest.mark.parametrize(
    "division",
    [{"time [s]": [1, 2, 4] * 2}, {"step": [1, 1, 1, 2, 2, 2]}, {"load": [1, 1, 1, 2, 2, 2]}],
    ids=["restarts", "numbers", "loads without a unit"],
)
def test_a_stress_for_each_step(table, division):
    record = read(table({**SIX, **division}), stress=["50 kPa", "20 kPa"])
    assert (record.load.levels.tolist(), record.step_starts.tolist()) == ([50e3, 20e3], [0, 4])


def test_a_compression_curve_with_its_reported_cv(table):
    columns = {"Pressure (kPa)": [50, 100, 200, 50], "e": [0.96, 0.9, 0.8, 0.84], "t90 (min)": [4, 9, 12, 3]}
    path = table({**columns, "cv (m2/yr)": [3, 2, 1, ""]}, "Initial void ratio,1.0\n")
    record = read(path, step_duration="24h")
    np.testing.assert_allclose(record.strain, [0.02, 0.05, 0.1, 0.08])
    assert [cv and round(cv * 31557600, 6) for cv in record.reported_cv] == [3, 2, 1, None]
    assert len(record.until("3d").reported_cv) == 3
    with pytest.raises(InputError, match="--step-duration"):
        read(path)


@pytest.mark.parametrize(
    ("knots", "named"), [([10, 100, 70], True), ([10, 100] * 6, False)], ids=["one peak", "cycles"]
)
def test_a_steady_gain_of_strain_is_shearing_only_without_cycles(table, knots, named):
    stress = np.interp(TIME, np.linspace(0, 1000, len(knots)), knots)
    record = read(table({"time [s]": TIME, "strain": 1e-5 * TIME, "stress [kPa]": stress}))
    assert any("not creep" in note for note in record.notes) == named
