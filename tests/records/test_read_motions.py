"""Simulated earthquake records, in the layouts in which networks and programs write them."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from bayes_soil import InputError, read_motion
from bayes_soil.records.units import GRAVITY

CASES = Path(__file__).parent / "cases" / "motion"
TIME = 0.02 * np.arange(43)
IN_G = np.round(0.2 * np.sin(31 * TIME + 0.3) * np.sin(3.7 * TIME + 0.1), 6)
IN_GAL = IN_G * GRAVITY * 100


def rows(form):
    values = zip(TIME, IN_G, IN_GAL, strict=True)
    lines = (form.format(n=n, t=t, g=g, gal=gal, other=-g / 2) for n, (t, g, gal) in enumerate(values, 1))
    return "\n".join(lines) + "\n"


def wrapped(values, form, count):
    cells = [format(value, form) for value in values]
    return "".join("".join(cells[start : start + count]) + "\n" for start in range(0, len(cells), count))


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=50.0, component="360"):
    integers = [-32768] * 15 + [2, 43] + [-32768] * 31
    return (
        f"{kind}\n*\n*\n*\n*\nstation = Simulated   component= {component}\n"
        + "*\n" * 5
        + wrapped(integers, "10d", 8)
        + wrapped([1.7e38, rate] + [1.7e38] * 48, "15.7E", 5)
        + "|\n| simulated\n"
        + wrapped(IN_GAL, "11.4E", 8).replace("E+0", "E+").replace("E-0", "E-")
    )


def csmip(channel, values):
    return (
        f"CORRECTED ACCELEROGRAM   SIMULATED   CHAN  {channel}\n"
        "   43 POINTS OF INSTRUMENT- AND BASELINE-CORRECTED ACCEL, VELOC AND DISPL DATA\n"
        + wrapped(range(32), "5d", 16)
        + "   43 POINTS OF ACCEL DATA EQUALLY SPACED AT  .020 SEC.  (UNITS: CM/SEC/SEC)\n"
        + wrapped(values, "10.5f", 8)
        + "   43 POINTS OF VELOC DATA EQUALLY SPACED AT  .020 SEC.  (UNITS: CM/SEC)\n"
        + wrapped(values / 30, "10.5f", 8)
        + "/&  ----------  END OF DATA  ----------\n"
    )


def cosmos(unit="cm/sec2(04)"):
    return (
        "Corrected acceleration    (Format v01.20 with 13 text lines)\n"
        " 100 Real-header values follow on  20 lines, Format= (5F15.6)\n"
        + wrapped([-999] * 33 + [0.005] + [-999] * 27 + [20] + [-999] * 38, "15.6f", 5)
        + "   1 Comment line(s) follow\n|\n"
        + f"  43 acceleration pts, approx 1 secs, units={unit},Format=(1E15.6)\n"
        + wrapped(IN_GAL, "15.6E", 1)
    )


def esm(unit="cm/s^2", count=43):
    return (
        f"EVENT_NAME: SIMULATED\nSAMPLING_INTERVAL_S: 0.020000\nNDATA: {count}\nSTREAM: HNE\nUNITS: {unit}\n"
        f"FULL_SCALE_G: 2\nPGA_CM/S^2: 196.1\nUSER5: \n{rows('{gal:.6f}')}"
    )


PEER = "PEER NGA\nSimulated, Here, {}\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 43, DT= .0200 SEC,\n"
COMPONENTS = "SAMPLING RATE= 50Hz\nUNIT  = gal(cm/s/s)\n NS, EW, UD\n" + rows("{other},{gal:.4f},{other}")
PLAIN = "time [s],acceleration [g]\n" + rows("{t:.2f},{g}")
SAME = {
    "PEER": (PEER.format(90) + wrapped(IN_G, "15.7E", 5), {}),
    "PEER's titles over two columns": (PEER.format(90) + rows("{t:.2f} {g}"), {}),
    "SMC": (smc(), {}),
    "CSMIP, with a vertical channel": (csmip("1: UP", IN_GAL / 2) + csmip("2:  90 DEG", IN_GAL), {}),
    "CSMIP, by its channel": (
        csmip("1: 0 DEG", IN_GAL / 2) + csmip("2: 90 DEG", IN_GAL),
        {"column": "90 deg"},
    ),
    "COSMOS": (cosmos(), {}),
    "ESM": (esm(), {}),
    "three components, by name": (COMPONENTS, {"column": "ew"}),
    "three components, by number": (
        "#SampleRate(Hz): 50\n#AmplitudeUnit:  gal. DCoffset(corr)\n#Data: 4F10.3\n"
        + rows("{t:10.3f}{other:10.3f}{gal:10.3f}{other:10.3f}"),
        {"column": 3},
    ),
    "spaces in the names and tabs below": (
        "The simulated earthquake\nFrequency range: 0.1-20.0 Hz\nTime[s] Accel[g]\n" + rows("{t:.4f}\t{g}"),
        {},
    ),
    "a count and a step over two columns": ("43\t0.02\n" + rows("{t:.2f}\t{g}"), {"unit": "g"}),
    "a count over one column": ("43\n" + rows("{g}"), {"unit": "g", "step": "20 ms"}),
    "one bare column": (rows("{g}"), {"unit": "g", "step": "0.02 s"}),
    "one column of decimal commas": ("dt = 0,02 s\nacc (g)\n" + rows("{g:f}").replace(".", ","), {}),
    "eight to a row": (
        "43 points at equal spacing of 0.02 seconds\nThe units are (g)\n*** Begin data ***\n"
        + wrapped(IN_G, "9.6f", 8)
        + "*** End data ***\n",
        {},
    ),
    "five to a row, and nothing else": (wrapped(IN_G, "15.7E", 5), {"unit": "g", "step": "0.02 s"}),
    "pairs along the rows": (wrapped(np.c_[TIME, IN_G].ravel(), "10.6f", 6), {"unit": "g"}),
    "milliseconds": ("t (ms);a (mg)\n" + "".join(f"{20 * n};{1e3 * g}\n" for n, g in enumerate(IN_G)), {}),
    "units in a row": ("Time,Velocity,Acceleration\ns,cm/s,cm/s2\n" + rows("{t:.2f},{other},{gal}"), {}),
    "units after underscores": (",time_s,acc_cm_s2\n" + rows("{n},{t:.2f},{gal}"), {}),
    "the same in two units": ("t [s],a [g],a [gal]\n" + rows("{t:.2f},{g},{gal}"), {}),
    "a count of the rows for a clock": ("no,acc [g]\n" + rows("{n},{g}"), {"step": "0.02 s"}),
    "a depth in the name": ("time [s],acc at 10 m\n" + rows("{t:.2f},{g}"), {"unit": "g"}),
    "a title for a name": ("Time history in cm/s/s\n" + rows("{gal}"), {"step": "0.02 s"}),
    "times of day": ("stamp,acc [g]\n" + rows("2030-05-06 07:08:{t:05.2f},{g}"), {}),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "quake").write_text(text, encoding="utf-8")
        return tmp_path / "quake"

    return save


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_each_case_has_400_samples_that_peak_at_a_fifth_of_g(name):
    motion = read_motion(CASES / name, None if name in ("knet.EW", "usgs.smc") else "g")
    assert (motion.acceleration.size, motion.step) == (400, pytest.approx(0.01))
    assert np.abs(motion.acceleration).max() == pytest.approx(0.2 * GRAVITY, rel=1e-3)
    control = np.loadtxt(CASES / "two-columns-no-header.txt")[:, 1] * GRAVITY
    assert_allclose(motion.acceleration, control, atol=2e-3)
    assert all(note.effect == "informs" for note in motion.notes)


@pytest.mark.parametrize("form", SAME)
def test_a_form_reads_as_the_plain_table(saved, form):
    text, options = SAME[form]
    motion = read_motion(saved(text), **options)
    assert motion.step == pytest.approx(0.02)
    assert_allclose(motion.acceleration, IN_G * GRAVITY, atol=1e-4)
    assert all(note.effect == "informs" for note in motion.notes)


def test_times_that_are_printed_too_coarsely_still_give_their_step(saved):
    lines = (f"{0.005 * n:.2f},{0.1 * np.sin(n)}\n" for n in range(2001))
    assert read_motion(saved("t [s],a [g]\n" + "".join(lines))).step == pytest.approx(0.005)


def test_a_workbook_with_a_record_to_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Simulated records"])
    for name, scale in (("north", 1), ("east", 0.5)):
        sheet = book.create_sheet(name)
        sheet.append(["Time (s)", "Acc (g)", None, "Remark"])
        for time, value in zip(TIME, IN_G, strict=True):
            sheet.append([time, scale * value, None, None if time else "first sample"])
    book.save(tmp_path / "quake.xlsx")
    with pytest.raises(InputError, match=r"north:2.*east:2.*--motion-column"):
        read_motion(tmp_path / "quake.xlsx")
    for column in ("east", "east:2"):
        assert_allclose(read_motion(tmp_path / "quake.xlsx", column=column).acceleration, IN_G * GRAVITY / 2)


KNET = (CASES / "knet.EW").read_text()
NOTED = {
    "motion.vertical": [KNET.replace("E-W", "U-D"), smc(component="up"), PEER.format("UP") + rows("{g}")],
    "motion.contradicted": [KNET.replace("4000(gal)", "2000(gal)")],
    "motion.uncorrected": [smc("1 UNCORRECTED ACCELEROGRAM")],
    "motion.offset": [
        "t [s],a [g]\n" + "".join(f"{t:.2f},{1 + g}\n" for t, g in zip(TIME, IN_G, strict=True))
    ],
    "unit.assumed": [PLAIN.replace(" [s]", "")],
}


@pytest.mark.parametrize("code", NOTED)
def test_a_doubt_is_noted(saved, code):
    for text in NOTED[code]:
        assert code in [note.code for note in read_motion(saved(text)).notes]


REFUSED = {
    "two horizontal components": (
        COMPONENTS,
        {},
        "1 'NS', 2 'EW'. Choose a horizontal one with --motion-column",
    ),
    "no such column": (COMPONENTS, {"column": "X"}, "no component 'X'"),
    "no step and no unit": (rows("{g}"), {}, "--motion-step.*--motion-unit"),
    "times that may be milliseconds": (rows("{n}0,{g}"), {"unit": "g"}, "--motion-step"),
    "another step": (PLAIN, {"step": "0.01 s"}, "0.02 s, not 0.01 s"),
    "another unit": (KNET, {"unit": "g"}, "in gal, not g"),
    "a scaled unit": (PLAIN.replace("[g]", "[0.001 g]"), {}, "--motion-unit"),
    "a row left out": (PLAIN.replace(f"0.40,{IN_G[20]}\n", ""), {}, "row 22.*even steps"),
    "a first sample that is spoilt": (PLAIN.replace(f"0.00,{IN_G[0]}", "0.00,#N/A"), {}, "row 2.*'#N/A'"),
    "a velocity by its name": ("time,velocity\n" + rows("{t:.2f},{g}"), {"unit": "g"}, "holds velocity"),
    "a velocity by its unit": (esm("cm/s"), {}, "'cm/s' is not a unit of acceleration"),
    "a velocity in SMC": (smc("3 VELOCITY"), {}, "holds velocity"),
    "counts": (cosmos("counts (50)"), {}, "'counts' is not a unit of acceleration"),
    "uneven SMC": (smc(rate=1.7e38), {}, "uneven"),
    "ESM cut short": (esm(count=90), {}, "43 of its 90"),
    "K-NET cut short": ("\n".join(KNET.split("\n")[:30]), {}, "104 of its 400"),
    "numbers that may be a header": (esm(count=20), {}, "counts 20 samples"),
    "empty": ("\n", {}, "holds no motion"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refusal_names_its_cause(saved, fault):
    text, options, message = REFUSED[fault]
    with pytest.raises(InputError, match=message):
        read_motion(saved(text), **options)


def test_the_command_passes_the_step_and_the_column_on(cli, saved, examples):
    site = examples.parent / "models" / "sites" / "waves.toml"
    flags = ["--motion-unit", "g", "--motion-step", "0.02s", "--motion-column", "2", "--draws", "2", "--json"]
    result = cli("waves", site, "--motion", saved(rows("{other},{g}")), *flags).json
    assert result["motion"]["base_peak"] == pytest.approx(np.abs(IN_G).max() * GRAVITY)
    assert "column.chosen" in [notice["code"] for notice in result["notices"]]
