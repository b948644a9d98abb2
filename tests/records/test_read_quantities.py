"""Clocks, gauges and load cells."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from bayes_soil.errors import InputError
from bayes_soil.records.reading import is_plate, read, read_all, read_plate

TIME = np.array([0, 60, 600, 3600, 36000, 90000])
STRAIN = np.array([0, 0.01, 0.015, 0.02, 0.025, 0.03])


def noted(record, words):
    return any(words in note for note in record.notes)


def stamps(form, start=datetime(2024, 2, 1, 9, 30), seconds=TIME):
    return [(start + timedelta(seconds=int(each))).strftime(form) for each in seconds]


CLOCKS = {
    "ms": {"time [ms]": TIME * 1000},
    "min": {"time (min)": TIME / 60},
    "h": {"hours": TIME / 3600},
    "d": {"t [d]": TIME / 86400},
    "yr": {"time [years]": TIME / 31557600},
    "mixed units": {"time": ["0 s", "1 min", "10 min", "1 h", "10 h", "25 h"]},
    "hh:mm:ss": {"time": [f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}" for t in TIME]},
    "hh:mm": {"time (hh:mm)": [f"{t // 3600}:{t // 60 % 60:02}" for t in TIME]},
    "mm:ss": {"time (mm:ss)": [f"{t // 60}:{t % 60:02}" for t in TIME]},
    "days and a clock": {"time": [f"{t // 86400}d {t // 3600 % 24}:{t // 60 % 60:02}:00" for t in TIME]},
    "time of day through midnight": {"time": stamps("%H:%M:%S")},
    "ISO": {"timestamp": stamps("%Y-%m-%dT%H:%M:%S")},
    "ISO with a zone": {"timestamp": [*stamps("%Y-%m-%d %H:%M+01:00")[:-1], "2024-02-02 11:30+02:00"]},
    "day first": {"date": stamps("%d/%m/%Y %H:%M")},
    "month first": {"date": stamps("%m/%d/%Y %I:%M:%S %p")},
    "points": {"Datum": stamps("%d.%m.%y %H:%M")},
    "month by name": {"date": stamps("%d-%b-%Y %H:%M")},
    "date and time apart": {"date": stamps("%d/%m/%Y"), "time": stamps("%H:%M:%S")},
    "spreadsheet days": {"date": 45323.25 + TIME / 86400},
    "Unix time": {"time [s]": 1_700_000_000 + TIME},
}


@pytest.mark.parametrize("form", CLOCKS)
def test_forms_of_time(table, form):
    record = read(table({**CLOCKS[form], "strain": STRAIN, "stress [kPa]": 50}))
    np.testing.assert_allclose(record.time, TIME, atol=1e-6)


def test_open_dates_and_clocks_name_their_option(table):
    path = table(
        {"date": ["01/02/2024", "01/03/2024", "01/04/2024"], "strain": STRAIN[:3], "stress [kPa]": 5}
    )
    with pytest.raises(InputError, match=r"clay.csv, row 3.*--date-order"):
        read(path)
    assert [read(path, date_order=order).duration / 86400 for order in ("dmy", "mdy")] == [60, 2]
    path = table({"time": ["0:00", "0:30", "2:00"], "strain": STRAIN[:3], "stress [kPa]": 5})
    with pytest.raises(InputError, match=r'row 2.*--time "1 h"'):
        read(path)
    assert [read(path, time=f"1 {unit}").duration for unit in ("h", "min")] == [7200, 120]


def test_repeated_zero_and_negative_times(table):
    time, strain = [-20, -10, 0, 0, 5, 5, 9], [0, 0, 0, 0.01, 0.02, 0.04, 0.05]
    record = read(table({"time [s]": time, "strain": strain, "stress [kPa]": 50}))
    assert record.time.tolist() == [0, 5, 9]
    np.testing.assert_allclose(record.strain, [0.01, 0.03, 0.05])
    assert noted(record, "2 readings from before loading") and noted(record, "Averaged 1 reading")


@pytest.mark.parametrize("order", [[5, 4, 3, 2, 1, 0], [0, 1, 3, 2, 4, 5], [3, 0, 5, 1, 4, 2]])
def test_rows_out_of_order_are_sorted(table, order):
    stress = np.repeat([50, 100], 3)
    record = read(table({"time [s]": TIME[order], "strain": STRAIN[order], "stress [kPa]": stress[order]}))
    assert (record.strain.tolist(), record.load.levels.tolist()) == (STRAIN.tolist(), [50e3, 100e3])
    assert noted(record, "Sorted")


GAUGES = {
    "percent": {"strain [%]": STRAIN * 100},
    "microstrain": {"strain (µε)": STRAIN * 1e6},
    "power of ten": {"strain (x10^-3)": STRAIN * 1e3},
    "negative strain": {"strain": -STRAIN},
    "displacement": {"displacement [mm]": STRAIN * 20},
    "negative displacement": {"Displacement (in)": -STRAIN * 20 / 25.4},
    "deformation in mm": {"deformation [mm]": STRAIN * 20},
    "rising dial": {"dial reading [mm]": 3.2 + STRAIN * 20},
    "falling dial": {"dial (0.01 mm)": 850 - STRAIN * 2000},
    "displacement with an offset": {"displacement [mm]": 12.5 - STRAIN * 20},
    "height": {"specimen height [mm]": 20 - STRAIN * 20},
    "void ratio": {"void ratio": 1.5 - STRAIN * 2.5},
    "e": {"e [-]": 1.5 - STRAIN * 2.5},
    "compliance": {"compliance [1/MPa]": STRAIN / 0.05},
}


@pytest.mark.parametrize("form", GAUGES)
def test_forms_of_strain(table, form):
    record = read(table({"time [s]": TIME, **GAUGES[form], "stress [kPa]": 50}), height="20 mm")
    np.testing.assert_allclose(record.strain, STRAIN, atol=1e-12)
    assert noted(record, "Flipped") == form.startswith(("negative", "falling", "displacement with"))


def test_a_dial_first_read_after_loading_needs_its_zero(table):
    columns = {"time [s]": TIME[1:], "dial [mm]": 8.5 - STRAIN[1:] * 20, "stress [kPa]": 50}
    with pytest.raises(InputError, match=r"row 2.*--zero"):
        read(table(columns), height="20 mm")
    np.testing.assert_allclose(read(table(columns), height="20 mm", zero="8.5 mm").strain, STRAIN[1:])
    top = "Initial dial reading,8.5,mm\nHeight,20,mm\n"
    np.testing.assert_allclose(read(table(columns, top)).strain, STRAIN[1:])


def test_readings_before_the_load_give_the_zero(table):
    stress = [0, 0, 50, 50, 50]
    path = table(
        {"time [s]": [0, 10, 11, 20, 30], "dial [mm]": [5, 5, 5.2, 5.3, 5.4], "stress [kPa]": stress}
    )
    record = read(path, height="20 mm")
    assert record.time.tolist() == [1, 10, 20] and record.load.is_constant
    np.testing.assert_allclose(record.strain, [0.01, 0.015, 0.02])


def test_the_void_ratio_before_loading(table):
    columns = {"time [s]": TIME[1:], "void ratio": 1.5 - STRAIN[1:] * 2.5, "stress [kPa]": 50}
    for record in (read(table(columns), void_ratio="1.5"), read(table(columns, "e0 = 1.5\n"))):
        np.testing.assert_allclose(record.strain, STRAIN[1:])
    assert noted(read(table(columns)), "--void-ratio")


@pytest.mark.parametrize(
    ("unit", "pascals"),
    [("Pa", 1), ("MPa", 1e6), ("psi", 6894.757), ("kgf/cm²", 98066.5), ("tsf", 95760.52), ("kN/m2", 1e3)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_units_of_stress(table, unit, pascals, sign):
    record = read(table({"time [s]": TIME, "strain": STRAIN, f"stress [{unit}]": 2 * sign}))
    assert record.load.levels == pytest.approx([2 * pascals], rel=1e-6)


@pytest.mark.parametrize(
    ("share", "added", "digits"), [(0.002, 0, 3), (0.02, 0, 3), (0, 0.3, 2), (0, 0.03, 1)]
)
def test_jitter_leaves_the_steps(table, share, added, digits):
    levels = np.repeat([25.0, 50, 100, 400, 100], 200)
    logged = levels + np.random.default_rng(0).normal(size=1000) * (share * levels + added)
    time = np.arange(1000)
    record = read(
        table({"time [s]": time, "strain": np.sqrt(time) / 1e3, "stress [kPa]": logged.round(digits)})
    )
    assert record.load.levels == pytest.approx(levels[::200] * 1e3, rel=0.005)
    assert record.step_starts.tolist() == [0, 199, 399, 599, 799]
    assert noted(record, "jitter")


def test_steps_little_larger_than_the_jitter(table):
    levels = np.repeat([100.0, 106, 112], 100)
    logged = levels + np.random.default_rng(2).uniform(-1.5, 1.5, 300)
    record = read(table({"time [s]": np.arange(300), "strain": np.arange(300) / 1e4, "stress [kPa]": logged}))
    assert record.step_starts.tolist() == [0, 99, 199]


def test_a_spike_and_a_load_still_rising_are_no_steps(table):
    logged = np.repeat([50.0, 100], 50) + np.random.default_rng(1).normal(size=100) * 0.1
    logged[[0, 20, 50, 51]] = 30, 58, 70, 91
    record = read(table({"time [s]": np.arange(100), "strain": np.arange(100) / 1e4, "stress [kPa]": logged}))
    assert record.load.levels == pytest.approx([50e3, 100e3], rel=0.002)
    assert record.step_starts.tolist() == [0, 49]


@pytest.mark.parametrize(
    "stress",
    [np.repeat([100, 101, 102, 104], 30), np.linspace(1, 100, 120), 100 + 8 * np.sin(np.arange(120) / 4)],
)
def test_small_steps_ramps_and_cycles_are_not_jitter(table, stress):
    record = read(
        table({"time [s]": np.arange(1, 121), "strain": np.arange(120) / 1e4, "stress [kPa]": stress})
    )
    np.testing.assert_allclose(record.load.at(record.time), stress * 1e3, atol=0.03e3 * np.ptp(stress))


STEP_TIME = np.tile([0, 10, 100, 1000], 3)
STEP_STRESS = np.repeat([50, 100, 200], 4)
OWN = np.tile([0, 0.004, 0.008, 0.01], 3)
TOTAL = OWN + np.repeat([0, 0.01, 0.02], 4)


def assert_staged(record):
    assert record.time.tolist() == [0, 10, 100, 1000, 1010, 1100, 2000, 2010, 2100, 3000]
    np.testing.assert_allclose(record.strain, np.delete(TOTAL, [4, 8]), atol=1e-12)
    assert (record.load.levels.tolist(), record.step_starts.tolist()) == (
        [50e3, 100e3, 200e3],
        [0, 1000, 2000],
    )


@pytest.mark.parametrize(
    "gauge",
    [
        {"strain": TOTAL},
        {"strain": OWN},
        {"strain": TOTAL * (STEP_TIME > 0)},
        {"dial [mm]": 9 - 20 * TOTAL},
        {"dial [mm]": np.repeat([9, 5, 7], 4) - 20 * OWN},
    ],
    ids=["cumulative", "zeroed anew", "false zeros", "dial", "dial set anew"],
)
def test_a_clock_that_restarts_at_each_step(table, gauge):
    stress = np.where(STEP_TIME == 0, STEP_STRESS.astype(str), "")
    record = read(table({"time [s]": STEP_TIME, **gauge, "stress [kPa]": stress}), height="20 mm")
    assert_staged(record)
    assert noted(record, "clock restarts")


def test_open_restarts_name_their_option(table):
    with pytest.raises(InputError, match=r"row 6.*under one stress"):
        read(table({"time [s]": STEP_TIME, "strain": TOTAL}), stress="50 kPa")
    path = table({"time [s]": STEP_TIME, "strain": np.r_[TOTAL[:8], OWN[8:]], "stress [kPa]": STEP_STRESS})
    with pytest.raises(InputError, match=r"row 10.*--step-strain"):
        read(path)
    assert read(path, step_strain="cumulative").strain[-1] == 0.01


@pytest.mark.parametrize("again", ["time [s],strain [%]\n", ""])
def test_a_block_for_each_step(tmp_path, again):
    text = ""
    for step, rows in enumerate(np.arange(12).reshape(3, 4)):
        text += f"Step {step + 1}: {STEP_STRESS[rows[0]]} kPa\n" + (
            again if step else "time [s],strain [%]\n"
        )
        text += "".join(f"{STEP_TIME[row]},{100 * TOTAL[row]}\n" for row in rows) + "\n"
    (tmp_path / "blocks.txt").write_text(text)
    assert_staged(read(tmp_path / "blocks.txt"))


def test_plates(table):
    dates = ["30/10/2014", "05/11/2014", "05/11/2014", "13/11/2014", "20/11/2014"]
    path = table(
        {"Date": dates, "Settlement (mm)": [0, -20, -22, "", -60], "Fill height (m)": [0, 1, 1, 2, ""]}
    )
    plate = read_plate(path)
    assert is_plate(path) and plate.start == datetime(2014, 10, 30)
    assert ((plate.time / 86400).tolist(), plate.fill.tolist()) == ([0, 6, 21], [0, 1, 2])
    np.testing.assert_allclose(plate.settlement, [0, 0.021, 0.06])
    assert not is_plate(table({"time [s]": TIME, "settlement [mm]": STRAIN, "stress [kPa]": 5}))


def test_two_plates_in_a_table_need_a_choice(table):
    names, days = np.repeat(["P1", "P2"], 3), [0, 5, 9] * 2
    with pytest.raises(InputError, match=r"2 plates.*'P2'.*--plate"):
        read_plate(table({"id": names, "time [d]": days, "settlement [m]": STRAIN, "fill [m]": 1}))


def test_the_real_files(real_data):
    specimens = [record for path in sorted(real_data.glob("oedometer/*.xml")) for record in read_all(path)]
    assert (len(specimens), sum(record.step_starts.size for record in specimens)) == (5, 31)
    for name, count, last in (("04", 219, 0.024), ("07", 2342, 0.04238095)):
        firn = read(real_data / f"firn/compaction_id_{name}.csv", time="2 s", strain="6", stress="1 MPa")
        assert (firn.time.size, firn.duration) == (count, 1000 * (count - 1))
        assert firn.strain[-1] == pytest.approx(last)
    plate = read_plate(real_data / "plates/E790M.csv", settlement="7 m", fill="8 m")
    assert (plate.time.size, plate.time[-1] / 86400, plate.settlement[-1], plate.fill[-1]) == (
        47,
        391,
        1.747,
        5.587,
    )
