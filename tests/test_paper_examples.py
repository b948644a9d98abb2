"""Each paper's example script prints its check values."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"
EXPECTED = {
    "kendzera_rushchitsky": (1e-6, [1.381966, 4.498611e-3, 6.281608e6, 639.8696, 61.138911, 8.5685462e-5]),
    "ter_stepanian": (1e-6, [0.005, 0.01318897, 0.016, 0.02, 497343.7, 40.0, 0.0333]),
    "kayumov_shakirzyanov_butenko": (5e-6, [0.495738, 2.19227e-7, 2.194835e-3, 2.267991e-3, 4.2]),
    "short_dynamic_loads": (5e-5, [0.050504, 0.046736, 0.0015, 0.00075]),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_example_prints_its_check_values(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    printed = [float(number) for number in re.findall(r"\d+\.\d+(?:e[-+]?\d+)?", capsys.readouterr().out)]
    tolerance, values = EXPECTED[name]
    for value in values:
        assert pytest.approx(value, rel=tolerance) in printed
