"""Pooling on simulated soils: against Student's t, the coverage of its intervals, and a running step.

With --example FILE, it writes the simulated specimens that ship with the package instead.
"""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import stats

from bayes_soil import Load, Record, simulate, write_record
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.workflows.pool.job import pool

STRESSES = (50e3, 100e3, 200e3)
# For each parameter: the mean at 100 kPa, the power of stress, and the scatter between specimens and steps.
CLAY = {
    "M": (2e6, 0.7, 0.25, 0.1),
    "cv": (2 / YEAR, -0.2, 0.5, 0.2),
    "C_alpha": (0.006, 0.2, 0.25, 0.12),
}


def step_values(rng, own, stress):
    values = {
        name: mean * (stress / 100e3) ** power * np.exp(own[name] + rng.normal(0, steps))
        for name, (mean, power, _, steps) in CLAY.items()
    }
    return values | {"E": 1e9}


def step_record(rng, values, added, noise=5e-5):
    options = {"readings": 16, "first": 6.0, "noise": noise, "seed": int(rng.integers(2**31))}
    return simulate("consolidation", values, added, DAY, test="oedometer", height=0.02, **options)


def specimen_effects(rng):
    return {name: rng.normal(0, each[2]) for name, each in CLAY.items()}


def staged_specimen(rng, name):
    """Three steps of a day each, every one by the law from its own start."""
    own, time, strain = specimen_effects(rng), [], [0.0]
    for k, (stress, added) in enumerate(zip(STRESSES, np.diff(STRESSES, prepend=0), strict=True)):
        step = step_record(rng, step_values(rng, own, stress), added)
        time += (k * DAY + step.time.round()).tolist()
        strain += (strain[-1] + step.strain).tolist()
    load = Load.staircase(DAY * np.arange(3), np.array(STRESSES))
    facts = {"test": "oedometer", "height": 0.02, "void_ratio": 1.5, "simulated": True}
    return Record(time=np.array(time), strain=np.round(strain[1:], 5), load=load, name=name, **facts)


def against_student(soils):
    """The distance from the mean to each characteristic value of H, over the textbook's."""
    print("specimens  scatter  bound on the mean  fractile   (median, and range, of ours over Student's)")
    for count, scatter in ((3, 0.3), (5, 0.1), (5, 0.3), (5, 0.6), (10, 0.3), (20, 0.3)):
        ratios = []
        for seed in range(soils):
            rng = np.random.default_rng([count, seed])
            z = rng.standard_normal(count)
            logs = np.log(3e6) + scatter * (z - z.mean()) / z.std(ddof=1)
            records = []
            for k, h in enumerate(np.exp(logs)):
                values = {"E": h * (1 + rng.lognormal(0, 0.2)), "H": h, "n": 300 * rng.lognormal(0, 0.2)}
                record = simulate("standard-solid", values, "30 kPa", "3 h", readings=30, noise=1e-5, seed=k)
                records.append(replace(record, name=str(k)))
            ours = pool(records, "standard-solid", seed=seed)["H"].characteristic
            textbook = stats.t.ppf(0.95, count - 1) * scatter * np.sqrt([1 / count, 1 + 1 / count])
            ratios.append((logs.mean() - np.log([ours["mean"]["low"], ours["fractile"]["low"]])) / textbook)
        cells = [
            f"{np.median(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in np.transpose(ratios)
        ]
        print(f"{count:9d}  {scatter:7.1f}  {'  '.join(cells)}", flush=True)


def coverage(soils):
    """Four staged specimens, the last of them under 17 minutes into its third step."""
    held, widths, unconverged = defaultdict(list), [], 0

    def note(what, draws, truth):
        low, high = np.quantile(draws, [0.05, 0.95])
        held[what].append(np.mean((low <= truth) & (truth <= high)))
        return high - low

    for seed in range(soils):
        rng = np.random.default_rng(seed)
        *finished, last = (staged_specimen(rng, str(k)) for k in range(4))
        result = pool([*finished, last.until(2 * DAY + 1000)], under="100 kPa", seed=seed)
        unconverged += not result.converged
        others = [step_values(rng, specimen_effects(rng), 100e3) for _ in range(100)]
        for name, (mean, _, specimens, _) in CLAY.items():
            note("the soil's mean", result[name].mean, mean)
            note("the scatter between specimens", result[name].between_specimens, specimens)
            note("a new specimen's parameters", result[name].new, np.array([each[name] for each in others]))
        strains = np.array([step_record(rng, each, 50e3, noise=0).strain[-1] for each in others])
        note("a new specimen's strain at a day", result.forecast(DAY).values, strains)
        for k in result.running:
            truth = last.step(3).strain[-1]
            alone = note("a running step's strain, alone", result.member_strain(k, DAY, False), truth)
            widths.append(
                note("a running step's strain, pooled", result.member_strain(k, DAY), truth) / alone
            )
    print(f"\n{soils} soils, of which {unconverged} did not converge. The 90 % intervals held:")
    for what, shares in held.items():
        print(f"  {what:36s}{100 * np.mean(shares):4.0f} %")
    print(f"The running step's interval, pooled over alone: median {np.median(widths):.2f} of {len(widths)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--soils", type=int, default=30, help="how many to simulate for coverage")
    parser.add_argument("--example", metavar="FILE")
    arguments = parser.parse_args()
    if arguments.example:
        rng = np.random.default_rng(1)
        write_record([staged_specimen(rng, f"S{k}") for k in range(1, 6)], arguments.example)
        return
    against_student(2)
    coverage(arguments.soils)


if __name__ == "__main__":
    main()
