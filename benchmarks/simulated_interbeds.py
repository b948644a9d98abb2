"""Simulated valleys of many thin clay beds, compacted by a code that shares nothing with the package's.

The beds follow Helm's (1975) model: Terzaghi's equation, with a small storage up to the greatest stress so
far and a large one beyond it. They do not creep. Each of two aquifers holds beds of six thicknesses, and a
thick clay parts the two. The heads fall for fifty years, recover as canals bring water, and fall again in
droughts. The wells are read once a year, in spring, so they miss the deeper levels of each summer.

The site lumps all of an aquifer's clay into one layer, and describes it in one of three ways in turn.
"""

import numpy as np
from simulated_basins import CLAY, SAND, Basin, changes, spread

from bayes_soil import Plate
from bayes_soil.records.units import YEAR
from bayes_soil.site.site import Site

YEARS, CUT, STEPS = 100, 53, 12
"""The last survey that is seen lies in year `CUT`. A year has so many `STEPS`."""
CELLS = 10
"""In half a bed."""
FUTURES = ("recovered", "droughts near the old low", "droughts below the old low")
LUMPS = {
    "the example's clay": CLAY,
    "a laboratory's cv": CLAY | {"cv": [0.1 / YEAR, 3 / YEAR]},
    "soft and quick": CLAY
    | {
        "cv": [3 / YEAR, 3000 / YEAR],
        "parameters": {"CR": [0.1, 0.5], "RR": [0.002, 0.03], "C_alpha": [5e-4, 5e-3], "OCR": [1.02, 1.3]},
    },
}
"""Only the last can settle as much as the true beds do."""


def falls(rng, future):
    """The fall (m) of the lower aquifer in each spring, and by how much more it falls each summer."""
    year, turn = np.arange(YEARS + 1), rng.uniform(44, 52)
    pumped = np.minimum(year / turn, 1) ** rng.uniform(1, 2)
    recovery = rng.uniform(0.3, 0.65)
    fall = pumped * (1 - recovery * np.clip((year - turn) / rng.uniform(6, 15), 0, 1))
    deepest = recovery + rng.uniform(
        *{FUTURES[0]: (-0.28, -0.2), FUTURES[1]: (-0.15, 0), FUTURES[2]: (0.05, 0.4)}[future]
    )
    for middle, share in ((57, 0.4), (71, 0.6), (89, 0.6), (95, 0.95), (100, 1)):
        fall += share * deepest * np.exp(-(((year - middle) / rng.uniform(1.5, 2.5)) ** 2))
    fall *= rng.uniform(40, 140) * (1 + 0.03 * rng.standard_normal(year.size))
    return fall, spread(rng, 0.05, 0.3) * fall


def compaction(fall, thickness, storage, elastic_share, cv, yield_fall):
    """Of each bed (step, bed), in m, where the head at both its faces has this `fall` (m) at each step.

    Implicit finite differences. `storage` (1/m) and `cv` (m²/yr) are those beyond the greatest stress.
    """
    size = thickness / 2 / CELLS
    flow = np.diag(np.r_[3.0, [2.0] * (CELLS - 2), 1.0]) - np.eye(CELLS, k=1) - np.eye(CELLS, k=-1)
    conductance = (cv / STEPS / size**2)[:, None]
    stress, greatest = np.zeros((size.size, CELLS)), np.full((size.size, CELLS), yield_fall)
    found = []
    for face in fall:
        trial = stress
        for _ in range(4):
            yields = trial >= greatest
            slope = np.where(yields, 1.0, elastic_share)
            known = elastic_share * stress + yields * (1 - elastic_share) * greatest
            known[:, :1] += 2 * conductance * face
            system = conductance[:, :, None] * flow + slope[:, :, None] * np.eye(CELLS)
            trial = np.linalg.solve(system, known[:, :, None])[:, :, 0]
        stress, greatest = trial, np.maximum(greatest, trial)
        strain = elastic_share * stress + (1 - elastic_share) * (greatest - yield_fall)
        found.append(storage * thickness * strain.mean(axis=1))
    return np.array(found)


def simulate(seed):
    rng = np.random.default_rng((seed, 2))
    future, (lump, clay) = FUTURES[seed % 3], list(LUMPS.items())[seed // 3 % 3]
    soil = spread(rng, 3e-4, 1.2e-3), spread(rng, 0.01, 0.05), spread(rng, 0.1, 2), rng.uniform(0, 25)
    spring, summer = falls(rng, future)
    shares = {"upper": rng.uniform(0.15, 0.5), "lower": 1.0}
    year = np.arange(YEARS * STEPS + 1) / STEPS
    season = np.sin(np.pi * year) ** 2

    level, real = np.zeros(year.size), {}
    told = [SAND | {"name": "cover", "thickness": rng.uniform(30, 70), "head": "water table"}]
    for name, share in shares.items():
        drift = np.exp(np.cumsum(0.015 * rng.standard_normal(spring.size))) * spread(rng, 0.8, 1.25)
        real[name] = share * sum(
            np.interp(year, np.arange(YEARS + 1), each * drift) * part
            for each, part in ((spring, 1), (summer, season))
        )
        total = spread(rng, 30, 100) if name == "upper" else spread(rng, 60, 220)
        beds = spread(rng, 2, 8) * np.exp(0.8 * rng.standard_normal(6))
        level += compaction(real[name], beds, *soil) @ (total * rng.dirichlet(np.full(6, 3.0)) / beds)
        sand = SAND | {"name": name, "thickness": total * rng.uniform(0.3, 0.7), "head": -5.0}
        told += [sand, clay | {"thickness": total * spread(rng, 0.7, 1.4), "soil": f"{name} clay"}, sand]
    parting = np.array([rng.uniform(10, 35)])
    slow = soil[0], soil[1], soil[2] / 3, soil[3]
    level += compaction((real["upper"] + real["lower"]) / 2, parting, *slow)[:, 0]

    seen = np.r_[np.sort(rng.uniform(rng.uniform(10, 33), CUT - 1, rng.integers(5, 12))), CUT]
    time = np.r_[seen, np.linspace(CUT, YEARS, 6)[1:]]
    read = np.interp(time, year, level) + spread(rng, 0.003, 0.015) * rng.standard_normal(time.size)
    plate = Plate(
        time=YEAR * time,
        settlement=read - read[0],
        fill=0 * time,
        has_fill=False,
        name=f"beds {seed}",
        simulated=True,
    )
    heads = changes({name: -5 - share * spring for name, share in shares.items()})
    return Basin((future, lump), plate, CUT * YEAR, Site(layer=told, water_table=5.0, water=heads))
