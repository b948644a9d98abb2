"""What a project's numbers mean, as D-Settlement's outputs show: on simulated projects, then on its own."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.errors import InputError
from bayes_soil.ground.overburden import Strata, initial_stress, pore_pressure
from bayes_soil.ground.section import LoadedSection
from bayes_soil.predict.plate.loads import Works
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import DAY
from bayes_soil.site.files import write_site

SIMULATED = Path(__file__).with_name("simulated.sli").read_text()
"""Its surface is at 1 m and its water at 0.4 m. At x = 30 m, clay reaches −4 m and sand −9 m."""
PIT = [(-9000, 1), (-8990, -3), (8990, -3), (9000, 1)]
BANK = [(-9000, 1), (-8990, 3), (8990, 3), (9000, 1)]


def project(folder, *changes, fills=None):
    """The simulated project with pairs of old and new text, and with only these `fills` as loads."""
    text = SIMULATED
    if fills is not None:
        rows = [str(len(fills))]
        for day, dry, wet, points, *end in fills:
            rows += [f"load at {day}", f"{day} {dry} {wet} {len(end)} {sum(end)}", str(len(points))]
            rows += [f"{x} {level}" for x, level in points]
        block = "\n".join(["[NON-UNIFORM LOADS]", *rows, "[END OF NON-UNIFORM LOADS]"])
        text = re.sub(r"\[NON-UNIFORM LOADS\].*\[END OF OTHER LOADS\]", block, text, flags=re.S)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "project.sli").write_text(text)
    return bs.read_site(folder / "project.sli")


def added(site, day, levels, x=30.0):
    """The effective stress (kPa) that the loads add at these levels (m)."""
    section = LoadedSection.of(site, (x, 0.0))
    amounts = section.amounts(np.array([day * DAY]))[:, 1]
    unit, buoyancy = section.stresses(amounts, site.water_level.at(section.x), np.array(levels, float))
    return (amounts @ unit - buoyancy)[0] / 1e3


def codes(site):
    return [note.code for note in site.notes]


def settled(site, x, time, sublayers=16):
    column = Ground.draw(site, 100, 0, DAY, (x, 0.0), nominal=True).column
    return column.settlement(np.array([time]), Resolution((sublayers,) * len(site.layers), 8)).item()


def test_a_load_drawn_below_the_surface_weighs_on_the_soil_under_it(tmp_path):
    site = project(tmp_path, fills=[(0, 2.5, 14.81, PIT)])
    assert added(site, 1, [0, -2.9, -3.1, -8]) == pytest.approx([0, 0, *[0.6 * 2.5 + 3.4 * 5] * 2], abs=1e-3)
    assert "load.buried" in codes(site)


@pytest.mark.parametrize(("dry", "wet", "refill"), [(0, 9.81, 0), (0, 0, 0), (2, 12.81, 0.6 * 2 + 3.4 * 3)])
def test_the_next_load_starts_from_the_line_of_one_that_was_drawn_down(tmp_path, dry, wet, refill):
    step = (5, dry, wet, [(-9000, 1), (9000, 1)])
    site = project(tmp_path, fills=[(0, 2.5, 14.81, PIT), step, (5, 18, 20, BANK)])
    assert added(site, 6, [0, -4]) == pytest.approx([36, 36 + 18.5 + refill], abs=1e-3)


def test_a_line_that_crosses_the_surface_is_part_fill_and_part_buried(tmp_path):
    fill, buried = project(tmp_path, fills=[(0, 18, 20, [(0, 1), (10, 2), (30, -1), (40, 1)], 50)]).loads
    assert (fill.is_fill, buried.is_fill, buried.removed) == (True, False, (50 * DAY,) * 2)
    assert np.array(buried.section.points) == pytest.approx(np.array([(16.667, 0), (30, 2), (40, 0)]))
    assert buried.buried_at.at(30) == -1


def test_lifts_cuts_and_a_removed_surcharge_are_plain_outlines(tmp_path):
    low, high = [(15, 1), (21, 4), (39, 4), (45, 1)], [(21, 4), (23, 5), (37, 5), (39, 4)]
    lifts = [(0, 18, 20, low), (5, 18, 20, high, 9), (9, 18, 20, [(21, 4), (30, 4.2), (39, 3.995)])]
    site = project(tmp_path, fills=[*lifts, (12, -18, -20, [(17, 2), (43, 2)])])
    assert all(load.outline for load in site.loads)
    assert codes(site) == ["consolidation.different"]


def test_a_negative_load_above_the_ground_is_not_left_out_in_silence(tmp_path):
    note = project(tmp_path, fills=[(0, -18, -20, BANK)]).notes[0]
    assert (note.code, note.effect) == ("cut.different", "weakens")
    assert "40 kPa" in note


def test_a_weight_of_zero_is_no_weight(tmp_path):
    assert added(project(tmp_path, fills=[(0, 0, 20, BANK)]), 1, [0]) == pytest.approx(0, abs=1e-3)
    with pytest.raises(InputError, match="same sign"):
        project(tmp_path, fills=[(0, 5, -20, BANK)])


@pytest.mark.parametrize("more", [[], [(5, 18, 20, BANK)]])
def test_a_plate_leaves_a_buried_load_as_it_is(tmp_path, more):
    site = project(tmp_path, fills=[(0, 2.5, 14.81, PIT), *more])
    assert Works.of(site, (30.0, 0.0), 17e3).site.loads[0] == site.loads[0]


def test_a_buried_load_needs_its_thickness():
    with pytest.raises(InputError, match="needs a section"):
        bs.SurfaceLoad(stress=1e4, buried_at=-2.0)


@pytest.mark.parametrize(
    ("rows", "levels"),
    [
        ("1\n0.020\nZand\n5\n0.040\n0.000\n0.000", [0.02, 0]),
        ("2\n1.000\nKlei, humeus\n5\n-2.000\nZand\n5\n0.040\n-6.000\n0.000", [1, -2, -6]),
    ],
)
def test_a_1d_geometry_gives_the_top_before_the_soil_and_the_water_after_it(tmp_path, rows, levels):
    block = f"[GEOMETRY 1D DATA]\n{rows}\n[END OF GEOMETRY 1D DATA]\n[VERTICALS]"
    site = project(tmp_path, ("1 : Dimension", "0 : Dimension"), ("[VERTICALS]", block))
    assert (site.levels(0.0).tolist(), site.water_level.at(0)) == (levels, 0.04)
    assert ("geometry.assumed" in codes(site)) == (len(levels) > 2)


def test_no_head_gives_pore_pressure_above_the_phreatic_line(tmp_path):
    """The sand's head is the surface, 1 m. The clay's runs to that from the phreatic line."""
    site = project(
        tmp_path,
        ("1 - Number of piezometric level lines -", "2\n2\n1\n1"),
        ("Zand\n         1 - Piezometric level line at top of layer\n         1", "Zand\n2\n2"),
    ).at(30.0)
    share = np.array([0.3, 0.59, 2.8, 5]) / 5
    found = pore_pressure(site, site.first_water(), Strata.of(site), 0, share)[0]
    assert found == pytest.approx([0, 0, 9810 * 2.5, 9810 * 5])
    perched = site.changed(perched_water=True)
    assert pore_pressure(perched, site.first_water(), Strata.of(site), 0, share)[0, 1] > 0


def test_the_profile_is_maintained_only_where_a_load_has_thickness(tmp_path):
    banks = [(0, 1), (10, 1), (15, 2), (20, 1), (40, 1), (45, 2), (50, 1), (60, 1)]
    maintain = ("0 : Maintain profile = FALSE", "1 : Maintain profile = TRUE\nSand\n20\n18.0\n20.0")
    site = project(
        tmp_path, maintain, ("1 : Vertical drains", "0 : Vertical drains"), fills=[(0, 18, 20, banks)]
    )
    extra = Ground.draw(site, 100, 0, DAY, (15.0, 0.0), nominal=True).site.loads[-1].section
    assert (extra.x[0], extra.x[-1]) == (10, 50)
    assert extra.at([20.1, 30, 39.9]).tolist() == [0, 0, 0]
    assert extra.at([15, 45]) == pytest.approx([settled(site, x, 1e4 * DAY) for x in (15.0, 45.0)], rel=0.03)


def test_the_reference_time_is_the_number_of_the_projects_units_in_a_day(tmp_path):
    water = ("[VERTICALS]", "[WATER LOADS]\n1\nlow\n720\n1\n2\n1 1\n1 1\n[END OF WATER LOADS]\n[VERTICALS]")
    maintain = ("0 : Maintain profile = FALSE", "1 : Maintain profile = TRUE\nSand\n20\n18.0\n20.0")

    def dates(site):
        vacuum, placed = (
            site.drains.vacuum[0],
            [load.placed[0] for load in (*site.loads, site.superelevation)],
        )
        return np.array(
            [*site.times, *placed, site.drains.start, vacuum.start, vacuum.end, *site.water[0].time]
        )

    days = project(tmp_path, water, maintain)
    minutes = project(tmp_path, water, maintain, ("1.000000000E+000", "1.440000000E+003"))
    assert dates(minutes) == pytest.approx(dates(days) / 1440)
    assert minutes.layers == days.layers
    assert set(codes(minutes)) - set(codes(days)) == {"time-unit.converted"}


def test_the_notes_stay_when_the_site_file_is_edited(tmp_path):
    notes = project(tmp_path, ("0 : Calculation type", "1 : Calculation type")).notes
    write_site(tmp_path / "project.sli", path := tmp_path / "site.toml")
    path.write_text(path.read_text().replace('"14 kN/m^3"', '"15 kN/m^3"'))
    site = bs.read_site(path)
    assert (site.format, site.layers[0].unit_weight) == (3, 15e3)
    assert [note.parts() for note in site.notes] == [note.parts() for note in notes] != []


def published(real_data, name):
    folder = real_data / "d-settlement"
    verticals = json.loads((folder / "results.json").read_text())[name]
    return bs.read_site(folder / f"{name}.sli"), {each["x"]: each["settlement"] for each in verticals}


@pytest.mark.parametrize(
    ("name", "places"),
    [("Tutorial-4b", (0, 50)), ("bm3-5d", (0,)), ("bm4-3c", (20, 120)), ("bm3-8e", (0.04,))],
)
def test_published_projects_end_within_three_percent(real_data, name, places):
    site, theirs = published(real_data, name)
    ground = Ground.draw(site, 100, 0, DAY, (places[0], 0.0), nominal=True)
    for x in places:
        resolution = Resolution((24,) * len(site.layers), 8)
        ours = ground.moved((x, 0.0)).column.settlement(np.array(site.times), resolution).item()
        assert ours == pytest.approx(theirs[x][-1], rel=0.03)


def test_the_published_stresses_are_met(real_data):
    """The values (kPa) are those that D-Settlement prints in Tutorial-4b.sld and bm3-5d.sld."""
    improved, _ = published(real_data, "Tutorial-4b")
    assert added(improved, 1, [-4.4, -5.6, -19.7], 0.0) == pytest.approx([0, 22.5, 22.465], abs=0.01)
    assert added(improved, 101, [-0.5], 0.0) == pytest.approx(52.5, abs=0.01)
    layered, _ = published(real_data, "bm3-5d")
    for index, level, stress in [(0, 0.25, 103.125), (3, -4.2, 163.25), (5, -6.75, 176.5), (7, -9, 163)]:
        assert initial_stress(layered, index, np.array([0.5 - level])) == pytest.approx(1e3 * stress)


def test_the_published_1d_specimen_in_quarter_days_follows_terzaghis_series(real_data):
    """Its first stage lasts 2.5 days, so T = cv t/H² = 0.054 and U = 2 √(T/π)."""
    site, theirs = published(real_data, "bm3-14a")
    assert (site.levels(0.0).tolist(), site.water_level.at(0)) == ([0.02, 0], 0.04)
    (clay,), stage = site.layers, site.loads[2].placed[0]
    degree = 2 * np.sqrt(clay.cv.low * stage / clay.thickness**2 / np.pi)
    drained = site.changed(layers=(clay.model_copy(update={"drainage": "instant", "cv": None}),))
    assert degree * settled(drained, 0.0, stage) == pytest.approx(theirs[0][15], rel=0.01)
