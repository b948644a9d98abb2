"""Does `monitor` hold over decades, on ground that pumping compacts?

Usage: python benchmarks/subsidence.py STUDY [short]

The studies are holly, bangkok, simulated [COUNT], valleys [COUNT], interbeds [COUNT] and century.

Each real site is built from the published strata, with the same generic ranges for every clay and every sand
(`simulated_basins.CLAY` and `SAND`). Each forecast knows the later heads, and none of the later surveys.
`short` makes unchecked short runs. `century` times the whole command on a hundred yearly heads.
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import time as clock
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import numpy as np
import simulated_interbeds
from simulated_basins import CLAY, SAND, simulate

import bayes_soil as bs
from bayes_soil.inference.plate.update import short_run
from bayes_soil.inference.sampling import smc
from bayes_soil.inference.selection.scores import crps, rank
from bayes_soil.records.units import YEAR
from bayes_soil.workflows.monitor import one_plate

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data" / "subsidence"
one_plate._EARLIER_FORECASTS = 0


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def shorten():
    def unchecked(model, surveys, end, seed, *prior):
        course = short_run(model, surveys, end, seed, *prior)
        return course, smc.checked(course.normal)

    one_plate.update = unchecked


def straight_line(past, time):
    """Least squares through the last third of the time seen, and through two surveys at least."""
    recent = past.time >= min(past.time[-1] - np.ptp(past.time) / 3, past.time[-2])
    return np.polyval(np.polyfit(past.time[recent], past.settlement[recent], 1), time)


def trial(plate, cut, site, **options):
    """Forecast every survey after the `cut` (s), and print how that of the last one fared."""
    past = plate.until(cut)
    time, truth = plate.time[past.time.size :], plate.settlement[past.time.size :]
    result = bs.monitor(past, f"{time[-1]} s", site=site, **options)
    draws = result.forecast([f"{each} s" for each in time]).values
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    found = {
        "rank": rank(draws[:, -1], truth[-1]),
        "covered": (low <= truth) & (truth <= high),
        "crps": crps(draws[:, -1], truth[-1]),
        "score": crps(draws[:, -1], truth[-1]) / abs(truth[-1] - past.settlement[-1]),
        "median": abs(median[-1] - truth[-1]),
        "line": abs(straight_line(past, time[-1]) - truth[-1]),
        "converged": result.converged,
    }
    ends = " ".join(f"{1e3 * each[-1]:6.0f}" for each in (past.settlement, low, median, high, truth))
    print(
        f"{plate.name:12} {past.time.size:5} {(time[-1] - past.time[-1]) / YEAR:5.0f}  {ends} "
        f"{found['covered'][-1]!s:>7} {1e3 * found['crps']:6.0f} {1e3 * found['line']:6.0f} "
        f"{found['converged']!s:>9}",
        flush=True,
    )
    return found


def summary(label, trials):
    ranks = np.array([each["rank"] for each in trials])
    later = np.concatenate([each["covered"] for each in trials])
    mean = {key: 1e3 * np.mean([each[key] for each in trials]) for key in ("crps", "median", "line")}
    print(
        f"{label}: the last survey covered in {sum(each['covered'][-1] for each in trials)} of {len(trials)} "
        f"({np.sum(ranks > 0.95)} above the band), and {later.sum()} of all {later.size} later ones. "
        f"CRPS {mean['crps']:.0f} mm, typically {np.median([each['score'] for each in trials]):.2f} of what "
        f"was to come; the median's error {mean['median']:.0f} mm, the line's "
        f"{mean['line']:.0f} mm; the median is the nearer in "
        f"{sum(each['median'] < each['line'] for each in trials)}. "
        f"{sum(each['converged'] for each in trials)} passed the checks."
    )


def holly_site():
    """The model's fourteen layers as four units, each with all its clay beds lumped in its middle."""
    layers = {int(row["layer"]): row for row in rows(DATA / "holly" / "layers.csv")}
    clay = defaultdict(float)
    for bed in rows(DATA / "holly" / "clay_beds.csv"):
        clay[int(bed["layer"])] += float(bed["thickness_m"]) * float(bed["equivalent_beds"])
    ground = 28.0
    found = [SAND | {"name": "upper", "thickness": ground - float(layers[1]["bottom_m"])}]
    units = [
        (2, 5, "upper", "L06"),
        (6, 10, "L06", "L11"),
        (11, 12, "L11", "L11"),
        (13, 14, "lower", "lower"),
    ]
    for first, last, above, below in units:
        lumped = sum(clay[number] for number in range(first, last + 1))
        sand = (float(layers[first]["top_m"]) - float(layers[last]["bottom_m"]) - lumped) / 2
        found += [
            SAND | {"name": above, "thickness": sand},
            CLAY | {"thickness": lumped, "soil": f"clay {first}"},
            SAND | {"name": below, "thickness": sand},
        ]
    columns = {"water table": "upper_m", "upper": "upper_m", "lower": "lower_m"}
    columns |= {"L06": "middle_L06_m", "L11": "middle_L11_m"}
    wells = {"file": DATA / "holly" / "heads.csv", "columns": columns}
    return bs.Site(layers=found, surface=ground, start="1908-05-09", wells=wells)


def holly():
    plate = bs.read_plate(DATA / "holly" / "compaction.csv", settlement="2 m")
    cut, end = ((day - plate.start).total_seconds() for day in (datetime(1995, 1, 1), datetime(2006, 9, 12)))
    site = holly_site()
    lead = (plate.start - site.start).total_seconds()
    kept = (plate.time <= cut) | ((plate.time <= end) & (np.arange(plate.time.size) % 30 == 0))
    kept[np.searchsorted(plate.time, end, "right") - 1] = True
    time = plate.time[kept] + lead
    plate = bs.Plate(
        time=time, settlement=plate.settlement[kept], fill=0 * time, has_fill=False, name="Holly"
    )
    summary("Holly", [trial(plate, cut + lead, site, depth=["4.6 m", "260 m"])])


def bangkok_site(strata, readings, folder):
    """Four clays over four aquifers. The heads fall straight from 1954, when pumping for the city began."""
    wells = {}
    for row in readings:
        wells.setdefault(row["well"][:2], []).append(row)
    path = folder / f"{strata['WellNestName']}.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, ["date", *(f"{name} [m]" for name in wells)])
        writer.writeheader()
        for row in sorted(readings, key=lambda row: row["date"]):
            writer.writerow({"date": row["date"], f"{row['well'][:2]} [m]": row["depth_to_water_m"]})
    layers = []
    for clay, sand in (("VSC", "BK"), ("MSC", "PD"), ("SC", "NL"), ("HC", "NB")):
        layers.append(CLAY | {"name": clay, "thickness": float(strata[clay]), "soil": clay})
        layers.append(SAND | {"name": sand, "thickness": float(strata[sand])})
    layers[0]["unit_weight"] = 16e3
    return bs.Site(
        layers=layers, water_table=1.0, start="1954-01-01", wells={"file": path, "readings": "depths"}
    )


def bangkok():
    """Every mark on the surface, cut at half its length."""
    levellings, readings = (
        rows(DATA / "bangkok" / f"{name}.csv") for name in ("levelling_increments", "water_levels")
    )
    trials = []
    with tempfile.TemporaryDirectory() as folder:
        for strata in rows(DATA / "bangkok" / "thickness_m.csv"):
            nest = strata["WellNestName"]
            site = bangkok_site(strata, [row for row in readings if row["nest"] == nest], Path(folder))
            own = [row for row in levellings if row["nest"] == nest and row["mark"].startswith("Land")]
            dates = [datetime(int(row["year"]), int(row["month"]), 1) for row in own]
            time = np.array([(day - site.start).total_seconds() for day in dates])
            settlement = -np.cumsum([float(row["change_cm"]) for row in own]) / 100
            plate = bs.Plate(time=time, settlement=settlement, fill=0 * time, has_fill=False, name=nest)
            # A day's grace, lest leap years drop a levelling that lies at the middle.
            trials.append(trial(plate, (time[0] + time[-1]) / 2 + YEAR / 365, site))
    summary("Bangkok", trials)


def forecast_all(basins):
    groups = defaultdict(list)
    for basin in basins:
        found = trial(basin.plate, basin.cut, basin.site)
        for label in (*basin.labels, "all"):
            groups[label].append(found)
    for label in sorted(groups):
        summary(label, groups[label])


def simulated(count=40):
    forecast_all(simulate(number) for number in range(int(count)))


def valleys(count=20):
    """Fifty years of levellings, and fifty to forecast."""
    forecast_all(simulate(number, years=100, valley=True) for number in range(int(count)))


def interbeds(count=27):
    """The same span, in ground of many thin beds that another code compacts."""
    forecast_all(map(simulated_interbeds.simulate, range(int(count))))


def century():
    """The shipped example, with its report, beside speed.py's unit."""
    from speed import UNIT

    job = ("-m", "bayes_soil", "monitor", ROOT / "data" / "simulated-benchmark.csv", "--at", "2025-01-01")
    with tempfile.TemporaryDirectory() as folder:
        report = ("--site", ROOT / "data" / "simulated-basin.toml", "--out", Path(folder) / "out")
        for name, command in (("unit", UNIT), ("unit", UNIT), ("century", (*job, *report))):
            before = os.times()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            seconds = sum(os.times()[2:4]) - sum(before[2:4])
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
            print(f"{name}: {seconds:.1f} s of CPU; at most {peak:.0f} MB so far")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (holly, bangkok, simulated, valleys, interbeds, century)}
    if len(sys.argv) < 2 or sys.argv[1] not in studies:
        sys.exit(__doc__)
    if sys.argv[-1] == "short":
        shorten()
    if sys.argv[1] != "century":
        print("Settlements are in mm.")
        print("           surveys years    seen    5 % median   95 %  truth covered   CRPS   line converged")
    studies[sys.argv[1]](*(each for each in sys.argv[2:] if each != "short"))
    print(f"{clock.process_time():.0f} s of CPU")
