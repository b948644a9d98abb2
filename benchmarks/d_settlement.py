"""Nominal runs of D-Settlement projects against D-Settlement's own results.

    python benchmarks/d_settlement.py FOLDER [NAME ...]

The folder holds NAME.sli, results.json with each vertical's x, days and settlement, and any whole outputs
NAME.sld. Deltares publishes such projects in Deltares/GEOLib (MIT). Each project that disagrees is solved
again by `method_of_lines`.
"""

import json
import re
import sys
from pathlib import Path

import method_of_lines
import numpy as np

import bayes_soil as bs
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import DAY

AT_THE_END, ON_THE_WAY = 0.02, 0.05
FITTED = ("Tutorial-3b", "Tutorial-3c")
"""Their results include factors fitted to a plate."""


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def worst(gaps):
    return float(gaps[np.abs(gaps).argmax()])


def central(site, x):
    return Ground.draw(site, 100, 0, DAY, (x, 0.0), nominal=True)


def curve(site, vertical):
    """Its times (s) after zero, and D-Settlement's settlement (m) at each.

    Its "days" are in the project's unit of time, and the last is the project's end.
    """
    days = np.array(vertical["days"][1:])
    return site.times[-1] / round(days[-1]) * days, np.array(vertical["settlement"][1:])


def compare(site, verticals, largest):
    """The worst difference at the end and on the way, over the largest settlement, each with its x."""
    gaps, ground = {}, central(site, 0.0)
    for each in verticals:
        (time, theirs), point = (
            curve(site, each),
            min(site.verticals, key=lambda point: abs(point[0] - each["x"])),
        )
        here = ground.moved(point)
        gaps[each["x"]] = (here.forecast(time, here.refine(time, time[-1:])).settlement[0] - theirs) / largest
    at_end, on_way = (max(gaps, key=lambda x: np.abs(gaps[x][part]).max()) for part in (-1, slice(None)))
    return gaps[at_end][-1], at_end, worst(gaps[on_way]), on_way


def yields_without_creep(site):
    """Whether a layer may pass its σp with no creep. The method of lines has no plastic strain but creep."""
    soils = [layer.parameters for layer in site.layers if not layer.drainage]
    return any(not (each.get("c") or each["C_alpha"]).low and "OCR" in each for each in soils)


def explain(name, site, vertical, largest):
    """The independent solution against ours on the same sublayers, and against D-Settlement."""
    (time, theirs), column = curve(site, vertical), central(site, vertical["x"]).column
    counts = tuple(
        32 if len(site.layers) == 1 else 4 if each.thickness < 1 or each.drainage else 20
        for each in column.site.layers
    )
    ours = column.settlement(time, Resolution(counts, 24))[0]
    with np.errstate(all="ignore"):
        true, frozen = (
            method_of_lines.solve(column.site, vertical["x"], time, counts, each)[0] for each in (False, True)
        )
    gaps = (ours - true, true - theirs, frozen - theirs)
    row(
        name,
        f"{vertical['x']:g}",
        *(f"{worst(each) / largest:+.1%}".replace("+nan%", "no solution") for each in gaps),
    )


def by_terzaghi(site, x, time):
    """One layer under steps of load, by Terzaghi's method as D-Settlement's results show it.

    What each step adds to the settlement of the drained layer is multiplied by its degree of consolidation.
    """
    (layer,), orders = site.layers, np.pi * (np.arange(200)[:, None] + 0.5)
    path = layer.thickness / (site.drained_top + site.drained_base)
    drained = site.changed(layers=(layer.model_copy(update={"drainage": "instant", "cv": None}),))
    settlement, before = 0.0, 0.0
    for step in sorted({load.placed for load in site.loads if load.placed}):
        so_far = drained.changed(loads=tuple(load for load in site.loads if (load.placed or step) <= step))
        after = central(so_far, x).column.settlement(time, Resolution((32,), 24))[0]
        factor = layer.cv.low * (time - step[0]).clip(0) / path**2
        degree = 1 - (2 / orders**2 * np.exp(-(orders**2) * factor)).sum(axis=0)
        settlement, before = settlement + degree * (after - before), after
    return settlement


def linearised(path):
    """In the sublayer that is compressed most: the stress and D-Settlement's own coefficient, early and late.

    The column "Normalized consolidation coefficient" is blank at the last time, so the one before serves.
    """
    part = re.sub(" +", " ", path.read_text(encoding="latin-1")).split("[Vertical]")[1]
    blocks = re.findall(r"\[Vertical Data at Time\]\s*\S+ = Time in days(.*?)\[", part, re.S)
    level = np.array(re.search(r"Depth count(.*?)\[", part, re.S)[1].split(), float)
    first, last = (np.array(blocks[k].split(), float).reshape(level.size, -1) for k in (0, -2))
    k = np.diff(last[:, 0]).argmin()
    row(
        path.stem, f"{level[k]:g}", *(f"{first[k, column]:.4g} to {last[k, column]:.4g}" for column in (1, 7))
    )


def pore_pressures(path):
    """Each vertical's pore pressure against the whole output's, as a share of the largest stress added."""
    site, text = bs.read_site(path.with_suffix(".sli")), re.sub(" +", " ", path.read_text(encoding="latin-1"))
    for part in text.split("[Vertical]")[1:]:
        x = float(re.search(r"(\S+) = X co-ordinate", part)[1])
        level = np.array(re.search(r"Depth count(.*?)\[", part, re.S)[1].split(), float)
        blocks = re.findall(r"\[Vertical Data at Time\]\s*(\S+) = Time in days(.*?)\[", part, re.S)[1:]
        time = DAY * np.array([float(day) for day, _ in blocks])
        table = np.array([np.array(rows.split(), float).reshape(level.size, -1) for _, rows in blocks])
        theirs = site.water_unit_weight * (table[:, :, 2] - level)
        column, resolution = (
            central(site, x).column,
            Resolution((48 if len(site.layers) == 1 else 20,) * len(site.layers), 24),
        )
        found = column.profiles(time, resolution)
        frozen = method_of_lines.solve(site, x, time, resolution.sublayers, frozen=True)[1]
        ends = np.isclose(time[:, None], column.vertical(time, resolution).loading.time).any(axis=1)
        for name, excess in (("ours", found.excess[0].T), ("frozen", frozen)):
            ours = [
                np.interp(site.surface.at(x) - level, found.depth, each) for each in excess + found.steady.T
            ]
            gaps = np.abs(ours - theirs) / (1e3 * table[:, :, 4].max())
            figures = (np.median(gaps), np.quantile(gaps, 0.95), gaps[ends].max())
            row(path.stem, f"{x:g}", name, *(f"{each:.1%}" for each in figures))


def main(folder, names):
    results, missed = json.loads((folder / "results.json").read_text()), []
    names = names or sorted(results.keys() - set(FITTED))
    heading("project", "largest [m]", "at the end", "on the way", "agrees")
    for name in names:
        site, verticals = bs.read_site(folder / f"{name}.sli"), {each["x"]: each for each in results[name]}
        largest = max(np.abs(each["settlement"]).max() for each in verticals.values())
        last, last_x, gap, gap_x = compare(site, verticals.values(), largest)
        places = [x for x, far in ((gap_x, abs(gap) > ON_THE_WAY), (last_x, abs(last) > AT_THE_END)) if far]
        missed += [(name, site, verticals[x], largest) for x in dict.fromkeys(places)]
        row(name, f"{largest:.4g}", f"{last:+.1%}", f"{gap:+.1%}", "no" if places else "yes")
    print(f"\n{len(names) - len({name for name, *_ in missed})} of {len(names)} agree.")
    heading("project", "x [m]", "ours less independent", "independent less theirs", "frozen less theirs")
    for case in missed:
        if not yields_without_creep(case[1]):
            explain(*case)
    heading("one layer", "Terzaghi's method less theirs, at the end", "on the way")
    for name, site, vertical, largest in missed:
        stepped = not any(load.is_fill or load.removed for load in site.loads)
        if len(site.layers) == 1 and stepped and any(note.code == "method.replaced" for note in site.notes):
            time, theirs = curve(site, vertical)
            gaps = (by_terzaghi(site, vertical["x"], time) - theirs) / largest
            row(name, f"{gaps[-1]:+.1%}", f"{worst(gaps):+.1%}")
    outputs = [path for path in sorted(folder.glob("*.sld")) if path.stem in names]
    heading("output", "level [m]", "effective stress [kPa]", "coefficient")
    for path in outputs:
        linearised(path)
    heading("pore pressure", "x [m]", "solution", "median", "95 %", "largest at the end of a stage")
    for path in outputs:
        pore_pressures(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
