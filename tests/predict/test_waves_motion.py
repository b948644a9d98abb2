"""Earthquake records: reading them, and carrying them to the surface."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lsim

from bayes_soil.errors import InputError
from bayes_soil.laws import law
from bayes_soil.predict.waves.column import WaveColumn
from bayes_soil.predict.waves.material import WaveMaterial
from bayes_soil.predict.waves.shaking import shake
from bayes_soil.records.motion import Motion, read_motion
from bayes_soil.records.units import GRAVITY
from bayes_soil.site.bedrock import Bedrock

ELASTIC = WaveMaterial.of(law("standard-solid"), {"E": 2e7, "H": 2e7, "n": 1.0}, 2000.0)
SAMPLES = np.array([0.01, -0.02, 0.03, -0.04, 0.05, 0.0, -0.1, 0.02, 0.01])
BODY = "".join(f"{value:.7E}" if value < 0 else f" {value:.7E}" for value in SAMPLES)
HEAD = "PEER NGA\nSimulated\nACCELERATION TIME SERIES IN UNITS OF G\n"
ROWS = "".join(f"{k / 50},{value}\n" for k, value in enumerate(SAMPLES))


def pulse(time):
    return np.sin(17 * time) * np.exp(-(((time - 1.5) / 0.25) ** 2))


PULSE = Motion(acceleration=pulse(0.01 * np.arange(400)), step=0.01)


@pytest.mark.parametrize(("rock", "echo"), [(None, -1.0), (Bedrock(density=2000, speed=400), -0.6)])
def test_an_undamped_layer_gives_a_train_of_echoes_from_rest(rock, echo):
    found = shake(WaveColumn([ELASTIC], [13.7], rock), PULSE)
    echoes = sum(echo**k * pulse(found.time - 0.137 * (2 * k + 1)) for k in range(80))
    assert_allclose(found.surface[0], (1 - echo) * echoes, atol=5e-4)


def test_spectra_match_oscillators_stepped_in_time():
    found = shake(WaveColumn([ELASTIC], [13.7], Bedrock(density=2000, speed=400)), PULSE)
    time = np.linspace(0, 14, 7001)
    surface = 1.6 * sum((-0.6) ** k * pulse(time - 0.137 * (2 * k + 1)) for k in range(50))
    for index in range(0, found.periods.size, 6):
        omega = 2 * np.pi / found.periods[index]
        for motion, peak in ((pulse(time), found.base_spectrum[index]), (surface, found.spectrum[0, index])):
            response = lsim(([omega**2], [1, 0.1 * omega, omega**2]), motion, time)[1]
            assert peak == pytest.approx(np.abs(response).max(), rel=0.012)


@pytest.mark.parametrize(
    ("text", "unit", "size"),
    [
        (f"{HEAD}NPTS=   9, DT=   .0200 SEC,\n{BODY}\n", None, GRAVITY),
        (f"{HEAD}  9   0.02000   NPTS, DT\r\n{BODY} 0.0\r\n", None, GRAVITY),
        ("time [s],acceleration [g]\n" + ROWS, None, GRAVITY),
        ('# note\n"Time (sec)","Acc (cm/s/s)"\n' + ROWS, None, 0.01),
        ("t [s];a [m/s²]\n" + ROWS.replace(",", ";").replace(".", ","), None, 1.0),
        ("time [s],acceleration\n" + ROWS, "gal", 0.01),
    ],
)
def test_motions_are_read_in_si_units(tmp_path, text, unit, size):
    (tmp_path / "motion").write_text(text, encoding="utf-8")
    motion = read_motion(tmp_path / "motion", unit)
    assert motion.step == pytest.approx(0.02)
    assert_allclose(motion.acceleration, SAMPLES * size)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"{HEAD}NPTS= 90, DT= .02 SEC\n{BODY}", "9 of its 90"),
        (f"{HEAD}NPTS= 9, DT= 0 SEC\n{BODY}", "time step"),
        (f"x\ny\nVELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 9, DT= .02\n{BODY}", "velocity"),
        ("time [s],acceleration\n" + ROWS, "--motion-unit"),
        (ROWS, "--motion-unit"),
        ("time [s],speed [m/s]\n" + ROWS, "not a unit of acceleration"),
        ("time [s],a [g]\n" + ROWS + "5,0\n", "even steps"),
        ("time [s],a [g]\n" + ROWS + "0.18,oops\n", "row 11"),
        ("time [s],a [g]\n" + ROWS + "0.18,nan\n", "finite number"),
        ("time [s],a [g]\n" + ROWS + "0.18,300\n", "its unit"),
        ("only words", "no motion"),
    ],
)
def test_a_bad_motion_gets_its_reason(tmp_path, text, reason):
    (tmp_path / "motion").write_text(text)
    with pytest.raises(InputError, match=reason):
        read_motion(tmp_path / "motion")
