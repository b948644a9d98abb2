"""Do the plates of one job teach each other, and do their bands still cover?

Usage: python benchmarks/plate_jobs.py site [JOBS] | layer [JOBS] | speed [PLATES]

`site` and `layer` forecast the jobs of simulated_jobs.py, with their site and without. Each plate's last fit
is a short run here, so that many jobs are affordable. `speed` runs the whole command on one job,
between two runs of the unit of speed.py.
"""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from simulated_jobs import TIMES, simulate_job
from speed import UNIT, product, run

from bayes_soil import monitor
from bayes_soil.inference.plate.update import short_run
from bayes_soil.inference.sampling import smc
from bayes_soil.inference.selection.scores import crps, rank
from bayes_soil.records.writing import write_plate
from bayes_soil.workflows.monitor import one_plate

SITE = Path(__file__).parents[1] / "models" / "sites" / "monitor.toml"


def short_update(model, surveys, end, seed, prior):
    course = short_run(model, surveys, end, seed, prior)
    return course, smc.checked(course.normal)


def scored(draws, truth):
    """Whether the 90 % band covers, whether the truth lies above it, and the CRPS (mm), at each time."""
    ranks = np.array([rank(*pair) for pair in zip(draws.T, truth, strict=True)])
    scores = [1e3 * crps(*pair) for pair in zip(draws.T, truth, strict=True)]
    return np.r_[100 * (abs(ranks - 0.5) <= 0.45), 100 * (ranks > 0.95), scores]


def study(jobs, with_site):
    one_plate._EARLIER_FORECASTS, one_plate.update = 0, short_update
    rows, flagged = defaultdict(list), defaultdict(list)
    for seed in range(jobs):
        job = simulate_job(seed)
        options = {"site": job.site, "point": job.places} if with_site else {}
        results = monitor(job.plates, [f"{time} s" for time in TIMES], **options)
        for name, result in results.plates.items():
            forecasts = {"alone": results.among[name].alone, "together": result.course.surveyed(TIMES)}
            for how, draws in forecasts.items():
                for plates in ("young" if name in job.young else "old", "all"):
                    rows[f"{plates} plates, {how}"].append(scored(draws, job.truth[name]))
            flagged["on a channel" if name == job.odd else "ordinary"].append(results.among[name].conflicts)
        if between := results.between:
            for how, draws in (("before", between.before), ("after", between.after)):
                rows[f"no plate, {how}"] += map(scored, draws.swapaxes(0, 1), job.between)
        print(f"job {seed + 1} of {jobs}", file=sys.stderr, flush=True)

    print(f"{jobs} jobs; each pair is at 2 and 30 years")
    print(f"{'':24} count    covered [%]   too low [%]     CRPS [mm]")
    for label, scores in sorted(rows.items()):
        print(f"{label:24} {len(scores):5}", *(f"{each:6.1f}" for each in np.mean(scores, axis=0)))
    for label, flags in flagged.items():
        print(f"said to conflict, {label}: {sum(flags)} of {len(flags)}")


def site(jobs=10):
    study(jobs, with_site=True)


def layer(jobs=10):
    study(jobs, with_site=False)


def speed(count=20):
    """With the example site, an alignment of 19 stations, checked fits and the report."""
    job = simulate_job(2, count)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plates").mkdir()
        for plate in job.plates:
            write_plate(plate, folder / "plates" / f"{plate.name}.csv")
        line = '\n[alignment]\npoints = [["0 m", "0 m"], ["450 m", "0 m"]]\nspacing = "25 m"\n'
        (folder / "site.toml").write_text(SITE.read_text(encoding="utf-8") + line, encoding="utf-8")
        words = ["monitor", "plates", "--site", "site.toml", "--at", "30yr", "--out", "out"]
        words += [f"--point={name}={x}m,{y}m" for name, (x, y) in job.places.items()]
        run(UNIT, folder)  # which may have to compile
        before, own, after = (run(each, folder) for each in (UNIT, product(*words), UNIT))
    print(f"{count} plates, all converged, in {own.megabytes:.0f} MB")
    for name, how in (("seconds", "by the clock"), ("cpu", "of CPU")):
        taken, unit = getattr(own, name), (getattr(before, name) + getattr(after, name)) / 2
        print(f"{taken:.0f} s {how}, which is {taken / unit:.1f} units of {unit:.2f} s")


if __name__ == "__main__":
    studies = {each.__name__: each for each in (site, layer, speed)}
    if len(sys.argv) < 2 or sys.argv[1] not in studies:
        sys.exit(__doc__)
    studies[sys.argv[1]](*map(int, sys.argv[2:]))
