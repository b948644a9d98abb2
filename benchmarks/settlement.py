"""The time and memory of `settlement` against one `analyze`, and how its time grows.

    python benchmarks/settlement.py

Each command runs three times as a process of its own. The best counts, as the first may have to compile.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import bayes_soil as bs
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.site.reading import read_site

LOAD = """
water_table = "1 m"
[load]
shape = "embankment"
crest_width = "14 m"
base_width = "30 m"
history = [["0 d", "0 kPa"], ["30 d", "60 kPa"]]
"""
# The costliest case: every layer has the isotache law, and drains through its neighbours.
LAYER = """
[[layer]]
thickness = "1.5 m"
density = "1500 kg/m^3"
law = "isotache"
cv = ["0.5 m^2/yr", "5 m^2/yr"]
scatter = 0.25
parameters = { RR = 0.02, CR = [0.15, 0.3], C_alpha = [0.005, 0.012], OCR = [1.3, 1.9] }
"""


def run(*arguments):
    """Wall time (s), processor time (s) and peak memory (MB) of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "bayes_soil", *map(str, arguments), "--json"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def site_file(folder, layers):
    path = folder / f"site-{layers}.toml"
    path.write_text(LOAD + layers * LAYER, encoding="utf-8")
    return path


def solving_time(folder, layers=10, draws=4000, times=200):
    """Processor time (s) of the forecast alone, at a fixed six sublayers a layer."""
    site = read_site(site_file(folder, layers))
    ground, start = Ground.draw(site, draws, 0, 50 * YEAR), time.process_time()
    ground.forecast(np.geomspace(DAY, 50 * YEAR, times), Resolution((6,) * layers))
    return time.process_time() - start


def main(folder):
    loam = {"E": "6.28 MPa", "H": "3.52 MPa", "n": "640 s"}
    bs.write_record(bs.simulate("standard-solid", loam, "28 kPa", "3 h", noise=5e-5), folder / "record.csv")
    times = [f"--at={days:.6g}d" for days in np.geomspace(1, 50 * YEAR / DAY, 200)]
    commands = {
        "analyze": ("analyze", folder / "record.csv"),
        "settlement": ("settlement", site_file(folder, 10), *times, "--limit=1m"),
    }
    costs = {name: np.min([run(*command) for _ in range(3)], axis=0) for name, command in commands.items()}
    for name, (wall, processor, memory) in costs.items():
        print(f"{name:<12}{wall:6.1f} s wall{processor:6.1f} s processor{memory:6.0f} MB")
    print(
        "ratio       {:6.2f}   wall{:6.2f}   processor".format(*(costs["settlement"] / costs["analyze"])[:2])
    )

    solving_time(folder, draws=100)
    usual = solving_time(folder)
    for name, size in (("layers", 20), ("draws", 8000), ("times", 400)):
        print(f"twice the {name}: {solving_time(folder, **{name: size}) / usual:.2f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
