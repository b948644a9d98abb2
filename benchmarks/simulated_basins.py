"""Simulated ground under fifty years of pumping, and the lumped site that an engineer might write for it.

The true ground has two aquifers. Each holds five clay beds of its own thickness and soil, and a thick clay
parts the two. The site has three clays, whose ranges are generic and the same for every case. Its heads are
those of one well in each aquifer: the true fall differs from the well's by a factor, and by a slow drift.

A `valley` has more and softer clay, which settles by metres in a century. Its site describes the clays in
one of three ways in turn.

    python benchmarks/simulated_basins.py data

writes the example's heads and levellings, from a century of such ground.
"""

import sys
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayes_soil import Plate
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import YEAR
from bayes_soil.site.site import Site

FUTURES = ("falling on", "level", "recovering", "recovering, with droughts")
CLAY = {
    "unit_weight": 19e3,
    "law": "isotache",
    "cv": [0.3 / YEAR, 30 / YEAR],
    "parameters": {"CR": [0.05, 0.35], "RR": [0.002, 0.03], "C_alpha": [0.001, 0.01], "OCR": [1.1, 2.2]},
}
"""Any deep clay or silt. OCR is against the line of one day, so ground of great age has more than 1."""
SAND = {"kind": "sand", "blow_count": [50, 200], "unit_weight": 20e3}
DESCRIPTIONS = (
    CLAY,
    CLAY | {"parameters": CLAY["parameters"] | {"OCR": [1.0, 1.6]}},
    {"water_content": 0.3},
)


class Basin(NamedTuple):
    """The plate has all its surveys, of which those up to `cut` (s) are to be seen."""

    labels: tuple[str, ...]
    plate: Plate
    cut: float
    site: Site


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def falls(rng, future, years):
    """The fall (m) of the lower well in each year. Its trend changes halfway."""
    half, share = years // 2, np.linspace(0, 1, years - years // 2 + 1)[1:]
    early = np.linspace(0, 1, half + 1) ** rng.uniform(1, 2)
    if future == "falling on":
        late = 1 + rng.uniform(0.2, 0.6) * share
    elif future == "level":
        late = np.ones_like(share)
    else:
        late = 1 - rng.uniform(0.2, 0.6) * np.minimum(3 * share, 1)
    if future.endswith("droughts"):
        for middle in rng.uniform(0.3, 1, 3):
            late = late + rng.uniform(0.15, 0.4) * np.exp(-(((share - middle) * half / 2) ** 2))
    trend = np.r_[early, late]
    return rng.uniform(30, 120) * trend * (1 + 0.04 * rng.standard_normal(trend.size))


def changes(heads):
    """[[water]] for yearly levels (m), by layer."""
    years = range(len(next(iter(heads.values()))) - 1)
    return [
        {
            "time": [k * YEAR, (k + 1) * YEAR],
            "heads": {name: float(each[k + 1]) for name, each in heads.items()},
        }
        for k in years
    ]


def true_clay(rng, thickness, soil):
    ratio = soil["CR"] * spread(rng, 0.6, 1.6)
    parameters = {"CR": ratio, "RR": ratio * soil["RR"], "C_alpha": ratio * soil["C_alpha"]}
    parameters["OCR"] = 1 + soil["excess"] * spread(rng, 0.6, 1.6)
    return CLAY | {"thickness": thickness, "cv": soil["cv"] * spread(rng, 0.3, 3), "parameters": parameters}


def valley_soil(rng):
    """Normally consolidated, and aged for some thousands of years: ln(age/day) = ln OCR × (CR − RR)/Cα."""
    soil = {"CR": spread(rng, 0.2, 0.4), "RR": spread(rng, 0.02, 0.08), "cv": spread(rng, 0.3, 5) / YEAR}
    soil["C_alpha"] = spread(rng, 0.002, 0.02)
    return soil | {"excess": np.expm1(rng.uniform(14, 18) * soil["C_alpha"] / (1 - soil["RR"]))}


def simulate(seed, years=50, valley=False):
    rng, future = np.random.default_rng((seed, 1) if valley else seed), FUTURES[seed % len(FUTURES)]
    soil = {"CR": spread(rng, 0.08, 0.3), "RR": spread(rng, 0.02, 0.15), "cv": spread(rng, 0.2, 4) / YEAR}
    creeps = rng.random() < 0.7
    soil |= {"C_alpha": rng.uniform(0.015, 0.04) * creeps, "excess": spread(rng, 0.05, 0.3) + 0.25 * creeps}
    clay, thinnest, thickest = CLAY, 2, 25
    if valley:
        soil, clay, thinnest, thickest = valley_soil(rng), DESCRIPTIONS[seed % len(DESCRIPTIONS)], 8, 60
    cover, parting = rng.uniform(50, 90), rng.uniform(10, 35)
    true = [SAND | {"name": "cover", "thickness": cover, "head": "water table", "blow_count": 100}]
    told = [SAND | {"name": "cover", "thickness": cover, "head": "water table"}]
    for name in ("upper", "lower"):
        beds, sand = [spread(rng, thinnest, thickest) for _ in range(5)], rng.uniform(10, 25)
        layer = SAND | {"name": name, "thickness": sand}
        for bed in beds:
            true += [layer | {"blow_count": 100}, true_clay(rng, bed, soil)]
        true.append(layer | {"blow_count": 100})
        lumped = clay | {"thickness": sum(beds) * spread(rng, 0.7, 1.4), "soil": f"{name} clay"}
        told += [layer | {"thickness": 3 * sand}, lumped, layer | {"thickness": 3 * sand}]
        if name == "upper":
            true.append(true_clay(rng, parting, soil))
            told.append(clay | {"thickness": parting, "soil": "parting clay"})

    fall = falls(rng, future, years) * (1.4 if valley else 1)
    read = {"upper": -5 - rng.uniform(0.2, 0.5) * fall, "lower": -5 - fall}
    real = {}
    for name, level in read.items():
        drift = np.exp(np.cumsum(0.02 * rng.standard_normal(fall.size)))
        real[name] = -5 + (level + 5) * spread(rng, 0.8, 1.25) * drift
    truth, site = (
        Site(layer=[each | {"head": -5.0} if each.get("name") in read else each for each in layers], **rest)
        for layers, rest in (
            (true, {"water_table": 5.0, "water": changes(real)}),
            (told, {"water_table": 5.0, "water": changes(read)}),
        )
    )
    half = years // 2
    first = rng.uniform(0, 0.5 * half)
    seen = np.linspace(first, half, 10) + np.r_[0, rng.uniform(-0.4, 0.4, 8), 0]
    time = YEAR * np.r_[seen, np.linspace(half, years, 6)[1:]]
    column = Ground.draw(truth, 100, 0, time[-1], nominal=True).column
    level = column.settlement(time, Resolution((10,) * len(true), 24))[0]
    level += spread(rng, 0.003, 0.015) * rng.standard_normal(time.size)
    plate = Plate(
        time=time,
        settlement=level - level[0],
        fill=0 * time,
        has_fill=False,
        name=f"basin {seed}",
        simulated=True,
    )
    return Basin((future,), plate, half * YEAR, site)


def write_example(folder):
    """The levellings up to 1975 and all the heads. Prints the later levellings, and the site's layers."""
    basin, heading = simulate(15, years=100), "# simulated = true\n"

    def day(time):
        return date(1925, 1, 1) + timedelta(days=round(time / 86400))

    heads = [f"{day(0)},-5.0,-5.0\n"]
    for change in basin.site.water:
        upper, lower = (change.heads[name][0].value(0.0) for name in ("upper", "lower"))
        heads.append(f"{day(change.time[1])},{upper:.1f},{lower:.1f}\n")
    (folder / "simulated-heads.csv").write_text(f"{heading}date,upper [m],lower [m]\n{''.join(heads)}")
    surveys = [f"{day(t)},{s:.3f}\n" for t, s in zip(basin.plate.time, basin.plate.settlement, strict=True)]
    seen = basin.plate.until(basin.cut).time.size
    (folder / "simulated-benchmark.csv").write_text(
        f"{heading}date,settlement [m]\n{''.join(surveys[:seen])}"
    )
    print(*surveys[seen:], [(layer.name, round(layer.thickness)) for layer in basin.site.layers])


if __name__ == "__main__":
    write_example(Path(sys.argv[1]))
